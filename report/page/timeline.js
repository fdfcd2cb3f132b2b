// Three or more dumps as charts over time: the memory by part, and the growth of each cause.
import { byId, html, setChildren, showSection, svg, swatch, withStyle } from "./dom.js";
import { findingLink } from "./finding.js";
import { formatBytes, formatChange, formatDuration, formatPercent } from "./format.js";
import { plainTable } from "./table.js";

const MOST_LINES = 5;
const PLOT = 1000;
const BANDS = { startup: "start-up, which is left out", idle: "the program was idle" };

/** Where each dump stands, and what it is called. */
function timeAxis({ dumps, timed }) {
  const span = timed ? dumps.at(-1).milliseconds : dumps.length - 1;
  return dumps.map((dump, at) => ({
    ...dump,
    x: (PLOT * (timed ? dump.milliseconds : at)) / span,
    label: timed ? formatDuration(dump.milliseconds) : `dump ${at + 1}`,
  }));
}

/** Round sizes from 0 to the first that reaches `most`. */
function sizeTicks(most) {
  const step = 2 ** Math.max(0, Math.ceil(Math.log2(most / 5)));
  return Array.from({ length: Math.max(1, Math.ceil(most / step)) + 1 }, (_, at) => at * step);
}

// At least this far apart, so that they do not meet on a narrow screen.
function spacedOut(axis) {
  const gap = PLOT / 4.5;
  let last = -gap;
  return axis.filter(({ x }) => {
    const fits = x === PLOT || (x - last >= gap && PLOT - x >= gap);
    if (fits) last = x;
    return fits;
  });
}

function shadedSteps(axis, start) {
  const band = (kind, from, to) =>
    withStyle(html("span", { class: `band ${kind}`, title: BANDS[kind] }), {
      left: formatPercent(from.x, PLOT),
      width: formatPercent(to.x - from.x, PLOT),
    });
  return [
    start > 0 && band("startup", axis[0], axis[start]),
    axis.map((dump, at) => {
      const endsRun = dump.idle && !axis[at + 1]?.idle;
      return (
        endsRun &&
        band(
          "idle",
          axis.slice(0, at).findLast(({ idle }) => !idle),
          dump,
        )
      );
    }),
  ];
}

function bandLegend(axis, start) {
  const kinds = [start > 0 && "startup", axis.some(({ idle }) => idle) && "idle"];
  return kinds.filter(Boolean).map((kind) => html("li", {}, swatch(kind), BANDS[kind]));
}

/** The drawing stretches to its frame, so all that must keep its shape is HTML on top of it. */
function timeChart({ title, axis, start, most, draw, legend }) {
  const ticks = sizeTicks(most);
  const top = ticks.at(-1);
  const y = (bytes) => PLOT - (PLOT * Math.max(0, bytes)) / top;
  const points = (levels) => levels.map((bytes, at) => `${axis[at].x},${y(bytes)}`);
  const dot = (bytes, at, kind, tip) =>
    withStyle(html("i", { class: `dot ${kind}`, title: `${axis[at].label}: ${tip}` }), {
      left: formatPercent(axis[at].x, PLOT),
      top: formatPercent(y(bytes), PLOT),
    });
  const { shapes, dots } = draw(points, dot);
  const frame = { viewBox: `0 0 ${PLOT} ${PLOT}`, preserveAspectRatio: "none", role: "img" };
  return html(
    "figure",
    { class: "panel" },
    html("figcaption", {}, title),
    html(
      "div",
      { class: "plot" },
      ticks.map((bytes) =>
        withStyle(
          html("div", { class: "rule" }, html("span", {}, formatBytes(bytes).replace(".0 ", " "))),
          {
            top: formatPercent(y(bytes), PLOT),
          },
        ),
      ),
      svg(
        "svg",
        { ...frame, "aria-label": `${title}; the figures are in the table below` },
        shapes,
      ),
      shadedSteps(axis, start),
      dots,
      spacedOut(axis).map(({ x, label }) =>
        withStyle(html("span", { class: "moment" }, label), {
          left: formatPercent(x, PLOT),
          translate: formatPercent(-x, PLOT),
        }),
      ),
    ),
    html("ul", { class: "legend" }, legend, bandLegend(axis, start)),
  );
}

function memoryChart(axis, { series, parts }) {
  const hasParts = axis.every((dump) => dump.ledger);
  const layers = hasParts
    ? parts.map(({ key, title }) => ({ key, title, sizes: axis.map((dump) => dump.ledger[key]) }))
    : [{ key: "objects", title: "Heap", sizes: axis.map((dump) => dump.bytes) }];
  const totals = axis.map((dump) => (hasParts ? dump.rss : dump.bytes));
  const most = Math.max(...totals);
  const draw = (points, dot) => {
    let floor = axis.map(() => 0);
    const shapes = layers.map(({ key, title, sizes }) => {
      const below = points(floor).reverse();
      floor = floor.map((bytes, at) => bytes + sizes[at]);
      const outline = [...points(floor), ...below].join(" ");
      return svg("polygon", { class: `part-${key}`, points: outline }, svg("title", {}, title));
    });
    return { shapes, dots: totals.map((bytes, at) => dot(bytes, at, "", formatBytes(bytes))) };
  };
  const legend = layers
    .filter(({ sizes }) => Math.max(...sizes) >= most / 100)
    .map(({ key, title }) => html("li", {}, swatch(`part-${key}`), title));
  const title = hasParts ? "Resident memory" : "The heap";
  return timeChart({ title, axis, start: series.start, most, draw, legend });
}

function linesOf({ series, findings }) {
  const grown = (levels) => levels.map((bytes) => bytes - levels[series.start]);
  const causes = findings.filter(({ cause, levels }) => cause && levels).slice(0, MOST_LINES);
  const least = Math.max(0, ...causes.map(({ bytes }) => bytes)) / 100;
  const passing = series.passing.filter(({ levels }) => grown(levels).at(-1) >= least);
  return [
    ...causes.map(({ levels, fingerprint, title, holder }, at) => ({
      kind: `line-${at}`,
      title,
      holder,
      name: findingLink(fingerprint, {}, title),
      levels: grown(levels),
    })),
    ...passing.map(({ levels, title, holder }) => ({
      kind: "line-passing",
      title,
      holder,
      name: `Did not grow steadily: ${title}`,
      levels: grown(levels),
    })),
  ];
}

function growthChart(axis, start, lines) {
  const draw = (points, dot) => ({
    shapes: lines.map(({ kind, levels }) =>
      svg("polyline", { class: kind, points: points(levels).slice(start).join(" ") }),
    ),
    dots: lines.map(({ kind, levels }) =>
      levels.map(
        (bytes, at) => at >= start && dot(bytes, at, kind, formatChange(bytes, formatBytes)),
      ),
    ),
  });
  const most = Math.max(...lines.flatMap(({ levels }) => levels.slice(start)), 1);
  const legend = lines.map(({ kind, name }) =>
    html("li", {}, swatch(kind), html("span", {}, name)),
  );
  return timeChart({ title: "Growth of each cause", axis, start, most, draw, legend });
}

function tableOfDumps(axis, lines) {
  // A title is long for a heading, but a holder may be missing, or the same for two lines.
  const names = lines.map(({ holder, title }) =>
    holder && lines.filter((line) => line.holder === holder).length === 1 ? holder : title,
  );
  const headings = ["Dump", "When", "RSS", "Heap"];
  const rows = axis.map(({ name, label, rss, bytes, idle }, at) => [
    [name, idle && html("span", { class: "faint" }, " (idle)")],
    label,
    rss && formatBytes(rss),
    formatBytes(bytes),
    ...lines.map(({ levels }) => formatChange(levels[at], formatBytes)),
  ]);
  const keys = [...headings.map(() => false), ...lines.map(({ kind }) => swatch(kind))];
  return plainTable([...headings, ...names], rows, { keys });
}

export function showTimeline(report) {
  showSection("time", report.series);
  if (!report.series) return;
  const axis = timeAxis(report.series);
  const lines = linesOf(report);
  setChildren(
    byId("charts"),
    memoryChart(axis, report),
    lines.length > 0 && growthChart(axis, report.series.start, lines),
  );
  setChildren(byId("dumps"), tableOfDumps(axis, lines));
}
