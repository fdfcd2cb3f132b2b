// The top of the page: the verdict in a sentence, the main figures, and what limits them.
import { byId, facts, html, notice, setChildren, withCode } from "./dom.js";
import { formatBytes, formatChange, formatCount, toneOfChange } from "./format.js";

function verdictOfChange({ heap, before, series, causeCount, findingCount }) {
  const byRss = heap.rss && before.rss;
  const change = byRss ? heap.rss - before.rss : heap.bytes - before.bytes;
  const size =
    change === 0
      ? "is the same size"
      : `${change > 0 ? "grew" : "shrank"} by ${formatBytes(Math.abs(change))}`;
  const subject = `The ${byRss ? "process" : "heap"} ${size}`;
  const count =
    causeCount > 0
      ? formatCount(causeCount, "cause")
      : findingCount > 0 && formatCount(findingCount, "finding");
  if (!series) return `${subject}, with ${count || "no findings"}`;
  const verb = (causeCount || findingCount) > 1 ? "grow" : "grows";
  return `${subject} ${series.span}; ${count || "nothing"} ${verb} steadily`;
}

// For the kinds of cause that are no findings.
function verdictOfCause({ kind, bytes, holder }, whole) {
  const size = formatBytes(bytes) + (whole >= bytes ? ` of ${formatBytes(whole)}` : "");
  return {
    holder: `${holder ?? "One holder"} keeps ${size}`,
    native: `${size} is outside Python's objects`,
    "copy-on-write": `Workers have copied ${size} from their parent`,
    fragmentation: `${size} is free, but has not been returned to the system`,
  }[kind];
}

function verdictOf(report) {
  if (report.before) return verdictOfChange(report);
  const { heap, garbage, findings, findingCount, causeCount } = report;
  const causes = findings.filter(({ cause }) => cause);
  const [largest] = causes.toSorted((a, b) => b.bytes - a.bytes);
  const neverFreed =
    garbage.hidden || findings.some(({ kind, startup }) => !startup && kind === "uncollectable");
  const ofCause = largest && verdictOfCause(largest, report.service?.pss ?? heap.rss);
  if (ofCause) return ofCause + (neverFreed ? ", and other memory is never freed" : "");
  if (findingCount === 0 && causeCount === 0)
    return `No leaking cycles ${heap.partial ? "in the part of the heap that could be read" : "found"}`;
  const found =
    findingCount > 0 ? formatCount(findingCount, "finding") : formatCount(causeCount, "cause");
  if (neverFreed) return `${found}, with memory that is never freed`;
  if (garbage.objects === 0) return found;
  return `${found}: ${formatBytes(garbage.bytes)} is waiting for the garbage collector`;
}

function figure(label, value, detail, tone = "") {
  return html(
    "div",
    { class: tone },
    html("dt", { class: "faint" }, label),
    html("dd", { class: "figure" }, value),
    html("dd", { class: "faint" }, `(${detail})`),
  );
}

function ownBytes(heap) {
  return heap.bytes - heap.nativeBytes;
}

function changeFigure(label, from, to, format) {
  const change = to - from;
  const detail = `from ${format(from)} to ${format(to)}`;
  return figure(label, formatChange(change, format), detail, toneOfChange(change));
}

// The ledger says the rest, where there is one. That there is no garbage is no news above a cause.
function figuresOf({ heap, before, garbage, findingCount, causeCount, service }) {
  const showsGarbage = garbage.objects > 0 || (causeCount === 0 && !garbage.hidden);
  if (before) {
    const sizes = [
      changeFigure("Heap", ownBytes(before), ownBytes(heap), formatBytes),
      before.rss && heap.rss && changeFigure("Process (RSS)", before.rss, heap.rss, formatBytes),
    ];
    return [
      !(before.ledger && heap.ledger) && sizes,
      changeFigure("Objects", before.objects, heap.objects, formatCount),
      showsGarbage && changeFigure("Garbage objects", before.garbage, garbage.objects, formatCount),
    ];
  }
  const scope = garbage.generation === 2 ? "" : ` for gc.collect(${garbage.generation})`;
  const unreachable = formatCount(garbage.objects, "unreachable object");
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
    !service?.pss &&
      figure("Heap", formatBytes(ownBytes(heap)), formatCount(heap.objects, "Python object")),
    !heap.ledger && heap.rss && figure("Process", formatBytes(heap.rss), "resident memory (RSS)"),
  ];
}

function noticesOf({ gate, garbage, before, series, findings }, heaps) {
  const [warning, ...others] = heaps.flatMap((heap) => heap.warnings);
  const more = others.length > 0 ? `. See ${others.length} more under “More about this heap”.` : "";
  const failures = gate?.failures.join("; ");
  const frozen = formatCount(garbage.frozen, "more unreachable object");
  const showsCycles = findings.some(({ cause, cut }) => cause && cut);
  return [
    heaps.map(({ ending }) => ending && notice("bad", `Ended by ${ending.signal}`, ending.where)),
    series?.unexplained && notice("bad", "Unexplained growth:", series.unexplained),
    gate && (failures ? notice("bad", "Gate failed:", failures) : notice("good", "Gate passed.")),
    heaps.map((heap) =>
      heap.caveats
        .filter((caveat) => caveat.partial)
        .map((caveat) => notice("bad", `${heap.name} is partial:`, caveat.text)),
    ),
    series?.undecided && notice("warning", "Undecided.", series.undecided),
    series?.forecast && notice("warning", "Memory limit:", series.forecast),
    series?.notes.map((note) => html("p", { class: "faint" }, `Note: ${note}.`)),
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
  const source = [names, heap.python && `CPython ${heap.python}`, heap.pid && `pid ${heap.pid}`];
  document.title = `${names} · gcdump`;
  setChildren(byId("source"), source.filter(Boolean).join(" · "));
  setChildren(byId("verdict"), verdictOf(report));
  setChildren(byId("notices"), noticesOf(report, heaps));
  setChildren(byId("figures"), figuresOf(report));
  setChildren(byId("remarks"), facts(remarksOf(report, heaps)));
  setChildren(byId("version"), `Made by gcdump ${report.version}`);
}
