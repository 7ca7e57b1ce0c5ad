// Draws triples as a graph in layers, from left to right or from top to bottom, whichever suits the width.

import { svg } from "../dom.js";
import { curve, roomForPorts } from "./curves.js";
import { layered } from "./layers.js";
import { placed } from "./placement.js";
import { captionLines, captionOf, captionWidth, labelHeight, node, nodeSize } from "./shapes.js";

/** @typedef {{ s: string, p: string, o: string }} Triple */
/** @typedef {import("./placement.js").Pair} Pair */
/** @typedef {import("./layers.js").Slot} Slot */

/** In pixels. */
const LABEL_HEIGHT = 16;
const LABEL_PADDING = 6;
/** What a self-loop's turn takes from its label's slot, on either side. */
const TURN = 8;

/**
 * @param {Triple[]} triples At least one. Cycles are opened at a start, if there is one.
 * @param {(term: string) => string | undefined} tagOf The words that mark a node as a "start" or an end.
 * @param {import("../sparql/prefixes.js").Prefixes} prefixes
 * @param {number} room The width that needs no scrolling.
 */
export function drawGraph(triples, tagOf, prefixes, room) {
  const all = [...new Set(triples.flatMap(({ s, o }) => [s, o]))];
  const terms = [...new Set([...all.filter((term) => tagOf(term)?.startsWith("start")), ...all])];
  const links = triples.map(({ s, o }) => ({ from: terms.indexOf(s), to: terms.indexOf(o) }));
  const { layers, nodes, routes } = layered(terms.length, links);
  const nodeCaptions = terms.map((term) => captionOf(term, prefixes));
  const edgeCaptions = triples.map(({ p }) => captionOf(p, prefixes));
  const nodeSizes = terms.map((term, place) => nodeSize(nodeCaptions[place], tagOf(term)));
  const edgeSizes = edgeCaptions.map((caption) => ({
    width: captionWidth(caption) + LABEL_PADDING,
    height: LABEL_HEIGHT + labelHeight(caption),
  }));

  const layout = (/** @type {boolean} */ isUpright) => {
    /** @type {(size: { width: number, height: number }, extra?: number) => Pair} */
    const size = ({ width, height }, extra = 0) =>
      isUpright ? { along: height + extra, across: width } : { along: width + extra, across: height };
    /** @type {Map<Slot, Pair>} */
    const sizes = new Map();
    nodes.forEach((slot, place) => {
      const { along, across } = size(nodeSizes[place]);
      sizes.set(slot, { along, across: Math.max(across, roomForPorts(slot)) });
    });
    routes.forEach(({ label }, place) => {
      const isLoop = links[place].from === links[place].to;
      sizes.set(label, size(edgeSizes[place], isLoop ? 2 * TURN : 0));
    });
    const placement = placed(layers, (slot) => sizes.get(slot) ?? { along: 0, across: 0 });
    const point = (/** @type {Pair} */ { along, across }) =>
      isUpright ? { x: across, y: along } : { x: along, y: across };
    return { placement, point, corner: point(placement.size) };
  };
  const [level, upright] = [layout(false), layout(true)];
  const { placement, point, corner } = level.corner.x <= Math.max(room, upright.corner.x) ? level : upright;

  const edges = routes.map(({ slots, label }, place) => {
    const [{ x, y }, { width, height }] = [point(placement.centreOf(label)), edgeSizes[place]];
    return svg(
      "g",
      { class: "edge" },
      svg("title", {}, edgeCaptions[place].title),
      svg("path", { d: curve(slots, placement, point) }),
      svg("rect", { x: x - width / 2, y: y - height / 2, width, height }),
      ...captionLines(edgeCaptions[place], { x, y }),
    );
  });
  const shapes = terms.map((term, place) => {
    const { x: width, y: height } = point(placement.sizeOf(nodes[place]));
    const [box, tag] = [{ ...point(placement.centreOf(nodes[place])), width, height }, tagOf(term)];
    return node(term, nodeCaptions[place], box, tag !== undefined, tag);
  });
  return svg("svg", { width: Math.ceil(corner.x), height: Math.ceil(corner.y), role: "img" }, ...edges, ...shapes);
}
