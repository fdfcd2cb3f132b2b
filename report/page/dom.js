// Elements are only ever made here, and a string only ever becomes a text node.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  return setChildren(element, children);
}

/** Children may be nested lists. Those that are false, empty or missing are left out. */
export function setChildren(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

/** An attribute that is a function listens for the event of that name. */
export function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** The page's policy allows no `style` attribute. */
export function withStyle(element, style) {
  Object.assign(element.style, style);
  return element;
}

export function swatch(kind) {
  return html("i", { class: `key ${kind}` });
}

export function byId(id) {
  return document.getElementById(id);
}

export function classes(flags) {
  return Object.keys(flags)
    .filter((name) => flags[name])
    .join(" ");
}

/** The terms and descriptions of a list, for the pairs that have a description. */
export function facts(pairs) {
  return pairs
    .filter(([, description]) => description)
    .map(([term, description]) => [html("dt", {}, term), html("dd", {}, description)]);
}

export function notice(tone, label, text) {
  return html("div", { class: `notice ${tone}` }, html("strong", {}, label), " ", text);
}

export function faintNote(note) {
  return note && html("p", { class: "faint" }, withCode(note));
}

/** Shows what stands between backticks as code. */
export function withCode(text) {
  return text.split("`").map((part, at) => (at % 2 === 1 ? html("code", {}, part) : part));
}

/** Shows or hides a section together with its tab. */
export function showSection(id, isShown) {
  for (const element of [byId(id), byId(`${id}-link`)]) element.hidden = !isShown;
}
