// What a store's index says that it holds: classes, predicates and patterns.
//
// Invariant: all are spelled with the prefixes that the server chose, since it is the server that draws the patterns.

import { lines, request, storeRoute } from "./api.js";
import { fill, html, meter } from "./dom.js";
import { code } from "./editor/highlight.js";
import { indexOf } from "./federation.js";
import { grouped } from "./format.js";
import { blank, failure } from "./notice.js";
import { shorten } from "./sparql/prefixes.js";
import { iriRef } from "./sparql/terms.js";

/** @typedef {import("./sparql/prefixes.js").Prefixes} Prefixes */

/** So many lines of a list are put on the page at a time. */
const PORTION = 200;

/** @param {string} store @param {number} patternCount @param {import("./stores.js").TryOut} tryOut */
export async function contents(store, patternCount, tryOut) {
  const [index, drawn] = await Promise.all([indexOf(store), picture(store)]);
  const { classes, predicates } = index;
  const prefixes = new Map(Object.entries(index.prefixes));
  const sample = (/** @type {string} */ pattern) =>
    tryOut({ text: `SELECT * WHERE {\n  ${pattern}\n}\nLIMIT 100\n`, store });
  const instances = classes.map(({ iri, instances }) => ({ iri, count: instances.distinct }));
  const uses = predicates.map(({ iri, triples }) => ({ iri, count: triples }));
  const terms = html(
    "div",
    { class: "terms" },
    ranking("Classes", instances, prefixes, (iri) => sample(`?instance a ${iriRef(iri)}`)),
    ranking("Predicates", uses, prefixes, (iri) => sample(`?subject ${iriRef(iri)} ?object`)),
  );
  return [terms, patterns(store, patternCount, drawn)];
}

/**
 * @param {string} title
 * @param {{ iri: string, count: number | null }[]} entries
 * @param {Prefixes} prefixes
 * @param {(iri: string) => void} sample
 */
function ranking(title, entries, prefixes, sample) {
  const ranked = entries.toSorted((a, b) => (b.count ?? 0) - (a.count ?? 0));
  const list = inPortions(ranked, ({ iri, count }) =>
    html(
      "button",
      { title: iri, click: () => sample(iri) },
      html("code", {}, shorten(iri, prefixes)),
      meter((count ?? 0) / (ranked[0].count ?? 1)),
      html("small", {}, count === null ? "" : grouped(count)),
    ),
  );
  const none = ranked.length === 0 && html("p", {}, "None.");
  return html("div", {}, html("h3", {}, title), html("div", { class: "choices" }, list, none));
}

/**
 * The picture, which has only the commonest, or in its place a list of all.
 * @param {string} store
 * @param {number} count
 * @param {HTMLElement} drawn
 */
function patterns(store, count, drawn) {
  const listed = html("div", { class: "listing", hidden: true }, blank("Loading…"));
  const offer = `List all ${grouped(count)}`;
  const toggle = html("button", {}, offer);
  const load = () =>
    patternLines(store).then(
      (all) => fill(listed, inPortions(all, code)),
      (error) => fill(listed, failure(error)),
    );
  toggle.addEventListener("click", load, { once: true });
  toggle.addEventListener("click", () => {
    [drawn.hidden, listed.hidden] = [listed.hidden, drawn.hidden];
    toggle.textContent = listed.hidden ? offer : "Draw the commonest";
  });
  return html("div", { class: "patterns" }, html("header", {}, html("h3", {}, "Patterns"), toggle), drawn, listed);
}

/** As an image, in which nothing can run. @param {string} store */
async function picture(store) {
  const drawing = await (await request(storeRoute(store, "index"), "image/svg+xml")).text();
  const src = `data:image/svg+xml,${encodeURIComponent(drawing)}`;
  return html("div", { class: "picture", tabindex: 0 }, html("img", { src, alt: `The patterns of ${store}` }));
}

/** Each pattern as SPARQL: the indented lines of the index's text that start with a variable. @param {string} store */
async function patternLines(store) {
  const found = [];
  for await (const batch of lines(await request(storeRoute(store, "index?format=text&all=true"), "text/plain"))) {
    for (const line of batch) if (line.startsWith("  ?")) found.push(line.trim());
  }
  return found;
}

/**
 * A list that ends in a button for its next portion.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => HTMLElement} draw
 */
function inPortions(items, draw) {
  const shown = html("div", {});
  const more = html("button", { class: "more quiet" });
  const extend = () => {
    shown.append(...items.slice(shown.children.length, shown.children.length + PORTION).map(draw));
    const rest = items.length - shown.children.length;
    more.textContent = `Show ${rest > PORTION ? `${PORTION} of ` : ""}${grouped(rest)} more`;
    more.hidden = rest === 0;
  };
  more.addEventListener("click", extend);
  extend();
  return html("div", {}, shown, more);
}
