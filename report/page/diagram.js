// Draws a cycle as a ring, and a path from a root as a column of boxes.
import { classes, html, svg } from "./dom.js";

const LINE_HEIGHT = 17;
const MARGIN = 14;
const CORNER = 22;
const ARROWHEAD = 9;
const ruler = document.createElement("canvas").getContext("2d");
let monospace;

function textWidth(text, small) {
  monospace ??= getComputedStyle(document.documentElement).getPropertyValue("--mono");
  ruler.font = `${small ? 11 : 13}px ${monospace}`;
  return ruler.measureText(text).width;
}

// The end of a name or of a file's path says the most.
function elide(text, most) {
  const letters = [...text];
  if (letters.length <= most) return text;
  const start = Math.floor(most / 3);
  return [...letters.slice(0, start), "…", ...letters.slice(start + 1 - most)].join("");
}

/** A name with smaller lines under it, on a plate that fits them. */
function plate(name, details, { most, padding }) {
  const full = [name, ...details].filter(Boolean);
  const isSmall = (at) => at > 0 || !name;
  const lines = full.map((line, at) => elide(line, isSmall(at) ? most + 6 : most));
  const width = Math.max(0, ...lines.map((line, at) => textWidth(line, isSmall(at)))) + 3 * padding;
  const height = lines.length * LINE_HEIGHT + 2 * padding;
  const draw = (x, y, corner = 7) =>
    lines.length > 0 && [
      svg("title", {}, full.join("\n")),
      svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: corner }),
      lines.map((line, at) => {
        const lineY = y + (at - (lines.length - 1) / 2) * LINE_HEIGHT;
        return svg("text", { x, y: lineY, class: isSmall(at) ? "small" : "name" }, line);
      }),
    ];
  return { width, height: lines.length > 0 ? height : 0, draw };
}

function boxShape(box, most, role = "") {
  const shape = plate(box.title, [box.detail], { most, padding: 9 });
  const badge = plate("", ["finalizer"], { most, padding: 3 });
  const draw = (x, y) =>
    svg(
      "g",
      { class: `box ${role} ${classes({ root: box.root, gap: box.gap })}` },
      shape.draw(x, y, box.root ? shape.height / 2 : 7),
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

function arrowShape(arrow, most) {
  const label = plate(arrow.name, [arrow.remark, arrow.cut && "cut here"], {
    most,
    padding: arrow.cut ? 6 : 2,
  });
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

function widest(shapes) {
  return Math.max(0, ...shapes.map((shape) => shape.width));
}

/** Boxes in a vertical line, with an arrow between each two. */
function column(boxes, arrows) {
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

// Each figure is drawn about x = 0, from y = 0 down.
function pathFromRoot({ boxes, arrows }, most) {
  const { width, height, draw } = column(
    boxes.map((box, at) => boxShape(box, most, at === arrows.length ? "target" : "")),
    arrows.map((arrow) => arrowShape(arrow, most)),
  );
  return { width, height, parts: draw(0, 0, 1) };
}

// Clockwise from the top left, so that the first arrow, which is the one to cut, runs along the top.
function ring(diagram) {
  const most = 38;
  const boxes = diagram.boxes.map((box) => boxShape(box, most));
  const arrows = diagram.arrows.map((arrow) => arrowShape(arrow, most));
  const turn = Math.min(Math.ceil(boxes.length / 2), boxes.length - 1);
  const right = column(boxes.slice(1, turn + 1), arrows.slice(1, turn));
  const left = column([...boxes.slice(turn + 1), boxes[0]], arrows.slice(turn + 1));
  const [over, under] = [arrows[0], arrows[turn]];

  const span = Math.max((left.width + right.width) / 2 + 44, widest([over, under]) + 4 * CORNER);
  const leftX = (left.width - right.width) / 4 - span / 2;
  const rightX = leftX + span;
  const top = over.height / 2;
  const bottom = top + Math.max(left.height, right.height) + 2 * (CORNER + MARGIN + 6);
  const ends = ({ height }) => [(top + bottom - height) / 2, (top + bottom + height) / 2];
  const [leftTop, leftBottom] = ends(left);
  const [rightTop, rightBottom] = ends(right);

  const across = (from, to, y, heading) => {
    const bend = `a${CORNER} ${CORNER} 0 0 1`;
    const step = heading * CORNER;
    return `L${from} ${y + step} ${bend} ${step} ${-step} H${to - step} ${bend} ${step} ${step}`;
  };
  const overWay = `M${leftX} ${leftTop} ${across(leftX, rightX, top, 1)}`;
  const underWay = across(rightX, leftX, bottom, -1);
  const middle = (leftX + rightX) / 2;
  const home = { tip: [leftX, leftBottom], heading: -1 };
  const bends =
    boxes.length === 1
      ? over.draw({ ...home, way: `${overWay} ${underWay}`, labelAt: [middle, top] })
      : [
          over.draw({ way: overWay, tip: [rightX, rightTop], heading: 1, labelAt: [middle, top] }),
          under.draw({
            ...home,
            way: `M${rightX} ${rightBottom} ${underWay}`,
            labelAt: [middle, bottom],
          }),
        ];
  return {
    width: span + (left.width + right.width) / 2,
    height: bottom + (boxes.length === 1 ? 0 : under.height / 2),
    parts: [bends, right.draw(rightX, rightTop, 1), left.draw(leftX, leftBottom, -1)],
  };
}

// It is the cycle as a whole that holds these, so the arrows start at a boundary round it.
function withHeld(figure, held) {
  const most = Math.floor(84 / held.length);
  const columns = held.map((box) => ({
    box: boxShape(box, most, "held"),
    arrow: arrowShape({ name: box.through, remark: "kept alive" }, most),
  }));
  const pitch = widest(columns.flatMap(({ box, arrow }) => [box, arrow])) + MARGIN;
  const width = Math.max(figure.width + 3 * MARGIN, pitch * held.length);
  const edge = figure.height + 2 * MARGIN;
  const top = edge + Math.max(...columns.map(({ arrow }) => arrow.length));
  const parts = columns.map(({ box, arrow }, at) => {
    const x = (at - (held.length - 1) / 2) * pitch;
    const labelAt = [x, (edge + top - ARROWHEAD) / 2];
    return [
      arrow.draw({ way: `M${x} ${edge}`, tip: [x, top], heading: 1, labelAt }),
      box.draw(x, top + box.height / 2),
    ];
  });
  return {
    width,
    height: top + columns[0].box.height,
    parts: [
      svg("rect", { class: "boundary", x: -width / 2, y: 0, width, height: edge, rx: 14 }),
      svg("g", { transform: `translate(0 ${MARGIN})` }, figure.parts),
      parts,
    ],
  };
}

export function diagramInWords({ boxes, arrows, held = [] }) {
  const boxInWords = (box) => [box.title, box.detail, box.finalizer && "with a finalizer"];
  const steps = boxes.map((box, at) => {
    const { name, remark, cut } = arrows[at] ?? {};
    return [boxInWords(box), name && `through ${name}`, remark, cut && "cut here"];
  });
  if (arrows.length === boxes.length) steps.push(["back to the start"]);
  steps.push(...held.map((box) => ["keeps alive", boxInWords(box), box.through]));
  return steps.map((words) => words.flat().filter(Boolean).join(", ")).join("; ");
}

/** `most` is the number of letters that a line of a column may have. */
export function drawDiagram(diagram, most = 80) {
  const isRing = diagram.arrows.length === diagram.boxes.length;
  const inner = isRing ? ring(diagram) : pathFromRoot(diagram, most);
  const figure = diagram.held ? withHeld(inner, diagram.held) : inner;
  const width = Math.ceil(figure.width) + 8;
  const height = Math.ceil(figure.height) + MARGIN + 8;
  const picture = svg(
    "svg",
    {
      class: "diagram",
      role: "img",
      "aria-label": diagramInWords(diagram),
      viewBox: `${-width / 2} ${-MARGIN} ${width} ${height}`,
    },
    figure.parts,
  );
  // It shrinks to fit while its text stays legible, and scrolls after that.
  picture.style.width = `clamp(${width * 0.75}px, 100%, ${width}px)`;
  return html("div", { class: "scrolls" }, picture);
}
