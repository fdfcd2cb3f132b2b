// One finding in full. Its lines come first, since they are what the reader has to change.
import { HAS_ADDRESS } from "./address.js";
import { drawDiagram } from "./diagram.js";
import { facts, faintNote, html, notice, withCode } from "./dom.js";
import { nativeSplit, noteList, shareInWords, siteList, stackList } from "./evidence.js";
import { formatBytes, formatCount } from "./format.js";
import { KINDS } from "./glossary.js";
import { savingNotice } from "./size.js";
import { plainTable } from "./table.js";

export function findingLink(fingerprint, attributes, ...children) {
  return html("a", { href: `#finding-${fingerprint}`, ...attributes }, children);
}

export function tagsOf(finding) {
  const tag = (text, tone = "") => html("span", { class: `tag ${tone}` }, text);
  return [
    tag(finding.kind, finding.harmless ? "" : KINDS[finding.kind].tone),
    finding.atFault && tag("fails the gate", "bad"),
    finding.suspected && tag("suspected"),
    finding.unsteady && tag("not steady"),
    finding.harmless && tag("harmless here"),
    finding.startup && tag("start-up"),
    finding.status !== "new" && tag(finding.status),
  ];
}

function contentsOf({ types, typeCount, objects, bytes, nativeBytes }, typeLink) {
  const row = (name, count, size, native) => {
    const sizes = nativeBytes > 0 ? [size - native, native] : [size];
    return [name, formatCount(count), ...sizes.map((each) => formatBytes(Math.max(0, each)))];
  };
  const rest = (total, key) => types.reduce((left, type) => left - type[key], total);
  const rows = types.map((type) =>
    row(typeLink(type.name), type.count, type.bytes, type.nativeBytes),
  );
  if (typeCount > types.length) {
    rows.push(
      row(
        formatCount(typeCount - types.length, "other type"),
        rest(objects, "count"),
        rest(bytes, "bytes"),
        rest(nativeBytes, "nativeBytes"),
      ),
    );
  }
  const sizes = nativeBytes > 0 ? ["Python", "Native (inferred)"] : ["Size"];
  return html(
    "details",
    {},
    html("summary", {}, `${formatCount(objects, "object")} of ${formatCount(typeCount, "type")}`),
    plainTable(["Type", "Objects", ...sizes], rows),
  );
}

function factsOf(finding, whole) {
  const { share, place, heldBy, pendingTasks } = finding;
  // The place may come from a guessed line, so it is given only if nothing else names the file.
  const isPlaced =
    finding.sites.length + finding.stacks.length > 0 ||
    finding.diagram?.boxes.some(({ detail }) => detail && place?.startsWith(detail.split(":")[0]));
  return facts([
    ["Share", share && `${shareInWords(share)} of the ${whole}`],
    ["Largest part", finding.weight],
    ["Where", !isPlaced && place && html("code", {}, place)],
    ["Cut", finding.cut],
    ["Held by", heldBy && findingLink(heldBy, {}, "the cycle of another finding")],
    ["Left open", finding.openFiles],
    ["Unfinished", pendingTasks && formatCount(pendingTasks, "task")],
    ["Finalizers", finding.finalizers],
    ["Certainty", finding.suspected && "Suspected: the dump does not prove this."],
    ["Fingerprint", html("code", {}, finding.fingerprint)],
  ]);
}

/** `whole` is what its share is a share of. `typeLink` gives what to show for a type's name. */
export function findingInFull(finding, whole, typeLink) {
  const link = findingLink(finding.fingerprint, { class: "aside" }, "Link to this finding");
  return [
    html("div", { class: "tags" }, tagsOf(finding), HAS_ADDRESS && link),
    html("h3", {}, finding.title),
    siteList(finding.sites),
    stackList(finding.stacks),
    finding.help && notice("good", "What to do:", withCode(finding.help)),
    finding.saving && savingNotice(finding.saving),
    nativeSplit(finding),
    noteList(finding.notes),
    faintNote(KINDS[finding.kind].meaning),
    finding.diagram && drawDiagram(finding.diagram),
    html("dl", { class: "facts" }, factsOf(finding, whole)),
    finding.typeCount > 0 && contentsOf(finding, typeLink),
  ];
}
