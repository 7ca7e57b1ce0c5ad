// What the summary, the lists and the map are built from.

import { fill, find, html } from "../dom.js";
import { federation, mayHaveGraphs } from "../federation.js";
import { grouped } from "../format.js";
import { blank, failure } from "../notice.js";

/**
 * @typedef {object} Content
 * @property {string} subject
 * @property {string} revision
 * @property {(signal: AbortSignal) => Promise<import("../dom.js").Child[]>} load
 */

/**
 * An element whose content is fetched. While a new revision of the same subject loads, the old one stays in place.
 * @param {string} selector
 * @returns {(content: Content) => void} Does nothing if that is what it has.
 */
export function livePanel(selector) {
  const element = find(selector, HTMLElement);
  /** @type {Content} */
  let wanted = { subject: "", revision: "", load: async () => [] };
  /** @type {AbortController | undefined} */
  let loading;
  let hasFailed = false;

  async function catchUp() {
    // A browser has few connections to a server, and a member that hangs must not take them all.
    loading?.abort();
    const [own, { signal }] = [wanted, (loading = new AbortController())];
    hasFailed = false;
    element.ariaBusy = "true";
    const parts = await own.load(signal).catch((error) => {
      hasFailed ||= !signal.aborted;
      return [failure(error, html("button", { click: catchUp }, "Try again"))];
    });
    if (signal.aborted) return;
    loading = undefined;
    element.ariaBusy = "false";
    fill(element, ...parts);
    if (wanted !== own) catchUp();
  }

  federation.events.addEventListener("change", () => {
    if (hasFailed && !federation.trouble) wanted = { ...wanted, revision: "" };
  });
  return (content) => {
    const isOther = content.subject !== wanted.subject;
    if (!isOther && content.revision === wanted.revision) return;
    wanted = content;
    if (isOther) fill(element, blank("Loading…"));
    // A store that keeps changing would otherwise never be shown.
    if (isOther || !loading) catchUp();
  };
}

/** What the server has drawn, as an image, in which nothing can run. @param {string} drawing @param {string} alt */
export async function picture(drawing, alt) {
  const image = html("img", { src: `data:image/svg+xml,${encodeURIComponent(drawing)}`, alt });
  // Until then it has no height, and the page would jump.
  await image.decode().catch(() => {});
  return html("div", { class: "picture", tabindex: 0 }, image);
}

/** @param {string} title @param {number} total */
export const countedHeading = (title, total) => html("h3", {}, title, html("span", { class: "total" }, grouped(total)));

/** A table that has only its head so far. @param {string} kind Its class. @param {string[]} titles */
export function headedTable(kind, titles) {
  const head = html("tr", {}, ...titles.map((title) => html("th", { scope: "col" }, title)));
  return html("table", { class: `facts ${kind}` }, html("thead", {}, head));
}

/** @param {string} name @param {Record<string, string>} prefixes @returns {import("../sparql/samples.js").Scope} */
export const scopeOf = (name, prefixes) => ({
  prefixes: new Map(Object.entries(prefixes)),
  inGraphs: mayHaveGraphs(name),
});
