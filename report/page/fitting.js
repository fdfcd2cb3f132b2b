// Drawings that depend on the width they are given, which CSS alone cannot rearrange.

const FITTED = new WeakMap();

/** From the next `refit` on, `draw` is called with the element's width whenever that has changed. */
export function fitted(element, draw) {
  element.classList.add("fitted");
  FITTED.set(element, { draw, width: 0 });
  return element;
}

/** To be called when such an element has been put on the page, and when the window is resized. */
export function refit() {
  const widths = [...document.querySelectorAll(".fitted")].map((each) => [each, each.clientWidth]);
  for (const [element, width] of widths) {
    const entry = FITTED.get(element);
    if (width === 0 || width === entry.width) continue;
    entry.width = width;
    entry.draw(width);
  }
}

const RULER = document.createElement("canvas").getContext("2d");

export function textWidth(text, font) {
  RULER.font = font;
  return RULER.measureText(text).width;
}

/** How many of the first letters are no wider than `room`. */
export function lettersThatFit(letters, font, room) {
  let width = 0;
  const count = letters.findIndex((letter) => {
    width += textWidth(letter, font);
    return width > room;
  });
  return count < 0 ? letters.length : count;
}
