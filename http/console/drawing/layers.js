// Sorts a graph into layers, and orders each so that few edges cross: the method of Sugiyama, Tagawa and Toda.
//
// Invariant: nodes lie in the even layers and labels in the odd ones, and an edge has a slot of its own in each layer
// that it passes. So nothing covers a node or a label, and parallel edges stay apart.

import { ranked } from "./ranks.js";

/**
 * The room for a node, a label or a passing edge.
 * @typedef {object} Slot
 * @property {number} layer
 * @property {number} order Its place in the layer.
 * @property {Slot[]} before Its neighbours in the layer before.
 * @property {Slot[]} after Those in the layer after.
 */
/** @typedef {{ slots: Slot[], label: Slot }} Route An edge's slots, from its subject's to its object's. */
/** @typedef {{ layers: Slot[][], nodes: Slot[], routes: Route[] }} Layering */

const SWEEPS = 8;

/** @param {number} count Of nodes. @param {import("./ranks.js").Link[]} links @returns {Layering} */
export function layered(count, links) {
  const nodes = ranked(count, links).map((rank) => slotIn(2 * rank));
  const routes = links.map(({ from, to }) => route(nodes[from], nodes[to]));
  return { layers: untangled(gathered(nodes)), nodes, routes };
}

/** @param {number} layer @returns {Slot} */
const slotIn = (layer) => ({ layer, order: 0, before: [], after: [] });

/** A self-loop goes to its label and back. @param {Slot} from @param {Slot} to @returns {Route} */
function route(from, to) {
  const step = to.layer < from.layer ? -1 : 1;
  const length = Math.max(1, Math.abs(to.layer - from.layer) - 1);
  const slots = [from, ...Array.from({ length }, (_, place) => slotIn(from.layer + step * (place + 1))), to];
  slots.slice(1).forEach((slot, place) => {
    const [first, second] = slot.layer > slots[place].layer ? [slots[place], slot] : [slot, slots[place]];
    first.after.push(second);
    second.before.push(first);
  });
  return { slots, label: slots[1 + 2 * Math.floor(length / 4)] };
}

/** The layers in depth-first order, which keeps unconnected parts apart. @param {Slot[]} nodes */
function gathered(nodes) {
  /** @type {Slot[][]} */
  const layers = Array.from({ length: Math.max(...nodes.map(({ layer }) => layer)) + 2 }, () => []);
  const [seen, stack] = [new Set(), nodes.toReversed()];
  for (let slot = stack.pop(); slot; slot = stack.pop()) {
    if (seen.has(slot)) continue;
    seen.add(slot);
    slot.order = layers[slot.layer].push(slot) - 1;
    stack.push(...[...slot.after, ...slot.before].reverse());
  }
  return layers.filter((layer, place) => layer.length > 0 || place < layers.length - 1);
}

/** Sweeps to and fro, and keeps the best order that it meets. @param {Slot[][]} layers */
function untangled(layers) {
  let [best, fewest] = [layers.map((layer) => [...layer]), crossings(layers)];
  for (let sweep = 0; sweep < SWEEPS && fewest > 0; sweep++) {
    if (sweep % 2 === 0) layers.forEach((layer) => sortBy(layer, "before"));
    else layers.toReversed().forEach((layer) => sortBy(layer, "after"));
    const count = crossings(layers);
    if (count < fewest) [best, fewest] = [layers.map((layer) => [...layer]), count];
  }
  best.forEach(renumber);
  return best;
}

/** @param {Slot[]} layer */
const renumber = (layer) => layer.forEach((slot, place) => (slot.order = place));

/** By the mean place of their neighbours. A slot that has none stays. @param {Slot[]} layer @param {"before" | "after"} side */
function sortBy(layer, side) {
  const mean = (/** @type {Slot} */ slot) => slot[side].reduce((sum, { order }) => sum + order, 0) / slot[side].length;
  const movable = layer.filter((slot) => slot[side].length > 0);
  const sorted = movable.toSorted((a, b) => mean(a) - mean(b));
  movable.forEach(({ order }, place) => (layer[order] = sorted[place]));
  renumber(layer);
}

/** @param {Slot[][]} layers */
function crossings(layers) {
  let count = 0;
  for (const layer of layers) {
    const ends = layer.flatMap(({ after }) => after.map(({ order }) => order).sort((a, b) => a - b));
    for (let second = 1; second < ends.length; second++) {
      for (let first = 0; first < second; first++) if (ends[first] > ends[second]) count++;
    }
  }
  return count;
}
