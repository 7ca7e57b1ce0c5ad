// What the pictures of a witness and of a support share. Terms are spelled as in N-Triples or TSV.

import { fill, html, svg } from "../dom.js";
import { clipped } from "../format.js";
import { shorten } from "../sparql/prefixes.js";

/** @typedef {{ x: number, y: number }} Point */
/** @typedef {Point & { width: number, height?: number }} Box Its centre and its size. */
/** @typedef {import("../sparql/prefixes.js").Prefixes} Prefixes */

export const LONGEST_LABEL = 28;
/** In pixels. The labels are monospaced. */
const CHARACTER = 7.3;
export const NODE_HEIGHT = 28;
/** These take the room of two characters. */
const WIDE = /[\p{sc=Han}\p{sc=Hangul}\u3000-\u30ff\uff01-\uff60\p{Emoji_Presentation}]/gu;

/** An IRI that has no prefix is known by its last part. @param {string} term @param {Prefixes} prefixes */
export function labelOf(term, prefixes) {
  const short = (/** @type {string} */ iri) => shorten(iri.slice(1, -1), prefixes).replace(/^<.*([/#][^/#]+)>$/, "…$1");
  return clipped(term.replace(/(?<=^|"\^\^)<[^<>"]*>$/, short), LONGEST_LABEL);
}

/** @param {string} text */
export const textWidth = (text) => text.replace(WIDE, "xx").length * CHARACTER;

/** @param {string} label @param {string} [tag] */
export const nodeWidth = (label, tag) => textWidth(tag ? `${tag} ${label}` : label) + 24;

/**
 * @param {string} term
 * @param {string} label
 * @param {Box} box
 * @param {boolean} isEnd Whether a path starts or ends here.
 * @param {string} [tag] A word before the label.
 */
export function node(term, label, { x, y, width, height = NODE_HEIGHT }, isEnd, tag) {
  const rx = /^(<|_:)/.test(term) ? NODE_HEIGHT / 2 : 3;
  return svg(
    "g",
    { class: `node${isEnd ? " end" : ""}${term.startsWith("_:") ? " unnamed" : ""}` },
    svg("title", {}, term),
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx }),
    svg("text", { x, y: y + 4, "text-anchor": "middle" }, tag && svg("tspan", { class: "tag" }, `${tag} `), label),
  );
}

/** As path data. @param {Point} tip @param {Point} heading Of length 1. */
export function arrowhead({ x, y }, { x: dx, y: dy }) {
  const barb = (/** @type {number} */ side) => `${x - 7 * dx + side * dy} ${y - 7 * dy - side * dx}`;
  return `M${barb(4.5)}L${x} ${y}L${barb(-4.5)}`;
}

/**
 * An element whose picture is drawn when it is shown, and again when its width changes.
 * @param {import("../dom.js").Attributes} attributes
 * @param {(room: number) => Element} draw
 * @param {(canvas: HTMLElement) => void} [onDrawn]
 */
export function fittedCanvas(attributes, draw, onDrawn) {
  const canvas = html("div", attributes);
  let drawnAt = 0;
  const redraw = () => {
    // Unlike the width of the content, this one does not change when the picture brings a scroll bar.
    if (canvas.offsetWidth === 0 || canvas.offsetWidth === drawnAt) return;
    drawnAt = canvas.offsetWidth;
    fill(canvas, draw(drawnAt));
    onDrawn?.(canvas);
  };
  new ResizeObserver(() => requestAnimationFrame(redraw)).observe(canvas);
  return canvas;
}
