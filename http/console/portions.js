// Long lists, put on the page a portion at a time.

import { html } from "./dom.js";
import { focusOn } from "./focus.js";
import { grouped } from "./format.js";

const PORTION = 200;

/** How far each list has been opened, so that it is as long when it is drawn again. @type {Map<string, number>} */
const opened = new Map();

/**
 * A list that ends in a button for its next portion.
 * @template T
 * @param {string} key Tells it from every other list.
 * @param {T[]} items
 * @param {(item: T) => HTMLElement} draw
 * @param {{ list?: HTMLElement, portion?: number }} options `list` is the element that the items are added to.
 */
export function inPortions(key, items, draw, { list = html("div", {}), portion = PORTION } = {}) {
  const more = html("button", { class: "more quiet", "data-key": key });
  let shown = 0;
  const extendTo = (/** @type {number} */ end) => {
    const added = items.slice(shown, (shown = end)).map(draw);
    for (const element of added) list.append(element);
    const next = Math.min(portion, items.length - shown);
    more.textContent = `Show ${next} more · ${grouped(shown)} of ${grouped(items.length)} shown`;
    more.hidden = next <= 0;
    return added;
  };
  more.addEventListener("click", () => {
    const [first] = extendTo(shown + portion);
    opened.set(key, shown);
    focusOn(first.querySelector("button") ?? first);
  });
  extendTo(opened.get(key) ?? portion);
  return html("div", {}, list, more);
}
