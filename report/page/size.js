// For a program that is too big: savings, the cost of each package, and the collector's pauses.
import { byId, faintNote, html, notice, setChildren, showSection, withCode } from "./dom.js";
import { noteList, siteList } from "./evidence.js";
import { formatBytes, formatCount } from "./format.js";
import { plainTable } from "./table.js";

function savingCard({ kind, title, help, note, bytes, currentBytes, sites }) {
  const size = html(
    "span",
    { class: "aside" },
    html("strong", {}, `saves about ${formatBytes(bytes)}`),
    html("span", { class: "faint" }, ` of ${formatBytes(currentBytes)}`),
  );
  return html(
    "article",
    { class: "panel saving" },
    html("div", { class: "tags" }, html("span", { class: "tag" }, kind), size),
    html("h3", {}, title),
    siteList(sites),
    faintNote(note),
    notice("good", "What to do:", withCode(help)),
  );
}

/** For the finding of a large holder. */
export function savingNotice({ title, help, bytes }) {
  const label = `If this data is wanted, it could take about ${formatBytes(bytes)} less:`;
  const link = html("a", { href: "#savings" }, "See all the savings.");
  return notice("good", label, [withCode(`${title}. ${help} `), link]);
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
  const sum = list.reduce((bytes, { sizes }) => bytes + sizes[0], 0);
  const total = ["In all", formatBytes(sum), "", "", "", ""];
  return [faintNote(note), plainTable(headings, rows, { total })];
}

function collectionSection({ summary, list, advice, note }) {
  const rows = list.map(({ name, time, objects }) => [name, time, formatCount(objects)]);
  return [
    html("p", {}, summary),
    rows.length > 0 && plainTable(["Held by", "Time", "Objects"], rows),
    noteList(advice.map((text) => ({ text }))),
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
    showSection(name, report[name]);
    if (report[name]) setChildren(byId(`${name}-body`), contents(report[name]));
  }
}
