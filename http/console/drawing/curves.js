// The line of each edge. It runs straight through a layer and bends only between layers, where nothing else is.

import { arrowhead } from "./shapes.js";

/** @typedef {import("./layers.js").Slot} Slot */
/** @typedef {import("./placement.js").Pair} Pair */
/** @typedef {import("./placement.js").Placement} Placement */

/** In pixels: between the lines that meet a node, and between them and its corners. */
const [PORT_SPACING, CORNER] = [12, 8];
/** Between a line and its node, and the straight end under an arrowhead. */
const [CLEARANCE, SHAFT] = [3, 6];
/** A node grows for so many lines on one side. More move closer together. */
const MOST_PORTS = 10;

/** The size across that a node needs to keep its arrowheads apart. @param {Slot} node */
export const roomForPorts = ({ before, after }) =>
  (Math.min(Math.max(before.length, after.length), MOST_PORTS) - 1) * PORT_SPACING + 2 * CORNER;

/**
 * @param {Slot[]} slots A route.
 * @param {Placement} placement
 * @param {(pair: Pair) => import("./shapes.js").Point} point Turns the layout onto the page.
 * @returns {string} Path data, with the arrowhead.
 */
export function curve(slots, placement, point) {
  const { centreOf, depths } = placement;
  const at = (/** @type {number} */ along, /** @type {number} */ across) => {
    const { x, y } = point({ along, across });
    return `${x.toFixed(1)} ${y.toFixed(1)}`;
  };
  const bend = (/** @type {Pair} */ from, /** @type {Pair} */ to) => {
    const half = (from.along + to.along) / 2;
    return `L${at(from.along, from.across)}C${at(half, from.across)} ${at(half, to.across)} ${at(to.along, to.across)}`;
  };
  /** Where a line leaves the slot's layer. @param {Slot} slot @param {number} side @param {number} across */
  const border = (slot, side, across = centreOf(slot).across, beyond = 0) => ({
    along: centreOf(slot).along + side * (depths[slot.layer] / 2 + beyond),
    across,
  });

  const [first, last, inner] = [slots[0], slots[slots.length - 1], slots.slice(1, -1)];
  const [start, tip] = [port(first, inner[0], 0, placement), port(last, inner[inner.length - 1], 1, placement)];
  const step = inner[0].layer - first.layer;
  const arrival = first === last ? -1 : step;
  const [exit, entry] = [
    border(first, step, start.across, CLEARANCE),
    border(last, -arrival, tip.across, CLEARANCE + SHAFT),
  ];
  let line;
  if (first === last) {
    const [out, back] = [-1, 1].map((side) =>
      border(inner[0], -1, centreOf(inner[0]).across + (side * PORT_SPACING) / 2, 2),
    );
    const turn = `C${at(out.along + 10, out.across)} ${at(back.along + 10, back.across)} ${at(back.along, back.across)}`;
    line = bend(exit, out) + turn + bend(back, entry);
  } else {
    const exits = [exit, ...inner.map((slot) => border(slot, step))];
    const entries = [...inner.map((slot) => border(slot, -step)), entry];
    line = exits.map((from, place) => bend(from, entries[place])).join("");
  }
  const head = arrowhead(point(tip), point({ along: arrival, across: 0 }));
  return `M${at(start.along, start.across)}${line}L${at(tip.along, tip.across)}${head}`;
}

/**
 * Where a line meets a node. The lines on one side are spread out in the order of the slots that they go to.
 * @param {Slot} node
 * @param {Slot} next The line's slot in the adjacent layer.
 * @param {0 | 1} end Which of its ends this is, for a self-loop.
 * @param {Placement} placement
 */
function port(node, next, end, { centreOf, sizeOf }) {
  const side = next.layer - node.layer;
  const lines = (side > 0 ? node.after : node.before).toSorted((a, b) => a.order - b.order);
  const place = end === 0 ? lines.indexOf(next) : lines.lastIndexOf(next);
  const [centre, size] = [centreOf(node), sizeOf(node)];
  const spacing = Math.min(PORT_SPACING, (size.across - 2 * CORNER) / (lines.length - 1));
  return {
    along: centre.along + side * (size.along / 2 + CLEARANCE),
    across: centre.across + (place - (lines.length - 1) / 2) * spacing,
  };
}
