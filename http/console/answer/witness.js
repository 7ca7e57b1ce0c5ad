// Draws a path of `confed:witness`. It winds to fit the width; each arrow points as its triple is stored.

import { fill, html, svg } from "../dom.js";
import { storeColour } from "../federation.js";
import { clipped, counted } from "../format.js";
import { shorten } from "../sparql/prefixes.js";
import { RDF } from "../sparql/terms.js";

/** @typedef {{ s: string, p: string, o: string, inverse: boolean, store: string }} Step */
/** @typedef {{ x: number, y: number, width: number }} Box Its centre and its width. */
/** @typedef {import("../sparql/prefixes.js").Prefixes} Prefixes */

const MOST_STEPS = 200;
const LONGEST_LABEL = 28;
/** In pixels. The labels are monospaced. */
const CHARACTER = 7.3;
const NODE_HEIGHT = 28;
const ROW_HEIGHT = 84;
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
  const canvas = html("div", { class: "witness" });
  let drawnAt = 0;
  const redraw = () => {
    if (canvas.clientWidth === 0 || canvas.clientWidth === drawnAt) return;
    drawnAt = canvas.clientWidth;
    fill(canvas, drawing(steps.slice(0, MOST_STEPS), prefixes, drawnAt));
  };
  new ResizeObserver(() => requestAnimationFrame(redraw)).observe(canvas);
  const rest = steps.length - MOST_STEPS;
  return html("div", {}, canvas, rest > 0 && html("small", {}, `and ${counted(rest, "more edge")}`));
}

/** @param {Step[]} steps @param {Prefixes} prefixes @param {number} room */
function drawing(steps, prefixes, room) {
  const label = (/** @type {string} */ term) => clipped(shortName(term, prefixes), LONGEST_LABEL);
  const terms = [steps[0].inverse ? steps[0].o : steps[0].s, ...steps.map(({ s, o, inverse }) => (inverse ? s : o))];
  const widths = terms.map((term) => label(term).length * CHARACTER + 24);
  const gap = Math.max(...steps.map(({ p, store }) => Math.max(label(p).length, label(store).length))) * CHARACTER + 20;
  const widest = Math.max(...widths, gap);
  const across = Math.max(1, Math.min(terms.length, Math.floor((room + gap) / (widest + gap))));
  const boxes = widths.map((width, place) => {
    const row = Math.floor(place / across);
    const column = row % 2 === 0 ? place % across : across - 1 - (place % across);
    return { x: widest / 2 + 1 + column * (widest + gap), y: MARGIN + NODE_HEIGHT / 2 + row * ROW_HEIGHT, width };
  });
  const width = across === 1 ? widest / 2 + Math.max(widest / 2, gap) + 2 : across * (widest + gap) - gap + 2;
  const height = boxes[steps.length].y + NODE_HEIGHT / 2 + MARGIN;
  const edges = steps.map((step, place) => {
    const [from, to] = step.inverse ? [boxes[place + 1], boxes[place]] : [boxes[place], boxes[place + 1]];
    return edge(step, label(step.p), from, to, from.x > width / 2);
  });
  const nodes = terms.map((term, place) => node(term, label(term), boxes[place], place % steps.length === 0));
  const told = steps.map(({ s, p, o, store }) => `${label(s)} ${label(p)} ${label(o)}, in ${store}`).join("; ");
  return svg("svg", { width, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": told }, ...edges, ...nodes);
}

/** An IRI that has no prefix is known by its last part. @param {string} term @param {Prefixes} prefixes */
function shortName(term, prefixes) {
  const name = term.startsWith("<") ? shorten(term.slice(1, -1), prefixes) : term;
  return name.replace(/^<.*([/#][^/#]+)>$/, "…$1");
}

/** @param {string} term @param {string} label @param {Box} box @param {boolean} isEnd */
function node(term, label, { x, y, width }, isEnd) {
  const rx = term.startsWith('"') ? 3 : NODE_HEIGHT / 2;
  return svg(
    "g",
    { class: isEnd ? "node end" : "node" },
    svg("title", {}, term),
    svg("rect", { x: x - width / 2, y: y - NODE_HEIGHT / 2, width, height: NODE_HEIGHT, rx }),
    svg("text", { x, y: y + 4, "text-anchor": "middle" }, label),
  );
}

/**
 * @param {Step} step
 * @param {string} label
 * @param {Box} from
 * @param {Box} to
 * @param {boolean} isOnRight An upright edge has its label on the side that has room.
 */
function edge({ p, store }, label, from, to, isOnRight) {
  const [dx, dy] = [Math.sign(to.x - from.x), Math.sign(to.y - from.y)];
  const [x1, y1] = [from.x + dx * (from.width / 2 + 3), from.y + dy * (NODE_HEIGHT / 2 + 3)];
  const [x2, y2] = [to.x - dx * (to.width / 2 + 3), to.y - dy * (NODE_HEIGHT / 2 + 3)];
  const barb = (/** @type {number} */ side) => `${x2 - 7 * dx + side * dy} ${y2 - 7 * dy + side * dx}`;
  const [aside, anchor] = dx ? [0, "middle"] : isOnRight ? [-12, "end"] : [12, "start"];
  const [y, at] = [(y1 + y2) / 2, { x: (x1 + x2) / 2 + aside, "text-anchor": anchor }];
  return svg(
    "g",
    { class: `edge ${storeColour(store)}` },
    svg("title", {}, `${p} in ${store}`),
    svg("path", { d: `M${x1} ${y1}L${x2} ${y2}M${barb(4.5)}L${x2} ${y2}L${barb(-4.5)}` }),
    svg("text", { ...at, y: y - (dx ? 8 : 3) }, label),
    svg("text", { ...at, y: y + (dx ? 16 : 12), class: "holder" }, clipped(store, LONGEST_LABEL)),
  );
}
