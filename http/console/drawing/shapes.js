// What the pictures of a witness and of a support share. Terms are spelled as in N-Triples or TSV.

import { isolated, withControlsShown } from "../direction.js";
import { fill, html, svg } from "../dom.js";
import { clipped, truncated } from "../format.js";
import { labelOf, wantLabels } from "../labels.js";
import { shorten } from "../sparql/prefixes.js";
import { irisAmong, parseTerm } from "../sparql/terms.js";

/** @typedef {{ x: number, y: number }} Point */
/** @typedef {Point & { width: number, height: number }} Box Its centre and its size. */
/** @typedef {{ name: string, label: string, title: string }} Caption A label, if not empty, stands above the name. */
/** @typedef {import("../sparql/prefixes.js").Prefixes} Prefixes */

export const LONGEST_LINE = 28;
/** In pixels. The text is monospaced. */
const CHARACTER = 7.3;
const LINE_HEIGHT = 14;
const NODE_HEIGHT = 28;
/** These take the room of two characters. */
const WIDE = /[\p{sc=Han}\p{sc=Hangul}\u3000-\u30ff\uff01-\uff60\p{Emoji_Presentation}]/gu;

/** An IRI that has no prefix is known by its last part. @param {string} term @param {Prefixes} prefixes */
function nameOf(term, prefixes) {
  const short = (/** @type {string} */ iri) => shorten(iri.slice(1, -1), prefixes).replace(/^<.*([/#][^/#]+)>$/, "…$1");
  const name = clipped(withControlsShown(term.replace(/(?<=^|"\^\^)<[^<>"]*>$/, short)), LONGEST_LINE);
  return name.replace(/(?<=^").*(?=")/s, isolated);
}

/** @param {string} term @param {Prefixes} prefixes @returns {Caption} */
export function captionOf(term, prefixes) {
  const [label = ""] = irisAmong([parseTerm(term)]).map(labelOf);
  const title = `${withControlsShown(term)}\n${isolated(label)}`.trimEnd();
  return { name: nameOf(term, prefixes), label: isolated(truncated(label, LONGEST_LINE)), title };
}

/** What a screen reader says. @param {Caption} caption */
export const spoken = ({ name, label }) => label || name;

/** @param {string} text */
export const textWidth = (text) => text.replace(WIDE, "xx").length * CHARACTER;

/** @param {Caption} caption @param {string} [tag] */
export const captionWidth = ({ name, label }, tag) =>
  Math.max(textWidth(tag ? `${tag} ${name}` : name), textWidth(label));

/** What its label adds to a caption's height. @param {Caption} caption */
export const labelHeight = ({ label }) => (label ? LINE_HEIGHT : 0);

/** @param {Caption} caption @param {string} [tag] */
export const nodeSize = (caption, tag) => ({
  width: captionWidth(caption, tag) + 24,
  height: NODE_HEIGHT + labelHeight(caption),
});

/**
 * The label has an element of its own, so its direction of writing does not reach the name.
 * @param {Caption} caption
 * @param {Point & { anchor?: string }} centre
 * @param {string} [tag] A word before the name.
 */
export function captionLines(caption, { x, y, anchor = "middle" }, tag) {
  const at = (/** @type {number} */ side) => ({
    x,
    y: y + 4 + (side * labelHeight(caption)) / 2,
    "text-anchor": anchor,
  });
  return [
    svg("text", { ...at(1), class: "name" }, tag && svg("tspan", { class: "tag" }, `${tag} `), caption.name),
    caption.label && svg("text", { ...at(-1), class: "label" }, caption.label),
  ];
}

/**
 * @param {string} term
 * @param {Caption} caption
 * @param {Box} box
 * @param {boolean} isEnd Whether a path starts or ends here.
 * @param {string} [tag] A word before the name.
 */
export function node(term, caption, { x, y, width, height }, isEnd, tag) {
  const rx = /^(<|_:)/.test(term) ? NODE_HEIGHT / 2 : 3;
  return svg(
    "g",
    { class: `node${isEnd ? " end" : ""}${term.startsWith("_:") ? " unnamed" : ""}` },
    svg("title", {}, caption.title),
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx }),
    ...captionLines(caption, { x, y }, tag),
  );
}

/** As path data. @param {Point} tip @param {Point} heading Of length 1. */
export function arrowhead({ x, y }, { x: dx, y: dy }) {
  const barb = (/** @type {number} */ side) => `${x - 7 * dx + side * dy} ${y - 7 * dy - side * dx}`;
  return `M${barb(4.5)}L${x} ${y}L${barb(-4.5)}`;
}

/**
 * An element whose picture is drawn when it is shown, and again when its width changes or labels come.
 * @param {import("../dom.js").Attributes} attributes
 * @param {{ s: string, p: string, o: string }[]} triples Those that it shows.
 * @param {(room: number) => Element} draw
 * @param {(canvas: HTMLElement) => void} [onDrawn]
 */
export function fittedCanvas(attributes, triples, draw, onDrawn) {
  const iris = irisAmong(triples.flatMap(({ s, p, o }) => [s, p, o].map(parseTerm)));
  const canvas = html("div", attributes);
  let drawnAt = 0;
  const redraw = () => {
    fill(canvas, draw(drawnAt));
    onDrawn?.(canvas);
  };
  const fit = () => {
    // Unlike the width of the content, this one does not change when the picture brings a scroll bar.
    if (canvas.offsetWidth === 0 || canvas.offsetWidth === drawnAt) return;
    drawnAt = canvas.offsetWidth;
    redraw();
    wantLabels(canvas, iris, redraw);
  };
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(canvas);
  return canvas;
}
