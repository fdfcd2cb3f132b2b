// The table of types. A row opens to show the paths from roots to its instances.
import { drawDiagram } from "./diagram.js";
import { byId, html, setChildren, withCode } from "./dom.js";
import { findingLink } from "./finding.js";
import { refit } from "./fitting.js";
import { formatBytes, formatChange, formatCount, matcher, toneOfChange } from "./format.js";
import { setColumns, tableRow } from "./table.js";

const FIRST_ROWS = 20;
const MOST_FINDINGS = 5;
const COLUMNS = [
  { key: "name", heading: "Type" },
  { key: "count", heading: "Objects", format: formatCount },
  { key: "countChange", heading: "Change in objects", format: formatCount, isChange: true },
  { key: "bytes", heading: "Own size", format: formatBytes },
  { key: "bytesChange", heading: "Change in size", format: formatBytes, isChange: true },
  { key: "nativeBytes", heading: "Native part (inferred)", format: formatBytes, isNative: true },
  { key: "retained", heading: "Retained", format: formatBytes },
];

function whyCommand(name) {
  const word = /^\w[\w.]*$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
  return html("code", {}, `gcdump why FILE ${word}`);
}

export class TypeTable {
  #report;
  #byName;
  #columns;
  #order;
  #descending = true;
  #showsAll = false;
  #open = new Set();
  #buttons = new Map();

  constructor(report) {
    this.#report = report;
    this.#byName = new Map(report.types.map((type) => [type.name, type]));
    this.#columns = COLUMNS.filter(
      ({ isChange, isNative }) =>
        (!isChange || report.before) && (!isNative || report.heap.nativeBytes > 0),
    );
    this.#order = report.before ? "bytesChange" : "retained";
    const headings = this.#columns.map(({ key, heading }) => {
      const attributes = { type: "button", class: "bare", click: () => this.#sortBy(key) };
      return html("th", { scope: "col" }, html("button", attributes, heading));
    });
    setChildren(byId("type-headings"), html("tr", {}, headings));
    setColumns(byId("type-table"), this.#columns.length);
  }

  /** A link to the type's row, or its bare name if it has none. */
  linkTo(name) {
    if (!this.#byName.has(name)) return name;
    return html("a", { class: "type-name", href: `#type-${encodeURIComponent(name)}` }, name);
  }

  /** Opens the type's row even if the search hides it, and gives its button if there is one. */
  reveal(name) {
    const type = this.#byName.get(name);
    if (!type) return undefined;
    this.#open.add(type);
    if (!this.#buttons.has(type)) {
      byId("type-search").value = name;
      this.#showsAll = true;
    }
    this.list();
    return this.#buttons.get(type);
  }

  #sortBy(key) {
    this.#descending = key === this.#order ? !this.#descending : key !== "name";
    this.#order = key;
    this.list();
  }

  list() {
    const key = this.#order;
    const direction = this.#descending ? "descending" : "ascending";
    for (const [at, cell] of byId("type-headings").querySelectorAll("th").entries()) {
      cell.ariaSort = this.#columns[at].key === key ? direction : null;
    }
    const query = byId("type-search").value;
    const matches = matcher(query);
    const compare = (a, b) => (key === "name" ? a.name.localeCompare(b.name) : a[key] - b[key]);
    const types = this.#report.types
      .filter((type) => matches(type.name.toLowerCase()))
      .sort((a, b) => (this.#descending ? compare(b, a) : compare(a, b)));
    const folded = types.splice(this.#showsAll ? types.length : FIRST_ROWS);
    this.#buttons.clear();
    setChildren(
      byId("type-rows"),
      types.map((type) => this.#rowsOf(type)),
      query && types.length === 0 && this.#wideRow("No type matches."),
    );

    const showAll = () => {
      this.#showsAll = true;
      this.list();
      this.#buttons.get(folded[0]).focus();
    };
    const more = `Show ${formatCount(folded.length, "more type")}`;
    const { otherTypes } = this.#report;
    const others = `${formatCount(otherTypes.types, "smaller type")}, which \`gcdump top\` lists`;
    setChildren(
      byId("type-rest"),
      folded.length > 0
        ? this.#wideRow(html("button", { type: "button", click: showAll }, more))
        : otherTypes.types > 0 && this.#row(withCode(others), otherTypes),
    );
    refit();
  }

  #wideRow(content) {
    return html("tr", {}, html("td", { colspan: this.#columns.length }, content));
  }

  #row(name, type) {
    const columns = this.#columns.slice(1);
    const figures = columns.map(({ key, format, isChange, isNative }) => {
      const value = type[key];
      if (isChange) return value && formatChange(value, format);
      return (isNative ? value : value !== undefined) && format(value);
    });
    const tones = columns.map(({ key, isChange }) => (isChange ? toneOfChange(type[key]) : ""));
    const headings = this.#columns.map(({ heading }) => heading);
    return tableRow(headings, [name, ...figures], tones);
  }

  #rowsOf(type) {
    const isOpen = this.#open.has(type);
    const toggle = () => {
      if (!this.#open.delete(type)) this.#open.add(type);
      this.list();
      this.#buttons.get(type).focus();
    };
    const button = html(
      "button",
      { type: "button", class: "bare", "aria-expanded": isOpen, click: toggle },
      html("span", { class: "type-name" }, type.name),
    );
    this.#buttons.set(type, button);
    return [this.#row(button, type), isOpen && this.#wideRow(this.#holdingsOf(type))];
  }

  #holdingsOf({ name, count, holdings }) {
    const others = count - holdings.reduce((sum, holding) => sum + holding.count, 0);
    const rest = [`${formatCount(others)} more held in other ways; `, whyCommand(name)];
    return html(
      "div",
      { class: "holdings" },
      holdings.map((holding) => this.#holdingOf(name, holding)),
      others > 0 && html("p", { class: "faint" }, rest, " shows them."),
      count === 0 && html("p", { class: "faint" }, "No instances are left in the later dump."),
    );
  }

  #holdingOf(name, { count, bytes, countChange, unreachable, at, diagram }) {
    const change = countChange ? ` (${formatChange(countChange, formatCount)})` : "";
    const amount = html("strong", {}, `${formatCount(count, "object")}${change}`);
    const place = unreachable
      ? " that the program cannot reach"
      : at && [" at ", html("code", {}, at)];
    const tooLong = html("p", { class: "faint" }, "The path is very long; see ", whyCommand(name));
    return html(
      "div",
      { class: "panel" },
      html("p", {}, amount, `, ${formatBytes(bytes)},`, place),
      unreachable ? this.#findingsWith(name) : diagram ? drawDiagram(diagram, 44) : tooLong,
    );
  }

  #findingsWith(name) {
    const findings = this.#report.findings
      .filter(({ kind }) => kind !== "growth" && kind !== "unowned")
      .filter(({ types }) => types.some((type) => type.name === name))
      .slice(0, MOST_FINDINGS);
    if (findings.length === 0) {
      return html("p", { class: "faint" }, whyCommand(name), " shows the cycles that hold them.");
    }
    return findings.map(({ fingerprint, title }) => findingLink(fingerprint, {}, title));
  }
}
