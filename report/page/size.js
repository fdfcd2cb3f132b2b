// For a program that is too big: savings, the cost of each package, and the collector's pauses.
import { byId, html, notice, plainTable, setChildren, withCode } from "./dom.js";
import { noteList, siteList } from "./evidence.js";
import { formatBytes, formatCount } from "./format.js";

function faintNote(note) {
  return note && html("p", { class: "faint" }, note);
}

function savingCard({ kind, title, help, note, bytes, sites }) {
  const size = html("strong", { class: "aside" }, `saves about ${formatBytes(bytes)}`);
  return html(
    "article",
    { class: "panel saving" },
    html("div", { class: "tags" }, html("span", { class: "tag" }, kind), size),
    html("h3", {}, title),
    siteList(sites),
    notice("good", "What to do:", withCode(help)),
    faintNote(note),
  );
}

/** For the finding of a large holder. */
export function savingNotice({ title, help, bytes }) {
  const label = `If this data is wanted, it could take about ${formatBytes(bytes)} less:`;
  return notice("good", label, withCode(`${title}. ${help}`));
}

function savingsSection({ summary, note, list }) {
  return [html("p", {}, summary), faintNote(note), list.map(savingCard)];
}

function packagesSection({ note, list }) {
  const rows = list.map(({ name, importers, sizes }) => [
    [name, importers && html("span", { class: "faint" }, ` · ${importers}`)],
    ...sizes.map((bytes) => bytes > 0 && formatBytes(bytes)),
  ]);
  const headings = ["Package", "Total", "Objects", "Code", "Native", "Libraries"];
  return [faintNote(note), plainTable(headings, rows)];
}

function collectionSection({ summary, list, advice, note }) {
  const rows = list.map(({ name, time, objects }) => [name, time, formatCount(objects)]);
  return [
    html("p", {}, summary),
    rows.length > 0 && plainTable(["Held by", "Time", "Objects"], rows),
    noteList(advice),
    faintNote(note),
  ];
}

export function showSize(report) {
  const sections = {
    savings: savingsSection,
    packages: packagesSection,
    collection: collectionSection,
  };
  for (const [name, contents] of Object.entries(sections)) {
    byId(name).hidden = !report[name];
    byId(`${name}-link`).hidden = !report[name];
    if (report[name]) setChildren(byId(`${name}-body`), contents(report[name]));
  }
}
