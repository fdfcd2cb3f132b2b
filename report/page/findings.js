// The list of causes and findings, and the chosen one in full beside it.
import { diagramInWords } from "./diagram.js";
import { byId, faintNote, html, setChildren, withCode } from "./dom.js";
import { shareBar, shareInWords } from "./evidence.js";
import { findingInFull, findingLink, tagsOf } from "./finding.js";
import { refit } from "./fitting.js";
import { formatBytes, formatCount, matcher } from "./format.js";
import { isInconclusive } from "./verdict.js";

const ORDERS = {
  priority: () => 0,
  bytes: (a, b) => b.bytes - a.bytes,
  objects: (a, b) => b.objects - a.objects,
  instances: (a, b) => b.instances - a.instances,
  kind: (a, b) => a.kind.localeCompare(b.kind),
};

function searchTextOf(finding) {
  const { kind, title, help, place, cut, fingerprint, status, types, diagram } = finding;
  const names = types.map((type) => type.name);
  const path = diagram && diagramInWords(diagram);
  const places = [...finding.sites, ...finding.stacks.flatMap((stack) => stack.lines)];
  const lines = places.map((site) => [site.place, site.remark, site.text]);
  const notes = finding.notes.map((note) => note.text);
  const words = [kind, title, help, place, cut, fingerprint, status, names, path, lines, notes];
  return words.join(" ").toLowerCase();
}

function nothingFound(report) {
  if (isInconclusive(report)) return "No cause was found, but a leak cannot be ruled out.";
  if (report.before) return `Nothing grew ${report.series ? "steadily" : "significantly"}.`;
  return "There are no reference cycles to break, and nothing holds an unusual share of the memory. If the process is growing, use `gcdump watch`, or take a later dump and compare the two with `gcdump diff`.";
}

// What start-up made is out of the way, unless it explains much of the memory.
function isTuckedAway(finding) {
  return Boolean(finding.startup && !finding.cause);
}

// Only the list scrolls, and the page stays where it is.
function scrollListTo(link) {
  const list = byId("finding-list");
  const [inner, outer] = [link, list].map((element) => element.getBoundingClientRect());
  list.scrollTop += Math.min(inner.top - outer.top, Math.max(0, inner.bottom - outer.bottom));
}

export class FindingBrowser {
  #findings;
  #links = new Map();
  #listed = [];
  #chosen;
  #typeLink;
  #nothingFound;
  #leftOut;
  #whole;

  /** `typeLink` gives what to show for the name of a type. */
  constructor(report, typeLink) {
    const { findings, findingsLeftOut, before, adviceToWatch } = report;
    this.#findings = findings.map((finding) => ({ ...finding, text: searchTextOf(finding) }));
    this.#typeLink = typeLink;
    this.#nothingFound = nothingFound(report);
    this.#leftOut = findingsLeftOut;
    this.#whole = before ? "growth" : "memory";

    const startup = findings.filter(isTuckedAway).length;
    byId("finding-tools").hidden = findings.length === 0;
    byId("startup-choice").hidden = startup === 0;
    setChildren(byId("startup-count"), formatCount(startup));
    const leftOut = `Not shown: ${formatCount(findingsLeftOut, "more finding")}.`;
    setChildren(
      byId("findings-notes"),
      findingsLeftOut > 0 && faintNote(`${leftOut} Use \`--limit 0\` to list them all.`),
      faintNote(adviceToWatch),
    );
    for (const id of ["show-startup", "finding-order"]) {
      byId(id).addEventListener("input", () => this.list());
    }
    byId("finding-list").addEventListener("keydown", (event) => this.#step(event));
  }

  /** The fingerprint of the finding that is shown in full, if there is one. */
  get chosen() {
    return this.#links.has(this.#chosen) ? this.#chosen.fingerprint : undefined;
  }

  /** Shows the finding even if the search hides it. If there is no such finding, none is shown. */
  reveal(fingerprint) {
    const finding = this.#findings.find((candidate) => candidate.fingerprint === fingerprint);
    if (finding && !this.#links.has(finding)) {
      byId("show-startup").checked ||= isTuckedAway(finding);
      if (!matcher(byId("finding-search").value)(finding.text)) byId("finding-search").value = "";
      this.list();
    }
    this.#choose(finding);
    return Boolean(finding);
  }

  whyMissing(fingerprint) {
    const reason =
      this.#leftOut > 0
        ? "It may be one of those that only `--limit 0` lists."
        : "It may have been fixed, or the link may belong to another report.";
    return `This report has no finding with the fingerprint \`${fingerprint}\`. ${reason}`;
  }

  list() {
    const query = byId("finding-search").value;
    const matches = matcher(query);
    const withStartup = byId("show-startup").checked;
    this.#listed = this.#findings
      .filter((finding) => (withStartup || !isTuckedAway(finding)) && matches(finding.text))
      .sort(ORDERS[byId("finding-order").value]);
    this.#links = new Map(this.#listed.map((finding) => [finding, this.#linkTo(finding)]));
    setChildren(
      byId("finding-list"),
      [...this.#links.values()].map((link) => html("li", {}, link)),
    );
    const empty = this.#listed.length === 0;
    byId("finding-browser").hidden = empty;
    byId("no-findings").hidden = !empty;
    setChildren(byId("no-findings"), query ? "No finding matches." : withCode(this.#nothingFound));
    if (!empty) this.#choose(this.#links.has(this.#chosen) ? this.#chosen : this.#listed[0]);
  }

  #linkTo(finding) {
    const share = finding.share && ` · ${shareInWords(finding.share)}`;
    const size = html("strong", { class: "aside" }, formatBytes(finding.bytes), share);
    return findingLink(
      finding.fingerprint,
      {},
      html("span", { class: "tags" }, tagsOf(finding), size),
      finding.title,
      finding.share && shareBar(finding),
    );
  }

  // The list is one stop for the Tab key, and the arrow keys move within it.
  #step(event) {
    const at = this.#listed.indexOf(this.#chosen);
    const places = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: this.#listed.length - 1 };
    const finding = this.#listed[places[event.key]];
    if (!finding) return;
    event.preventDefault();
    this.#links.get(finding).focus();
    this.#links.get(finding).dispatchEvent(new Event("step", { bubbles: true }));
  }

  #choose(finding) {
    for (const [listed, link] of this.#links) {
      link.setAttribute("aria-current", listed === finding);
      link.tabIndex = listed === (finding ?? this.#listed[0]) ? 0 : -1;
    }
    if (finding) scrollListTo(this.#links.get(finding));
    if (finding !== this.#chosen) {
      this.#chosen = finding;
      setChildren(byId("finding"), finding && findingInFull(finding, this.#whole, this.#typeLink));
    }
    refit();
  }
}
