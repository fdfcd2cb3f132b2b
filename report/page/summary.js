// The top of the page: the verdict in a sentence, the main figures, and what limits them.
import { byId, facts, faintNote, html, notice, setChildren, withCode } from "./dom.js";
import { formatBytes, formatChange, formatCount, toneOfChange } from "./format.js";
import { verdictOf } from "./verdict.js";

function figure(label, value, detail, tone = "") {
  return html(
    "div",
    { class: tone },
    html("dt", { class: "faint" }, label),
    html("dd", { class: "figure" }, value),
    html("dd", { class: "faint" }, `(${detail})`),
  );
}

// Everywhere on the page, the heap is the Python objects with the native memory that they own.
function heapFigure({ bytes, nativeBytes, objects }, label) {
  const count = formatCount(objects, "Python object");
  const native = `${formatBytes(nativeBytes)} of native memory that they appear to own`;
  const detail =
    nativeBytes > 0 ? `${formatBytes(bytes - nativeBytes)} in ${count}, and ${native}` : count;
  return figure(label, formatBytes(bytes), detail);
}

function changeFigure(label, from, to, format) {
  const change = to - from;
  const detail = `from ${format(from)} to ${format(to)}`;
  return figure(label, formatChange(change, format), detail, toneOfChange(change));
}

// That there is no garbage is no news above a cause.
function figuresOf({ heap, before, garbage, findingCount, causeCount, service, processes }) {
  const showsGarbage = garbage.objects > 0 || (causeCount === 0 && !garbage.hidden);
  if (before) {
    return [
      before.rss && heap.rss && changeFigure("RSS", before.rss, heap.rss, formatBytes),
      changeFigure("Heap", before.bytes, heap.bytes, formatBytes),
      changeFigure("Objects", before.objects, heap.objects, formatCount),
      showsGarbage && changeFigure("Garbage objects", before.garbage, garbage.objects, formatCount),
    ];
  }
  const scope = garbage.generation === 2 ? "" : ` for gc.collect(${garbage.generation})`;
  const unreachable = formatCount(garbage.objects, "unreachable object");
  const ofAll = processes ? ` of all ${processes.count} processes` : "";
  const warnIf = (condition) => (condition ? "warning" : "");
  return [
    garbage.hidden &&
      figure(
        "Hidden from the collector",
        formatBytes(garbage.hiddenBytes),
        "unreachable, but never freed",
        "bad",
      ),
    showsGarbage &&
      figure(
        `Garbage${scope}`,
        formatBytes(garbage.bytes),
        garbage.objects > 0 && findingCount === 0 ? `${unreachable}, from start-up` : unreachable,
        warnIf(garbage.objects > 0 && findingCount > 0),
      ),
    garbage.resurrectable > 0 &&
      figure("Resurrectable", formatCount(garbage.resurrectable), "a finalizer may revive them"),
    garbage.uncollectable > 0 &&
      figure("Uncollectable", formatCount(garbage.uncollectable), "they are never freed", "bad"),
    // A sum over forks has an inherited object once for each, and may be more than their PSS.
    !service?.pss && [
      heap.rss &&
        figure(
          `RSS${ofAll}`,
          formatBytes(heap.rss),
          `${heap.estimated ? "estimated " : ""}resident memory`,
        ),
      heapFigure(heap, `Heap${ofAll}`),
    ],
  ];
}

function unexplainedNotice({ unexplained, largestChanges }) {
  const items = largestChanges.map((change) => html("li", {}, change));
  return notice("bad", "Unexplained growth:", [
    unexplained,
    items.length > 0 && [
      " These are the largest changes, which did not grow steadily enough to count as causes:",
      html("ul", { class: "notes" }, items),
    ],
  ]);
}

function noticesOf({ gate, garbage, before, series, findings, mostlyUncompared }, heaps) {
  const [warning, ...others] = heaps.flatMap((heap) => heap.warnings);
  const more = others.length > 0 ? `. See ${others.length} more under “More details”.` : "";
  const failures = gate?.failures.join("; ");
  const frozen = formatCount(garbage.frozen, "more unreachable object");
  const showsCycles = findings.some(({ cause, cut }) => cause && cut);
  return [
    heaps.map(({ ending }) => ending && notice("bad", `Ended by ${ending.signal}`, ending.where)),
    series?.unexplained && unexplainedNotice(series),
    gate && (failures ? notice("bad", "Gate failed:", failures) : notice("good", "Gate passed.")),
    heaps.map((heap) =>
      heap.caveats
        .filter((caveat) => caveat.partial)
        .map((caveat) => notice("bad", `${heap.name} is partial:`, caveat.text)),
    ),
    series?.undecided && notice("warning", "Undecided.", series.undecided),
    mostlyUncompared &&
      findings.length === 0 &&
      notice(
        "warning",
        "Most of the program was never compared,",
        "so a leak cannot be ruled out.",
      ),
    series?.forecast && notice("warning", "Memory limit:", series.forecast),
    faintNote(series?.notes.map((note) => `Note: ${note}.`).join(" ")),
    warning && notice("warning", "Warning:", warning + more),
    garbage.frozen > 0 &&
      notice("warning", "gc.freeze()", `hides ${frozen} (${formatBytes(garbage.frozenBytes)}).`),
    before &&
      !series &&
      !showsCycles &&
      garbage.objects > before.garbage &&
      notice(
        "warning",
        "Garbage increased.",
        withCode("Run `gcdump analyze` on the later dump to see it."),
      ),
  ];
}

function remarksOf({ garbage, gate }, heaps) {
  const verdicts = ["collectable", "resurrectable", "uncollectable"];
  const notes = heaps.flatMap((heap) => heap.caveats.filter((caveat) => !caveat.partial));
  return [
    ["Garbage", verdicts.map((name) => `${formatCount(garbage[name])} ${name}`).join(", ")],
    ["Weak reference callbacks that will fire", garbage.callbacks],
    ["Finalizers that will run, in order", garbage.finalizers],
    ["Finalizers that have already run", garbage.finalized],
    ["In the baseline, but no longer found", gate?.stale && formatCount(gate.stale, "finding")],
    ...heaps.flatMap((heap) => heap.warnings).map((text) => ["Warning", text]),
    ...[...new Set(notes.map((note) => note.text))].map((text) => ["Note", text]),
  ];
}

export function showSummary(report) {
  const { heap } = report;
  const heaps = [report.before, heap].filter(Boolean);
  const names = [...new Set(heaps.map(({ name }) => name))].join(" → ");
  const pid = heap.pid && names !== `process ${heap.pid}` && `pid ${heap.pid}`;
  const source = [names, heap.python && `CPython ${heap.python}`, pid];
  document.title = `${names} · gcdump`;
  setChildren(byId("source"), source.filter(Boolean).join(" · "));
  setChildren(byId("verdict"), verdictOf(report));
  setChildren(byId("notices"), noticesOf(report, heaps));
  setChildren(byId("figures"), figuresOf(report));
  setChildren(byId("remarks"), facts(remarksOf(report, heaps)));
  setChildren(byId("version"), `Made by gcdump ${report.version}`);
}
