// The headline: what the report found, in one sentence.
import { formatBytes, formatCount } from "./format.js";

/** Whether there may be growth that the report has no cause for. */
export function isInconclusive({ series, service, mostlyUncompared, growsElsewhere }) {
  if (!series) return false;
  return Boolean(
    series.unexplained || series.undecided || mostlyUncompared || growsElsewhere || service?.copies,
  );
}

function verdictOfChange(report) {
  const { heap, before, series, causeCount, findingCount } = report;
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
  if (!count && isInconclusive(report)) return `${subject} ${series.span}; no cause was found`;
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

export function verdictOf(report) {
  if (report.before) return verdictOfChange(report);
  const { heap, garbage, findings, findingCount, causeCount } = report;
  const causes = findings.filter(({ cause }) => cause);
  const [largest] = causes.toSorted((a, b) => b.bytes - a.bytes);
  const neverFreed =
    garbage.hidden || findings.some(({ kind, startup }) => !startup && kind === "uncollectable");
  const ofCause = largest && verdictOfCause(largest, report.service?.pss ?? heap.rss);
  if (ofCause) return ofCause + (neverFreed ? ", and other memory is never freed" : "");
  if (findingCount === 0 && causeCount === 0)
    return `No leaking cycles ${heap.partial ? "in the part of the dump that could be read" : "found"}`;
  const found =
    findingCount > 0 ? formatCount(findingCount, "finding") : formatCount(causeCount, "cause");
  if (neverFreed) return `${found}, with memory that is never freed`;
  if (garbage.objects === 0) return found;
  return `${found}: ${formatBytes(garbage.bytes)} is waiting for the garbage collector`;
}
