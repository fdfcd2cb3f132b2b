import { byId } from "./dom.js";
import { FindingBrowser } from "./findings.js";
import { FlameGraph } from "./flame.js";
import { showLedger } from "./ledger.js";
import { showService } from "./service.js";
import { showSize } from "./size.js";
import { showSummary } from "./summary.js";
import { showTimeline } from "./timeline.js";
import { TypeTable } from "./types.js";

function offerThemes() {
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)");
  const other = () => {
    const isDark = root.dataset.theme ? root.dataset.theme === "dark" : system.matches;
    return isDark ? "light" : "dark";
  };
  const label = () => {
    byId("theme").textContent = other() === "dark" ? "Dark theme" : "Light theme";
  };
  byId("theme").addEventListener("click", () => {
    root.dataset.theme = other();
    label();
  });
  system.addEventListener("change", label);
  label();
}

function followLinks(targets) {
  const follow = () => {
    const [, kind, name] = location.hash.match(/^#(finding|type)-(.*)/) ?? [];
    targets[kind]?.reveal(name);
  };
  addEventListener("hashchange", follow);
  // A link to the address that the page already has changes no hash.
  addEventListener("click", (event) => {
    if (event.target.closest("a")?.href === location.href) follow();
  });
  // The browser looked for the section while the page was still hidden.
  byId(location.hash.slice(1))?.scrollIntoView();
  follow();
}

function showReport(report) {
  const types = new TypeTable(report);
  const typeLink = (name) => types.linkTo(name);
  const findings = new FindingBrowser(report, typeLink);
  new FlameGraph(report, typeLink);
  showSummary(report);
  showLedger(report);
  showService(report);
  showTimeline(report);
  showSize(report);
  offerThemes();
  byId("plain").remove();
  byId("page").hidden = false;
  followLinks({ finding: findings, type: types });
}

showReport(JSON.parse(byId("data").textContent));
