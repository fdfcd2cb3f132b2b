// The whole service, its container, and how a recorded process ended.
import { byId, faintNote, html, setChildren, showSection, withCode } from "./dom.js";
import { formatBytes } from "./format.js";
import { plainTable } from "./table.js";

function remark({ tone, text, details }) {
  const lines = details.map((detail) => html("div", {}, withCode(detail)));
  const lead = html(tone ? "strong" : "span", {}, withCode(text));
  return html("div", { class: `notice ${tone}` }, lead, lines);
}

function processTable({ rows, course }) {
  const cells = rows.map(({ pids, what, sizes }) => [
    [pids, html("span", { class: "faint" }, ` ${what}`)],
    ...sizes.map((bytes) => formatBytes(bytes)),
  ]);
  const sum = (column) => formatBytes(rows.reduce((bytes, { sizes }) => bytes + sizes[column], 0));
  const total = ["In all", sum(0), sum(1), ""];
  return [
    faintNote(
      "PSS divides each shared page among the processes that map it, so it can be added up. The private part of a process is freed when it ends, and the shared part is the rest of its RSS.",
    ),
    plainTable(["Process", "PSS", "Private", "Shared"], cells, { total }),
    course && html("p", {}, `Over time, the total PSS was ${course}.`),
  ];
}

// The charts and the savings come from one heap, however many processes the causes cover.
function sayWhichProcess({ heap, processes, service }) {
  const count = service?.count ?? processes?.count;
  if (!(count > 1)) return;
  const pid = processes?.firstPid ?? heap.pid;
  for (const note of document.querySelectorAll(".one-process")) {
    setChildren(note, `This covers only process ${pid}, which is one of ${count}.`);
  }
}

export function showService(report) {
  const { recording, service, remarks } = report;
  const plain = remarks.filter(({ tone }) => !tone);
  const verdicts = remarks.filter(({ tone }) => tone);
  setChildren(byId("recording"), recording && remark(recording));
  setChildren(
    byId("service-summary"),
    service && html("p", {}, html("a", { href: "#service" }, "Service"), `: ${service.summary}`),
    verdicts.map(remark),
  );
  showSection("service", service || plain.length > 0);
  setChildren(byId("service-link"), service ? "Service" : "Container");
  setChildren(byId("service-heading"), service ? "The whole service" : "The container");
  setChildren(byId("service-body"), service && processTable(service), plain.map(remark));
  sayWhichProcess(report);
}
