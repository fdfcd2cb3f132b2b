// What a finding says beside its drawing: its share, its lines, and how each of them is known.
import { classes, html, swatch, withCode, withStyle } from "./dom.js";
import { formatBytes, formatCount, formatPercent } from "./format.js";
import { BASES } from "./glossary.js";

export function shareInWords(share) {
  return share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`;
}

/** Its width is the cause's share, with the native bytes in a colour of their own. */
export function shareBar({ part, share, bytes, nativeBytes }) {
  const piece = (name, size) =>
    withStyle(html("i", { class: `part-${name}` }), { width: formatPercent(share * size, bytes) });
  return html(
    "span",
    { class: "share-bar", "aria-hidden": "true" },
    part
      ? piece(part, bytes)
      : [piece("objects", bytes - nativeBytes), piece("native_owned", nativeBytes)],
  );
}

/** Empty unless objects own some of its bytes natively. */
export function nativeSplit({ part, bytes, nativeBytes }) {
  if (part || nativeBytes === 0 || nativeBytes < bytes / 100) return [];
  return html(
    "ul",
    { class: "legend split" },
    html("li", {}, swatch("part-objects"), `${formatBytes(bytes - nativeBytes)} of Python objects`),
    html(
      "li",
      {},
      swatch("part-native_owned"),
      `${formatBytes(nativeBytes)} of native memory that they appear to own`,
    ),
  );
}

function basisMark(basis) {
  return html("span", { class: `basis ${basis}`, title: BASES[basis] }, basis);
}

function evidenceBox(basis, flags, heading, body) {
  return html(
    "div",
    { class: `site ${basis} ${classes(flags)}` },
    html("p", { class: "site-heading" }, basisMark(basis), heading),
    body,
  );
}

export function siteList(sites) {
  return sites.map(({ role, basis, place, remark, text, own }) =>
    evidenceBox(
      basis,
      { own },
      [`${role} `, html("strong", {}, place), html("span", { class: "faint" }, remark)],
      text && html("pre", {}, text),
    ),
  );
}

function stackBox({ heading, lines, main }) {
  const row = ({ lead, place, remark, text, own, inside }, at) =>
    html(
      "li",
      { class: classes({ inside }) },
      html(
        "span",
        {},
        html("span", { class: "faint" }, lead && `${lead} `),
        html(at === 0 ? "strong" : "span", { class: classes({ faint: at > 0 && !own }) }, place),
        html("span", { class: "faint" }, remark),
      ),
      text && html("pre", {}, text),
    );
  const own = main && lines.some((line) => line.own);
  return evidenceBox("observed", { stack: true, own }, heading, html("ol", {}, lines.map(row)));
}

/** The stacks that the text report leaves out are folded away. */
export function stackList(stacks) {
  const rare = stacks.filter(({ main }) => !main);
  const summary = html("summary", {}, formatCount(rare.length, "other stack"));
  return [
    stacks.filter(({ main }) => main).map(stackBox),
    rare.length > 0 && html("details", { class: "other-stacks" }, summary, rare.map(stackBox)),
  ];
}

export function noteList(notes) {
  const items = notes.map(({ basis, text }) =>
    html("li", {}, withCode(text), " ", basis && basisMark(basis)),
  );
  return notes.length > 0 && html("ul", { class: "notes" }, items);
}
