// Tables of a name and its figures. Where the columns do not fit, tables.css stacks each row.
import { html } from "./dom.js";

/** Each figure carries its heading, which is shown beside it in a stacked row. */
export function tableRow(headings, [name, ...figures], tones = []) {
  const cells = figures.map((figure, at) =>
    html("td", { "data-heading": headings[at + 1], class: tones[at] }, figure),
  );
  return html("tr", {}, html("td", {}, name), cells);
}

export function setColumns(frame, count) {
  frame.style.setProperty("--figures", count - 1);
  return frame;
}

/** `keys` may have a swatch for each heading. */
export function plainTable(headings, rows, { total, keys = [] } = {}) {
  const head = headings.map((heading, at) => html("th", { scope: "col" }, keys[at], heading));
  const body = rows.map((cells) => tableRow(headings, cells));
  const table = html(
    "table",
    {},
    html("thead", {}, html("tr", {}, head)),
    html("tbody", {}, body),
    total && html("tfoot", { class: "total" }, tableRow(headings, total)),
  );
  return setColumns(html("div", { class: "panel table" }, table), headings.length);
}
