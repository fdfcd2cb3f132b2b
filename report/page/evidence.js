// What a finding says beside its drawing: how much it explains, and the lines of the source.
import { html, swatch, withCode, withStyle } from "./dom.js";
import { formatBytes, formatPercent } from "./format.js";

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

export function siteList(sites) {
  return sites.map(({ role, place, remark, text, own }) =>
    html(
      "div",
      { class: own ? "site own" : "site" },
      html(
        "p",
        {},
        `${role} `,
        html("strong", {}, place),
        html("span", { class: "faint" }, remark),
      ),
      text && html("pre", {}, text),
    ),
  );
}

export function stackList(stacks) {
  const row = ({ lead, place, remark, text, own, inside }) =>
    html(
      "li",
      { class: inside ? "inside" : "" },
      html("span", { class: "faint" }, lead && `${lead} `),
      html(own ? "strong" : "span", {}, place),
      html("span", { class: "faint" }, remark),
      text && html("pre", {}, text),
    );
  return stacks.map(({ heading, lines }, at) =>
    html(
      "div",
      { class: at === 0 ? "site own stack" : "site stack" },
      html("p", {}, heading),
      html("ol", {}, lines.map(row)),
    ),
  );
}

export function noteList(notes) {
  const items = notes.map((note) => html("li", {}, withCode(note)));
  return notes.length > 0 && html("ul", { class: "notes" }, items);
}
