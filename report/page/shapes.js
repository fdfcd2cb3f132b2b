// The boxes and arrows of a diagram. Each shape knows its size before it is drawn.
import { classes, svg } from "./dom.js";
import { lettersThatFit, textWidth } from "./fitting.js";

export const MARGIN = 14;
export const ARROWHEAD = 9;
const LINE_HEIGHT = 17;
let monospace;

function fontOf(isSmall) {
  monospace ??= getComputedStyle(document.documentElement).getPropertyValue("--mono");
  return `${isSmall ? 11 : 13}px ${monospace}`;
}

/** Breaks after a space or a separator if there is one, so that words and figures stay whole. */
function wrap(text, font, room) {
  const letters = [...text];
  const count = Math.max(1, lettersThatFit(letters, font, room));
  if (count >= letters.length) return [text];
  const start = letters.slice(0, count).join("");
  const line = start.match(/^.*(?:[ /]|\D\.)/)?.[0] ?? start;
  return [line.trimEnd(), ...wrap(text.slice(line.length), font, room)];
}

// The end of a name or of a file's path says the most.
function elide(text, most) {
  const letters = [...text];
  if (letters.length <= most) return text;
  const start = Math.floor(most / 3);
  return [...letters.slice(0, start), "…", ...letters.slice(start + 1 - most)].join("");
}

/**
 * A name with smaller lines under it, on a plate that fits them. A text is shortened to `most`
 * letters, and then wrapped if the plate would be wider than `room`.
 */
function plate(name, details, { most, room }, padding) {
  const full = [name, ...details].filter(Boolean);
  const lines = full.flatMap((text, at) => {
    const isSmall = at > 0 || !name;
    const font = fontOf(isSmall);
    const parts = wrap(elide(text, isSmall ? most + 6 : most), font, room - 3 * padding);
    return parts.map((part) => ({ part, isSmall, width: textWidth(part, font) }));
  });
  const width = widest(lines) + 3 * padding;
  const height = lines.length * LINE_HEIGHT + 2 * padding;
  const draw = (x, y, corner = 7) =>
    lines.length > 0 && [
      svg("title", {}, full.join("\n")),
      svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: corner }),
      lines.map(({ part, isSmall }, at) => {
        const lineY = y + (at - (lines.length - 1) / 2) * LINE_HEIGHT;
        return svg("text", { x, y: lineY, class: isSmall ? "small" : "name" }, part);
      }),
    ];
  return { width, height: lines.length > 0 ? height : 0, draw };
}

export function boxShape(box, limits, role = "") {
  const room = box.finalizer ? limits.room - 2 * MARGIN : limits.room;
  const shape = plate(box.title, [box.detail], { ...limits, room }, 9);
  const badge = plate("", ["finalizer"], limits, 3);
  const draw = (x, y) =>
    svg(
      "g",
      { class: `box ${role} ${classes({ root: box.root, gap: box.gap })}` },
      shape.draw(x, y, box.root ? Math.min(shape.height / 2, 26) : 7),
      box.finalizer &&
        svg(
          "g",
          { class: "badge warning" },
          badge.draw(x + Math.max(shape.width / 2 - 20, 44), y - shape.height / 2 - 5, 11),
        ),
    );
  const width = box.finalizer ? Math.max(shape.width, 128) + 2 * MARGIN : shape.width;
  return { width, height: shape.height, draw };
}

export function arrowShape(arrow, limits) {
  const details = [arrow.remark, arrow.cut && "cut here"];
  const label = plate(arrow.name, details, limits, arrow.cut ? 6 : 2);
  // `way` leads up to the last stretch, which is vertical: down if `heading` is 1, up if it is -1.
  const draw = ({ way, tip: [x, y], heading, labelAt }) => {
    const base = y - heading * ARROWHEAD;
    return svg(
      "g",
      { class: classes({ arrow: true, cut: arrow.cut, unseen: arrow.unseen }) },
      svg("path", { class: "wire", d: `${way} V${base}` }),
      svg("path", { class: "arrowhead", d: `M${x} ${y} L${x - 5} ${base} H${x + 5} Z` }),
      label.draw(...labelAt),
    );
  };
  return { ...label, length: label.height + (label.height > 0 ? 34 : 24), draw };
}

export function widest(shapes) {
  return Math.max(0, ...shapes.map((shape) => shape.width));
}

/** Boxes in a vertical line, with an arrow between each two. */
export function column(boxes, arrows) {
  const height =
    boxes.reduce((sum, box) => sum + box.height, 0) +
    arrows.reduce((sum, arrow) => sum + arrow.length, 0);
  const draw = (x, start, heading) => {
    let y = start;
    return boxes.map((box, at) => {
      const drawn = box.draw(x, y + (heading * box.height) / 2);
      const from = y + heading * box.height;
      if (at === arrows.length) return drawn;
      y = from + heading * arrows[at].length;
      const labelAt = [x, (from + y - heading * ARROWHEAD) / 2];
      return [arrows[at].draw({ way: `M${x} ${from}`, tip: [x, y], heading, labelAt }), drawn];
    });
  };
  return { width: widest([...boxes, ...arrows]), height, draw };
}
