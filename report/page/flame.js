// The flame graph of retained memory, drawn from the top down.
import { byId, html, setChildren } from "./dom.js";
import { fitted, lettersThatFit, textWidth } from "./fitting.js";
import { formatBytes, formatChange, formatCount, formatShare } from "./format.js";
import { SECTIONS } from "./glossary.js";

const ROW_HEIGHT = 26;
const NARROWEST = 0.005; // of the whole width
const BAR_PADDING = 12;
const FEWEST_LETTERS = 4;

function totalOf(bars, key) {
  return bars.reduce((total, bar) => total + bar[key], 0);
}

function barOver(children, fields) {
  const [bytes, change, grown] = ["bytes", "change", "grown"].map((key) => totalOf(children, key));
  return { bytes, change, grown, children, ...fields };
}

// The report lists bars depth first.
function buildTree(listed) {
  const bars = listed.map((bar) => ({ change: 0, count: 0, children: [], ...bar }));
  const sections = [];
  const lineage = [];
  for (const bar of bars) {
    lineage[bar.depth] = bar;
    bar.parent = lineage[bar.depth - 1];
    bar.hue = bar.section ?? bar.parent.hue;
    (bar.parent?.children ?? sections).push(bar);
  }
  // Growth in one place counts even if a neighbour shrank by as much.
  for (const bar of bars.toReversed()) {
    bar.grown = Math.max(bar.change, totalOf(bar.children, "grown"));
  }
  const root = barOver(sections, {});
  for (const section of sections) section.parent = root;
  return root;
}

// Those too narrow to point at become one bar, which opens like any other.
function childrenToDraw(bar, key, width) {
  const children = bar.children.filter((child) => child[key] > 0);
  children.sort((a, b) => Boolean(a.rest) - Boolean(b.rest) || b[key] - a[key]);
  let kept = children.findIndex((child) => (width * child[key]) / bar[key] < NARROWEST);
  // If even the whole width is too little for the largest, each zoom shows the next few.
  if (kept === 0 && width === 1) kept = 0.5 / NARROWEST;
  if (kept < 0 || kept >= children.length - 1) return children;
  const narrow = children.splice(kept);
  const count = narrow.reduce((sum, child) => sum + (child.rest ? child.count : 1), 0);
  return [...children, barOver(narrow, { rest: true, count, parent: bar, hue: bar.hue })];
}

function nameOf(bar) {
  if (!bar.parent) return "The whole heap";
  if (bar.section) return SECTIONS[bar.section].name;
  if (bar.rest) return formatCount(bar.count, "smaller part");
  const subject = bar.count > 1 ? `${formatCount(bar.count)} × ${bar.subject}` : bar.subject;
  return bar.edge && bar.edge !== "[*]" ? `${bar.edge}: ${subject}` : subject;
}

/** A figure is shown whole or not at all, since its first digits would read as a smaller one. */
function labelThatFits(bar, size, font, room) {
  // In a narrow bar, "module" would leave no room for which.
  const name = nameOf(bar).replace(/^module /, "");
  const whole = [`${name} · ${size}`, `${name} · ${formatBytes(bar.bytes)}`, name];
  const label = whole.find((text) => textWidth(text, font) <= room);
  if (label) return label;
  const letters = [...name];
  const count = lettersThatFit(letters, font, room - textWidth("…", font));
  const start = letters
    .slice(0, count)
    .join("")
    .replace(/[\d,×\s]+$/, "");
  return start.length >= FEWEST_LETTERS ? `${start}…` : "";
}

export class FlameGraph {
  #root;
  #zoomed;
  #drawn = [];
  #isDiff;
  #typeLink;

  constructor({ flame, before, heap }, typeLink) {
    this.#root = buildTree(flame);
    this.#isDiff = Boolean(before);
    this.#typeLink = typeLink;
    // A section that has gone has no bar to count its change.
    if (before) this.#root.change = heap.bytes - before.bytes;
    byId("flame-legend").hidden = !before;
    byId("flame-width").hidden = !before;
    byId("flame-width").addEventListener("input", () => this.#zoom(this.#root));
    byId("flame-reset").addEventListener("click", () => this.#zoom(this.#root).focus());
    byId("flame").addEventListener("mouseleave", () => this.#describe(this.#zoomed));
    fitted(byId("flame"), () => this.#label());
    this.#zoom(this.#root);
  }

  #label() {
    const graph = byId("flame");
    const { fontSize, fontFamily } = getComputedStyle(this.#drawn[0].button);
    const room = graph.clientWidth;
    for (const { bar, width, button } of this.#drawn) {
      const font = `${fontSize} ${fontFamily}`;
      setChildren(button, labelThatFits(bar, this.#sizeOf(bar), font, width * room - BAR_PADDING));
    }
  }

  /** Gives the button of the bar. */
  #zoom(bar) {
    this.#zoomed = bar;
    this.#drawn = [];
    const lineage = [];
    for (let outer = bar.parent; outer; outer = outer.parent) lineage.unshift(outer);
    for (const [row, outer] of lineage.entries())
      this.#draw(outer, row, 0, 1).classList.add("outer");
    this.#drawWithChildren(bar, lineage.length, 0, 1);

    const graph = byId("flame");
    setChildren(
      graph,
      this.#drawn.map(({ button }) => button),
    );
    const rows = Math.max(...this.#drawn.map(({ row }) => row)) + 1;
    graph.style.height = `${rows * ROW_HEIGHT}px`;
    byId("flame-reset").disabled = bar === this.#root;
    this.#label();
    this.#describe(bar);
    const { button } = this.#drawn[lineage.length];
    button.tabIndex = 0;
    return button;
  }

  #drawWithChildren(bar, row, left, width) {
    this.#draw(bar, row, left, width);
    if (bar.rest && bar !== this.#zoomed) return;
    const key = byId("flame-width").value;
    const children = childrenToDraw(bar, key, width);
    if (bar !== this.#zoomed && children.every((child) => child.rest)) return;
    // Whatever is right under the zoomed bar stays wide enough to point at.
    const least = bar === this.#zoomed ? NARROWEST : 0;
    const widths = children.map((child) => Math.max((width * child[key]) / bar[key], least));
    const scale = Math.min(1, width / widths.reduce((sum, each) => sum + each, 0));
    let at = left;
    for (const [index, child] of children.entries()) {
      if (widths[index] >= NARROWEST) {
        this.#drawWithChildren(child, row + 1, at, widths[index] * scale);
      }
      at += widths[index] * scale;
    }
  }

  #draw(bar, row, left, width) {
    const label = `${nameOf(bar)} · ${this.#sizeOf(bar)}`;
    const [hue, strength] = this.#colourOf(bar, row);
    const button = html("button", {
      type: "button",
      class: `bar ${hue}`,
      tabindex: -1,
      "aria-label": label,
      click: () => this.#zoom(bar).focus({ preventScroll: true }),
      mousemove: () => this.#describe(bar),
      focus: () => this.#describe(bar),
      keydown: (event) => this.#move(event, place),
    });
    const place = { bar, row, left, width, button };
    this.#drawn.push(place);
    button.style.top = `${row * ROW_HEIGHT}px`;
    button.style.left = `${left * 100}%`;
    button.style.width = `${width * 100}%`;
    button.style.setProperty("--strength", `${strength}%`);
    return button;
  }

  #colourOf({ hue, rest, bytes, change }, row) {
    if (!this.#isDiff) return [hue ?? "", rest ? 14 : 42 - 10 * (row % 2)];
    if (change === 0) return ["", 16];
    const share = Math.abs(change) / Math.max(bytes, bytes - change);
    return [change > 0 ? "grew" : "shrank", 6 + 56 * Math.sqrt(share)];
  }

  #sizeOf({ bytes, change }) {
    return formatBytes(bytes) + (change ? ` (${formatChange(change, formatBytes)})` : "");
  }

  #describe(bar) {
    const share = formatShare(bar.bytes, this.#root.bytes);
    const type = bar.subject && this.#typeLink(bar.type ?? bar.subject);
    const where = bar.at && [
      bar.count > 1 ? ", for example at " : " at ",
      html("code", {}, bar.at),
    ];
    const hint = bar.rest
      ? `Too small to draw${bar.children.length > 0 ? " at this zoom" : ""}.`
      : "Point at a bar, or tap it, to see what it is.";
    setChildren(
      byId("flame-info"),
      html("p", {}, html("strong", {}, nameOf(bar)), ` · ${this.#sizeOf(bar)} · ${share}`),
      html(
        "p",
        { class: "faint" },
        type ? [type, where] : (SECTIONS[bar.section]?.meaning ?? hint),
      ),
    );
  }

  // The graph is one stop for the Tab key, and the arrow keys move within it.
  #move(event, from) {
    const inRow = (row) => this.#drawn.filter((place) => place.row === row);
    const at = this.#drawn.indexOf(from);
    const moves = {
      ArrowLeft: () => inRow(from.row).findLast((place) => place.left < from.left)?.button,
      ArrowRight: () => inRow(from.row).find((place) => place.left > from.left)?.button,
      ArrowUp: () => this.#drawn.slice(0, at).findLast((place) => place.row < from.row)?.button,
      ArrowDown: () => this.#drawn[at + 1]?.row > from.row && this.#drawn[at + 1].button,
      Escape: () => this.#zoom(this.#zoomed.parent ?? this.#root),
    };
    if (!moves[event.key]) return;
    event.preventDefault();
    const button = moves[event.key]();
    if (!button) return;
    from.button.tabIndex = -1;
    button.tabIndex = 0;
    button.focus();
  }
}
