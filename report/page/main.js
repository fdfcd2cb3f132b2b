import { byId } from "./dom.js";
import { FindingBrowser } from "./findings.js";
import { refit } from "./fitting.js";
import { FlameGraph } from "./flame.js";
import { showLedger } from "./ledger.js";
import { Navigation } from "./navigation.js";
import { showService } from "./service.js";
import { showSize } from "./size.js";
import { showSummary } from "./summary.js";
import { offerThemes } from "./theme.js";
import { showTimeline } from "./timeline.js";
import { TypeTable } from "./types.js";

function showReport(report) {
  offerThemes();
  const types = new TypeTable(report);
  const typeLink = (name) => types.linkTo(name);
  const findings = new FindingBrowser(report, typeLink);
  new FlameGraph(report, typeLink);
  showSummary(report);
  showLedger(report);
  showService(report);
  showTimeline(report);
  showSize(report);
  byId("plain").remove();
  byId("page").hidden = false;
  refit();
  addEventListener("resize", refit);
  new Navigation(findings, types);
}

showReport(JSON.parse(byId("data").textContent));
