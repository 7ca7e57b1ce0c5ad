// A colour for each store. Invariant: no two stores share one, and each keeps its own while others come and go.

import { saved } from "./saved.js";

/** Far apart for the eye, and in an order that makes the first few the farthest. */
const HUES = [262, 165, 60, 305, 0, 215, 118];
/** Lightness on light paper and on dark, and chroma. Once the hues are used up, they come again in the next tone. */
const TONES = [
  [0.54, 0.76, 0.16],
  [0.41, 0.88, 0.15],
  [0.52, 0.66, 0.06],
];
/** Each round turns the hues a little further, by a step that never comes back to where it was. */
const TURN = 10 * Math.SQRT2 + 10;

/** Each store with the number of its colour. */
const numbers = saved(localStorage, "colours", /** @type {[string, number][]} */ ([]));
const sheet = new CSSStyleSheet();
document.adoptedStyleSheets.push(sheet);

/** @param {number} number @returns {[string, string]} For light paper and for dark. */
function shades(number) {
  const round = Math.floor(number / HUES.length);
  const [onLight, onDark, chroma] = TONES[round % TONES.length];
  const hue = +(HUES[number % HUES.length] + round * TURN).toFixed(1);
  return [`oklch(${onLight} ${chroma} ${hue})`, `oklch(${onDark} ${Math.min(chroma, 0.13)} ${hue})`];
}

/** Gives each new store the first colour that is free. @param {string[]} names Of all stores. */
export function assignColours(names) {
  const assigned = new Map(numbers.get().filter(([name]) => names.includes(name)));
  const taken = new Set(assigned.values());
  let free = 0;
  for (const name of names.filter((name) => !assigned.has(name))) {
    while (taken.has(free)) free++;
    assigned.set(name, free++);
  }
  numbers.set([...assigned]);
  const rule = (/** @type {number} */ number) => `.store-${number} { --store: light-dark(${shades(number).join()}) }`;
  sheet.replaceSync([...assigned.values()].map(rule).join("\n"));
}

/** The class that sets `--store`. @param {string} name */
export function storeColour(name) {
  const own = numbers.get().find(([known]) => known === name);
  return own ? `store store-${own[1]}` : "store";
}

/** The same colours as a style sheet for the server's pictures, which are drawn on white. */
export const pictureColours = () =>
  numbers
    .get()
    .map(([name, number]) => `[data-store="${CSS.escape(name)}"] { color: ${shades(number)[0]} }`)
    .join("\n");
