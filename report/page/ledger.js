// Resident memory as a bar of its parts. A diff has one for each dump, on one scale.
import { byId, html, setChildren, swatch, withStyle } from "./dom.js";
import { formatBytes, formatChange, formatPercent, formatShare, toneOfChange } from "./format.js";
import { PARTS } from "./glossary.js";

// A smaller change is not worth a colour.
const LEAST_NOTABLE = 0.04;

function ledgerRow(label, heap, parts, scale) {
  const pieces = parts.map(({ key, title }) => {
    const tip = `${title}: ${formatBytes(heap.ledger[key])}`;
    const width = formatPercent(heap.ledger[key], scale);
    return withStyle(html("i", { class: `part-${key}`, title: tip }), { width });
  });
  const size = `${heap.estimated ? "about " : ""}${formatBytes(heap.rss)}`;
  return [
    html("span", { class: "faint" }, label),
    html("div", { class: "ledger-bar", "aria-hidden": "true" }, pieces),
    html("strong", {}, size),
  ];
}

function ledgerEntry({ key, title }, heap, before, movement) {
  const bytes = heap.ledger[key];
  const change = before ? bytes - before.ledger[key] : 0;
  const tone = Math.abs(change) >= LEAST_NOTABLE * movement ? toneOfChange(change) : "";
  const [figure, detail] = before
    ? [change === 0 ? "no change" : formatChange(change, formatBytes), `now ${formatBytes(bytes)}`]
    : [formatBytes(bytes), formatShare(bytes, heap.rss)];
  return html(
    "div",
    { title: PARTS[key] },
    html("dt", {}, swatch(`part-${key}`), title),
    html(
      "dd",
      {},
      html("strong", { class: tone }, figure),
      " ",
      html("span", { class: "faint" }, `(${detail})`),
    ),
  );
}

export function showLedger(report) {
  // A sum over processes counts a shared page once for each of them, so one stands for them all.
  const largest = report.service?.pss && report.processes?.largest;
  const heap = largest || report.heap;
  const whose = largest
    ? ` of the largest process, ${heap.pid}`
    : report.processes && ` of all ${report.processes.count} processes, added up`;
  setChildren(byId("ledger-title"), "Resident memory (RSS)", whose);
  byId("ledger").hidden = !heap.ledger;
  if (!heap.ledger) return;
  const before = report.before?.ledger && report.before;
  const parts = report.parts.filter(({ key }) => heap.ledger[key] > 0 || before?.ledger[key] > 0);
  const scale = Math.max(heap.rss, before?.rss ?? 0);
  const changes = parts.map(({ key }) => (before ? heap.ledger[key] - before.ledger[key] : 0));
  const movement = changes.reduce((sum, change) => sum + Math.abs(change), 1 << 20);
  setChildren(
    byId("ledger-bars"),
    before && ledgerRow("Before", before, parts, scale),
    ledgerRow(before ? "After" : "RSS", heap, parts, scale),
  );
  setChildren(
    byId("ledger-parts"),
    parts.map((part) => ledgerEntry(part, heap, before, movement)),
  );
}
