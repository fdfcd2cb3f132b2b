// Follows links and searches, and keeps the address in step with them.
//
// The browser never follows a link itself. In a frame that is filled by `srcdoc`, it would load the
// address of the page around the frame.
import { HAS_ADDRESS, readAddress, writeAddress } from "./address.js";
import { byId, notice, withCode } from "./dom.js";

function decoded(name) {
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

// `scrollIntoView` would also scroll a notebook that has the page in a frame.
function scrollPageTo(element) {
  const header = document.querySelector("header").offsetHeight;
  scrollBy(0, element.getBoundingClientRect().top - header - 12);
}

// With fewer results the page would get shorter, and the browser would have to scroll it.
function holdHeight(section) {
  const { top, height } = section.getBoundingClientRect();
  section.style.minHeight = `${Math.ceil(Math.min(height, innerHeight - top))}px`;
}

export class Navigation {
  #findings;
  #types;
  #searches;
  #place = "";
  #typingIn;

  constructor(findings, types) {
    this.#findings = findings;
    this.#types = types;
    this.#searches = [
      { key: "search", box: byId("finding-search"), view: findings },
      { key: "types", box: byId("type-search"), view: types },
    ];
    for (const search of this.#searches) {
      search.box.addEventListener("input", () => this.#search(search));
      search.box.addEventListener("change", () => {
        this.#typingIn = undefined;
      });
    }
    for (const name of ["click", "auxclick", "step"]) {
      addEventListener(name, (event) => this.#follow(event));
    }
    addEventListener("popstate", ({ state }) => this.#restore(state));
    this.#restore();
  }

  #record(isNew) {
    const filled = this.#searches.filter(({ box }) => box.value);
    const searches = new URLSearchParams(filled.map(({ key, box }) => [key, box.value]));
    writeAddress({ place: this.#place, searches }, { chosen: this.#findings.chosen }, isNew);
  }

  // A search is one entry in the history, however many keys it takes.
  #search({ box, view }) {
    const section = box.closest("section");
    const isNew = this.#typingIn !== box;
    this.#typingIn = box;
    this.#place = section.id;
    holdHeight(section);
    section.querySelector("#missing")?.remove();
    view.list();
    this.#record(isNew);
  }

  // A "step" is a move through the list of findings by key, which Back does not retrace.
  #follow(event) {
    const link = event.target.closest?.("a[href^='#']");
    const opensAnother = event.button > 0 || event.ctrlKey || event.metaKey || event.shiftKey;
    if (!link || (opensAnother && HAS_ADDRESS)) return;
    event.preventDefault();
    this.#typingIn = undefined;
    this.#place = link.getAttribute("href").slice(1);
    // The entry is made first, so that the one before it keeps its scroll position.
    this.#record(event.type !== "step");
    this.#show(!link.closest("#finding-list"));
    this.#record(false);
  }

  /** Only an entry that this page has made has a `state`, and the browser scrolls back to those. */
  #restore(state) {
    const { place, searches } = readAddress();
    this.#typingIn = undefined;
    this.#place = place;
    for (const { key, box, view } of this.#searches) {
      box.value = searches.get(key) ?? "";
      view.list();
    }
    if (state?.chosen) this.#findings.reveal(state.chosen);
    this.#show(!state);
    this.#record(false);
  }

  #show(moves) {
    byId("missing")?.remove();
    if (!this.#place) return;
    if (moves) for (const { box } of this.#searches) box.closest("section").style.minHeight = "";
    const { top, focus } = this.#reveal();
    if (!moves) return;
    scrollPageTo(top);
    focus.focus({ preventScroll: true });
  }

  /** Gives the element to scroll to, and the one to focus. */
  #reveal() {
    const [, kind, encoded] = this.#place.match(/^(finding|type)-(.*)/) ?? [];
    const name = decoded(encoded ?? this.#place);
    if (kind === "finding") {
      if (this.#findings.reveal(name)) return { top: byId("findings"), focus: byId("finding") };
      return this.#sayMissing("findings", this.#findings.whyMissing(name));
    }
    if (kind === "type") {
      const button = this.#types.reveal(name);
      if (button) return { top: button, focus: button };
      return this.#sayMissing("types", `This report does not list the type \`${name}\`.`);
    }
    const section = byId(name);
    if (section?.matches("section:not([hidden])")) return { top: section, focus: section };
    return this.#sayMissing("summary", `This report has no section \`${name}\`.`);
  }

  #sayMissing(id, text) {
    const message = notice("warning", "Not found.", withCode(text));
    Object.assign(message, { id: "missing", role: "alert", tabIndex: -1 });
    byId(id).querySelector(".heading, h1").after(message);
    return { top: byId(id), focus: message };
  }
}
