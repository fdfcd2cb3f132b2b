// The whole service, its container, and how a recorded process ended.
import { byId, html, plainTable, setChildren, withCode } from "./dom.js";
import { formatBytes } from "./format.js";

function remark({ tone, text, details }) {
  const lines = details.map((detail) => html("div", {}, withCode(detail)));
  return html("div", { class: `notice ${tone}` }, html("strong", {}, withCode(text)), lines);
}

function processTable({ summary, rows }) {
  const cells = rows.map(({ pids, what, sizes }) => [
    [pids, html("span", { class: "faint" }, ` ${what}`)],
    ...sizes.map((bytes) => formatBytes(bytes)),
  ]);
  return [html("p", {}, summary), plainTable(["Process", "PSS", "Private", "Shared"], cells)];
}

export function showService({ recording, service, remarks }) {
  setChildren(byId("recording"), recording && remark(recording));
  setChildren(byId("service"), service && processTable(service), remarks.map(remark));
  // Its parts are sums, which count a shared page once for each process.
  if (service?.pss) byId("ledger").hidden = true;
}
