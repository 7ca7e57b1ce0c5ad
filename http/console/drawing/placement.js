// Gives each slot its place, in pixels. Layers follow each other *along* the picture, and each lies *across* it.
//
// Invariant: slots keep their order and do not overlap.

/** @typedef {import("./layers.js").Slot} Slot */
/** @typedef {{ along: number, across: number }} Pair A point or a size. */
/**
 * @typedef {object} Placement
 * @property {Pair} size Of the picture.
 * @property {(slot: Slot) => Pair} sizeOf
 * @property {(slot: Slot) => Pair} centreOf
 * @property {number[]} depths The size of each layer, along.
 */

const MARGIN = 14;
/** Between the slots of a layer. */
const SPACING = 16;
/** Between layers. The gap grows with the distance that edges go sideways in it. */
const [LEAST_GAP, MOST_GAP] = [22, 90];
const SWEEPS = 12;

/** @param {Slot[][]} layers @param {(slot: Slot) => Pair} sizeOf @returns {Placement} */
export function placed(layers, sizeOf) {
  const offsets = layers.map((layer) => packed(layer.map((slot) => sizeOf(slot).across)));
  const places = offsets.map((layer) => layer.map((offset) => offset - (layer.at(-1) ?? 0) / 2));
  const across = (/** @type {Slot} */ { layer, order }) => places[layer][order];
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const isBack = sweep % 2 === 1;
    for (const layer of isBack ? [...layers.keys()].reverse() : layers.keys()) {
      const wishes = layers[layer].map((slot) => {
        const [behind, ahead] = isBack ? [slot.after, slot.before] : [slot.before, slot.after];
        return median((behind.length > 0 ? behind : ahead).map(across));
      });
      places[layer] = nearest(wishes, offsets[layer]);
    }
  }

  const edge = (/** @type {number} */ side) =>
    layers.flat().reduce((most, slot) => Math.max(most, side * across(slot) + sizeOf(slot).across / 2), -Infinity);
  const shift = edge(-1) + MARGIN;
  const depths = layers.map((layer) => Math.max(0, ...layer.map((slot) => sizeOf(slot).along)));
  let end = MARGIN;
  const middles = layers.map((layer, place) => {
    const sideways = layer.flatMap((slot) => slot.before.map((other) => Math.abs(across(slot) - across(other))));
    if (place > 0) end += Math.min(LEAST_GAP + Math.max(0, ...sideways) / 8, MOST_GAP);
    end += depths[place];
    return end - depths[place] / 2;
  });
  return {
    size: { along: end + MARGIN, across: shift + edge(1) + MARGIN },
    sizeOf,
    centreOf: (slot) => ({ along: middles[slot.layer], across: across(slot) + shift }),
    depths,
  };
}

/** The centres of things that lie as close as they may, the first at 0. @param {number[]} sizes */
function packed(sizes) {
  let centre = 0;
  return sizes.map((size, place) => (place === 0 ? 0 : (centre += (sizes[place - 1] + size) / 2 + SPACING)));
}

/** @param {number[]} numbers */
function median(numbers) {
  const [sorted, middle] = [numbers.toSorted((a, b) => a - b), (numbers.length - 1) / 2];
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/**
 * The places nearest to the wishes that are no closer together than the offsets. Neighbours that would be closer move
 * as a block, to the mean of their wishes.
 * @param {number[]} wishes
 * @param {number[]} offsets
 */
function nearest(wishes, offsets) {
  /** @type {{ sum: number, count: number }[]} */
  const blocks = [];
  wishes.forEach((wish, place) => {
    const block = { sum: wish - offsets[place], count: 1 };
    for (let last = blocks.at(-1); last && last.sum / last.count > block.sum / block.count; last = blocks.at(-1)) {
      block.sum += last.sum;
      block.count += last.count;
      blocks.pop();
    }
    blocks.push(block);
  });
  return blocks.flatMap(({ sum, count }) => Array(count).fill(sum / count)).map((at, place) => at + offsets[place]);
}
