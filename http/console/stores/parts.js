// What the summary, the lists and the map are built from.

import { request } from "../api.js";
import { fill, html } from "../dom.js";
import { grouped } from "../format.js";
import { blank, failure } from "../notice.js";

/** @typedef {import("../dom.js").Child} Child */

/** So many lines of a list are put on the page at a time. */
const PORTION = 200;

/** An element that waits for its content, or says why that failed. @param {Promise<Child[]>} content */
export function awaited(content) {
  const element = html("div", {}, blank("Loading…"));
  content.then(
    (parts) => fill(element, ...parts),
    (error) => fill(element, failure(error)),
  );
  return element;
}

/** What the server draws, as an image, in which nothing can run. @param {string} route @param {string} alt */
export async function picture(route, alt) {
  const drawing = await (await request(route, "image/svg+xml")).text();
  const src = `data:image/svg+xml,${encodeURIComponent(drawing)}`;
  return html("div", { class: "picture", tabindex: 0 }, html("img", { src, alt }));
}

/**
 * A list that ends in a button for its next portion.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => HTMLElement} draw
 * @param {HTMLElement} list The element that they are added to.
 */
export function inPortions(items, draw, list = html("div", {})) {
  const more = html("button", { class: "more quiet" });
  let shown = 0;
  const extend = () => {
    list.append(...items.slice(shown, (shown += PORTION)).map(draw));
    const rest = items.length - shown;
    more.textContent = `Show ${rest > PORTION ? `${PORTION} of ` : ""}${grouped(rest)} more`;
    more.hidden = rest <= 0;
  };
  more.addEventListener("click", extend);
  extend();
  return html("div", {}, list, more);
}

/** A table that has only its head so far. @param {string} kind Its class. @param {string[]} titles */
export function headedTable(kind, titles) {
  const head = html("tr", {}, ...titles.map((title) => html("th", { scope: "col" }, title)));
  return html("table", { class: `facts ${kind}` }, html("thead", {}, head));
}
