// The list of causes and findings, and the chosen one in full beside it.
import { diagramInWords, drawDiagram } from "./diagram.js";
import { byId, facts, html, notice, setChildren, withCode } from "./dom.js";
import { nativeSplit, noteList, shareBar, shareInWords, siteList, stackList } from "./evidence.js";
import { formatBytes, formatCount, matcher } from "./format.js";
import { KINDS } from "./glossary.js";
import { savingNotice } from "./size.js";

const ORDERS = {
  priority: () => 0,
  bytes: (a, b) => b.bytes - a.bytes,
  objects: (a, b) => b.objects - a.objects,
  instances: (a, b) => b.instances - a.instances,
  kind: (a, b) => a.kind.localeCompare(b.kind),
};

export function findingLink(fingerprint, attributes, ...children) {
  return html("a", { href: `#finding-${fingerprint}`, ...attributes }, children);
}

function tagsOf(finding) {
  const tag = (text, tone = "") => html("span", { class: `tag ${tone}` }, text);
  return [
    tag(finding.kind, finding.harmless ? "" : KINDS[finding.kind].tone),
    finding.atFault && tag("fails the gate", "bad"),
    finding.suspected && tag("suspected"),
    finding.harmless && tag("harmless here"),
    finding.startup && tag("start-up"),
    finding.status !== "new" && tag(finding.status),
  ];
}

function searchTextOf(finding) {
  const { kind, title, help, place, cut, fingerprint, status, types, diagram } = finding;
  const names = types.map((type) => type.name);
  const path = diagram && diagramInWords(diagram);
  const places = [...finding.sites, ...finding.stacks.flatMap((stack) => stack.lines)];
  const lines = places.map((site) => [site.place, site.remark, site.text]);
  const words = [
    kind,
    title,
    help,
    place,
    cut,
    fingerprint,
    status,
    names,
    path,
    lines,
    finding.notes,
  ];
  return words.join(" ").toLowerCase();
}

function contentsOf({ types, typeCount, objects, bytes, nativeBytes }, typeLink) {
  const row = (name, count, size, native) => {
    const sizes = nativeBytes > 0 ? [size - native, native] : [size];
    const cells = [
      name,
      formatCount(count),
      ...sizes.map((each) => formatBytes(Math.max(0, each))),
    ];
    return html(
      "tr",
      {},
      cells.map((cell) => html("td", {}, cell)),
    );
  };
  const rest = (total, key) => types.reduce((left, type) => left - type[key], total);
  const others = typeCount - types.length;
  const sizes = nativeBytes > 0 ? ["Python", "Native (inferred)"] : ["Size"];
  const headings = ["Type", "Objects", ...sizes].map((heading) => html("th", {}, heading));
  return html(
    "details",
    { class: "scrolls" },
    html("summary", {}, `${formatCount(objects, "object")} of ${formatCount(typeCount, "type")}`),
    html(
      "table",
      {},
      html("tr", {}, headings),
      types.map((type) => row(typeLink(type.name), type.count, type.bytes, type.nativeBytes)),
      others > 0 &&
        row(
          formatCount(others, "other type"),
          rest(objects, "count"),
          rest(bytes, "bytes"),
          rest(nativeBytes, "nativeBytes"),
        ),
    ),
  );
}

// What start-up made is out of the way, unless it explains much of the memory.
function isTuckedAway(finding) {
  return Boolean(finding.startup && !finding.cause);
}

export class FindingBrowser {
  #findings;
  #links = new Map();
  #listed = [];
  #chosen;
  #typeLink;
  #nothingFound;
  #whole;

  /** `typeLink` gives what to show for the name of a type. */
  constructor({ findings, findingsLeftOut, before, series }, typeLink) {
    this.#findings = findings.map((finding) => ({ ...finding, text: searchTextOf(finding) }));
    this.#typeLink = typeLink;
    this.#nothingFound = before
      ? `${series ? "Nothing grew steadily" : "Nothing grew significantly"}.`
      : "There are no reference cycles to break, and nothing holds an unusual share of the memory. If the process is growing, use `gcdump watch`, or take a later dump and compare the two with `gcdump diff`.";
    this.#whole = before ? "growth" : "memory";

    const startup = findings.filter(isTuckedAway).length;
    byId("finding-tools").hidden = findings.length === 0;
    byId("startup-choice").hidden = startup === 0;
    setChildren(byId("startup-count"), formatCount(startup));
    const leftOut = formatCount(findingsLeftOut, "more finding");
    setChildren(
      byId("findings-left-out"),
      findingsLeftOut > 0 && withCode(`Not shown: ${leftOut}. Use \`--limit 0\` to list them all.`),
    );
    byId("finding-tools").addEventListener("input", () => this.#list());
    byId("finding-list").addEventListener("keydown", (event) => this.#step(event));
    this.#list();
  }

  /** Shows the finding even if the search hides it, and brings it into view. */
  reveal(fingerprint) {
    const finding = this.#findings.find((candidate) => candidate.fingerprint === fingerprint);
    if (!finding) return;
    if (!this.#listed.includes(finding)) {
      byId("finding-search").value = "";
      byId("show-startup").checked ||= isTuckedAway(finding);
      this.#list();
    }
    this.#choose(finding);
    const link = this.#links.get(finding);
    if (link === document.activeElement) return;
    link.scrollIntoView({ block: "nearest" });
    byId("findings").scrollIntoView();
    byId("finding").focus({ preventScroll: true });
  }

  #list() {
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
      { click: () => this.#choose(finding) },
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
    this.#choose(finding);
    this.#links.get(finding).focus();
    location.replace(this.#links.get(finding).href);
  }

  #choose(finding) {
    for (const [listed, link] of this.#links) {
      link.setAttribute("aria-current", listed === finding);
      link.tabIndex = listed === finding ? 0 : -1;
    }
    if (finding === this.#chosen) return;
    this.#chosen = finding;
    const { fingerprint, heldBy } = finding;
    const details = facts([
      ["Share", finding.share && `${shareInWords(finding.share)} of the ${this.#whole}`],
      ["Largest part", finding.weight],
      [
        "Where",
        finding.sites.length + finding.stacks.length === 0 &&
          finding.place &&
          html("code", {}, finding.place),
      ],
      ["Cut", finding.cut],
      ["Held by", heldBy && findingLink(heldBy, {}, "the cycle of another finding")],
      ["Left open", finding.openFiles],
      ["Finalizers", finding.finalizers],
      ["Certainty", finding.suspected && "Suspected: the dump does not prove this."],
      ["Fingerprint", html("code", {}, fingerprint)],
    ]);
    const link = findingLink(fingerprint, { class: "aside" }, "Link to this finding");
    setChildren(
      byId("finding"),
      html("div", { class: "tags" }, tagsOf(finding), link),
      html("h3", {}, finding.title),
      html("p", { class: "faint" }, withCode(KINDS[finding.kind].meaning)),
      nativeSplit(finding),
      siteList(finding.sites),
      stackList(finding.stacks),
      finding.help && notice("good", "What to do:", withCode(finding.help)),
      finding.saving && savingNotice(finding.saving),
      noteList(finding.notes),
      finding.diagram && drawDiagram(finding.diagram),
      html("dl", { class: "facts" }, details),
      finding.typeCount > 0 && contentsOf(finding, this.#typeLink),
    );
  }
}
