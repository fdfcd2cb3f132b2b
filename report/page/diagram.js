// Draws a cycle as a ring, and a path from a root as a column of boxes, in the width that there is.
import { html, setChildren, svg } from "./dom.js";
import { fitted } from "./fitting.js";
import { ARROWHEAD, arrowShape, boxShape, column, MARGIN, widest } from "./shapes.js";

const CORNER = 22;
const RAIL = 18; // the room for a wire that runs down the left of a narrow drawing
const SMALLEST_SCALE = 0.85;

// Each figure is drawn about x = 0, from y = 0 down.
function pathFromRoot({ boxes, arrows }, limits) {
  const { width, height, draw } = column(
    boxes.map((box, at) => boxShape(box, limits, at === arrows.length ? "target" : "")),
    arrows.map((arrow) => arrowShape(arrow, limits)),
  );
  return { width, height, parts: draw(0, 0, 1) };
}

// Clockwise from the top left, so that the first arrow, which is the one to cut, runs along the top.
function ring(diagram) {
  const limits = { most: 38, room: Infinity };
  const boxes = diagram.boxes.map((box) => boxShape(box, limits));
  const arrows = diagram.arrows.map((arrow) => arrowShape(arrow, limits));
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

// One column, whose last arrow returns to the top along the left.
function narrowRing(diagram, { most, room }) {
  const limits = { most, room: room - 2 * RAIL };
  const boxes = diagram.boxes.map((box) => boxShape(box, limits));
  const arrows = diagram.arrows.map((arrow) => arrowShape(arrow, limits));
  const back = arrows.pop();
  const { width, height, draw } = column(boxes, arrows);
  const half = Math.max(width, back.width) / 2 + RAIL;
  const top = 2 * MARGIN;
  const bottom = top + height + back.length;
  const way = `M0 ${top + height} V${bottom} H${-half} V0 H0`;
  const labelAt = [0, bottom - back.length / 2];
  return {
    width: 2 * half,
    height: bottom,
    parts: [back.draw({ way, tip: [0, top], heading: 1, labelAt }), draw(0, top, 1)],
  };
}

function heldShapes(held, limits) {
  return held.map((box) => ({
    box: boxShape(box, limits, "held"),
    arrow: arrowShape({ name: box.through, remark: "kept alive" }, limits),
  }));
}

// It is the cycle as a whole that holds the others, so their arrows start at a boundary round it.
function withinBoundary(figure, width, height) {
  return [
    svg("rect", { class: "boundary", x: -width / 2, y: 0, width, height, rx: 14 }),
    svg("g", { transform: `translate(0 ${MARGIN})` }, figure.parts),
  ];
}

function withHeldInColumn(figure, held, { most, room }) {
  const shapes = heldShapes(held, { most, room: room - 4 * RAIL });
  const widths = shapes.flatMap(({ box, arrow }) => [box, arrow]);
  const width = Math.max(figure.width + 2 * MARGIN, widest(widths) + 4 * RAIL);
  const edge = figure.height + 2 * MARGIN;
  let height = edge;
  const parts = shapes.map(({ box, arrow }, at) => {
    const start = at === 0 ? edge : height + MARGIN;
    const way = at === 0 ? `M0 ${edge}` : `M${RAIL - width / 2} ${edge} V${start} H0`;
    const top = start + arrow.length;
    height = top + box.height;
    const labelAt = [0, (start + top - ARROWHEAD) / 2];
    return [
      arrow.draw({ way, tip: [0, top], heading: 1, labelAt }),
      box.draw(0, top + box.height / 2),
    ];
  });
  return { width, height, parts: [withinBoundary(figure, width, edge), parts] };
}

function withHeld(figure, held) {
  const columns = heldShapes(held, { most: Math.floor(84 / held.length), room: Infinity });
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
    parts: [withinBoundary(figure, width, edge), parts],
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

function figureThatFits(diagram, limits) {
  const { held } = diagram;
  const isRing = diagram.arrows.length === diagram.boxes.length;
  const inner = held ? { ...limits, room: limits.room - 2 * MARGIN } : limits;
  const usual = isRing ? ring(diagram) : pathFromRoot(diagram, inner);
  const wide = held ? withHeld(usual, held) : usual;
  if (wide.width * SMALLEST_SCALE <= limits.room) return wide;
  const narrow = isRing && usual.width > inner.room ? narrowRing(diagram, inner) : usual;
  return held ? withHeldInColumn(narrow, held, limits) : narrow;
}

/** It is drawn by the next `refit`. `most` is the number of letters that a name may have. */
export function drawDiagram(diagram, most = 80) {
  const frame = html("div", {});
  return fitted(frame, (room) => {
    const figure = figureThatFits(diagram, { most, room: room - 8 });
    const width = Math.ceil(figure.width) + 8;
    const height = Math.ceil(figure.height) + MARGIN + 8;
    const viewBox = `${-width / 2} ${-MARGIN} ${width} ${height}`;
    const label = diagramInWords(diagram);
    const attributes = { class: "diagram", role: "img", "aria-label": label, width, viewBox };
    setChildren(frame, svg("svg", attributes, figure.parts));
  });
}
