// Draws a path of `confed:witness` or `confed:paths`.
// It winds to fit the width; each arrow points as its triple is stored.

import { html, svg } from "../dom.js";
import {
  arrowhead,
  captionLines,
  captionOf,
  captionWidth,
  fittedCanvas,
  labelHeight,
  LONGEST_LINE,
  node,
  nodeSize,
  spoken,
  textWidth,
} from "../drawing/shapes.js";
import { storeColour } from "../federation.js";
import { clipped, counted } from "../format.js";
import { RDF } from "../sparql/terms.js";

/** @typedef {{ s: string, p: string, o: string, inverse: boolean, store: string }} Step */
/** @typedef {import("../drawing/shapes.js").Box} Box */
/** @typedef {import("../sparql/prefixes.js").Prefixes} Prefixes */

const MOST_STEPS = 200;
/** In pixels. */
const ROW_GAP = 56;
const MARGIN = 10;

/** @param {any} step */
const isStep = (step) =>
  typeof step?.inverse === "boolean" && ["s", "p", "o", "store"].every((key) => typeof step[key] === "string");

/** @param {import("../sparql/terms.js").Term | undefined} term @returns {Step[] | undefined} */
export function parseWitness(term) {
  if (term?.datatype !== `${RDF}JSON`) return undefined;
  try {
    const steps = JSON.parse(term.value);
    return Array.isArray(steps) && steps.length > 0 && steps.every(isStep) ? steps : undefined;
  } catch {
    return undefined;
  }
}

/** @param {Step[]} steps @param {Prefixes} prefixes */
export function drawWitness(steps, prefixes) {
  const drawn = steps.slice(0, MOST_STEPS);
  const canvas = fittedCanvas({ class: "witness" }, drawn, (room) => drawing(drawn, prefixes, room));
  const rest = steps.length - MOST_STEPS;
  return html("div", {}, canvas, rest > 0 && html("small", {}, `and ${counted(rest, "more edge")}`));
}

/** @param {Step[]} steps @param {Prefixes} prefixes @param {number} room */
function drawing(steps, prefixes, room) {
  const caption = (/** @type {string} */ term) => captionOf(term, prefixes);
  const terms = [steps[0].inverse ? steps[0].o : steps[0].s, ...steps.map(({ s, o, inverse }) => (inverse ? s : o))];
  const sizes = terms.map((term) => nodeSize(caption(term)));
  const gap = Math.max(...steps.flatMap(({ p, store }) => [captionWidth(caption(p)), textWidth(holder(store))])) + 20;
  const widest = Math.max(...sizes.map(({ width }) => width), gap);
  const tallest = Math.max(...sizes.map(({ height }) => height));
  const rise = Math.max(...steps.map(({ p }) => labelHeight(caption(p))));
  const across = Math.max(1, Math.min(terms.length, Math.floor((room + gap) / (widest + gap))));
  const boxes = sizes.map((size, place) => {
    const row = Math.floor(place / across);
    const column = row % 2 === 0 ? place % across : across - 1 - (place % across);
    const y = MARGIN + rise + tallest / 2 + row * (tallest + ROW_GAP + rise);
    return { x: widest / 2 + 1 + column * (widest + gap), y, ...size };
  });
  const width = across === 1 ? widest / 2 + Math.max(widest / 2, gap) + 2 : across * (widest + gap) - gap + 2;
  const height = boxes[steps.length].y + tallest / 2 + MARGIN;
  const edges = steps.map((step, place) => {
    const [from, to] = step.inverse ? [boxes[place + 1], boxes[place]] : [boxes[place], boxes[place + 1]];
    return edge(step.store, caption(step.p), from, to, from.x > width / 2);
  });
  const nodes = terms.map((term, place) => node(term, caption(term), boxes[place], place % steps.length === 0));
  const told = steps.map(({ s, p, o, store }) => `${[s, p, o].map(caption).map(spoken).join(" ")}, in ${store}`);
  const attributes = { width, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": told.join("; ") };
  return svg("svg", attributes, ...edges, ...nodes);
}

/** @param {string} store */
const holder = (store) => clipped(store, LONGEST_LINE);

/**
 * @param {string} store
 * @param {import("../drawing/shapes.js").Caption} caption
 * @param {Box} from
 * @param {Box} to
 * @param {boolean} isOnRight An upright edge has its caption on the side that has room.
 */
function edge(store, caption, from, to, isOnRight) {
  const [dx, dy] = [Math.sign(to.x - from.x), Math.sign(to.y - from.y)];
  const [x1, y1] = [from.x + dx * (from.width / 2 + 3), from.y + dy * (from.height / 2 + 3)];
  const [x2, y2] = [to.x - dx * (to.width / 2 + 3), to.y - dy * (to.height / 2 + 3)];
  const [aside, anchor] = dx ? [0, "middle"] : isOnRight ? [-12, "end"] : [12, "start"];
  const [x, y, lift] = [(x1 + x2) / 2 + aside, (y1 + y2) / 2, labelHeight(caption) / 2];
  return svg(
    "g",
    { class: `edge ${storeColour(store)}` },
    svg("title", {}, `${caption.title}\nin ${store}`),
    svg("path", { d: `M${x1} ${y1}L${x2} ${y2}${arrowhead({ x: x2, y: y2 }, { x: dx, y: dy })}` }),
    ...captionLines(caption, { x, y: y - (dx ? 12 + lift : 7), anchor }),
    svg("text", { x, y: y + (dx ? 16 : 12 + lift), "text-anchor": anchor, class: "holder" }, holder(store)),
  );
}
