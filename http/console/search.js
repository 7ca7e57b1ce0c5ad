// Finds resources by name, as the words are typed.

import { briefIri } from "./answer/cell.js";
import { remarks, request } from "./api.js";
import { boxed } from "./direction.js";
import { fill, find, html } from "./dom.js";
import { federation, mayHaveGraphs, storeChip } from "./federation.js";
import { counted, truncated } from "./format.js";
import { here, stay } from "./history.js";
import { blank, failure, remark } from "./notice.js";
import { predeclared } from "./predeclared.js";
import { resourceQuery, searchQuery } from "./sparql/samples.js";

/** @typedef {{ term: string, text: string, predicate: string, store: string, label?: string | null }} Hit */

const FIRST_HITS = 20;
const PAUSE_MS = 200;
const LONGEST_TEXT = 240;
const INVITATION = "Find a resource by its name, or by any other text that it has. The last word may be unfinished.";
const NO_HITS = "Nothing with an IRI has a text with all these words. The rows of a table have no IRI.";

const field = find("#search-view input", HTMLInputElement);
const hits = find("#hits", HTMLElement);

/** The words that the hits are for, while those are up to date. @type {string | undefined} */
let searched;
let limit = FIRST_HITS;
let running = new AbortController();
let pause = 0;
/** @type {import("./stores.js").TryOut} */
let tryOut;

/** @param {string} words Those of the address. @param {import("./stores.js").TryOut} run */
export function showSearch(words, run) {
  tryOut = run;
  clearTimeout(pause);
  field.value = words;
  if (words.trim() !== searched) search();
}

export const focusSearch = () => field.focus();

async function search() {
  clearTimeout(pause);
  if (here().view !== "search") return;
  stay({ view: "search", words: field.value });
  running.abort();
  const { signal } = (running = new AbortController());
  const words = (searched = field.value.trim());
  hits.ariaBusy = "true";
  const content = words ? await found(words, signal).catch((error) => [failure(error)]) : [blank(INVITATION)];
  if (signal.aborted) return;
  hits.ariaBusy = "false";
  fill(hits, ...content);
}

/** @param {string} words @param {AbortSignal} signal */
async function found(words, signal) {
  // One more than is shown tells whether those are all.
  const body = new URLSearchParams({ q: words, limit: String(limit + 1) });
  const response = await request("search", "application/json", { method: "POST", body, signal });
  /** @type {Hit[]} */
  const all = await response.json();
  const notes = remarks(response).map(remark);
  if (all.length === 0) return [...notes, blank(NO_HITS), asQuery(words, "more primary")];
  const prefixes = await predeclared();
  const hasMore = all.length > limit;
  const more = () => {
    limit *= 5;
    search();
  };
  return [
    html("h3", { role: "status" }, hasMore ? `The best ${counted(limit, "hit")}` : counted(all.length, "hit")),
    ...notes,
    html("div", { class: "choices" }, ...all.slice(0, limit).map((hit) => hitLine(hit, prefixes))),
    hasMore && html("button", { class: "more quiet", click: more }, "Show more"),
    asQuery(words, "more quiet"),
  ];
}

/** A hit has to have an IRI, which a table's rows lack. @param {string} words @param {string} style */
function asQuery(words, style) {
  const click = () => tryOut({ text: searchQuery(words, mayHaveGraphs()) });
  return html("button", { class: style, click }, "Look in the rows of tables too");
}

/** @param {Hit} hit @param {import("./sparql/prefixes.js").Prefixes} prefixes */
function hitLine({ term, text, predicate, store, label }, prefixes) {
  const click = () => tryOut({ text: resourceQuery(term, { prefixes: new Map(), inGraphs: mayHaveGraphs() }) });
  return html(
    "button",
    { class: text === label ? "hit by-label" : "hit", click, "data-key": term },
    boxed(truncated(text, LONGEST_TEXT)),
    storeChip(store),
    briefIri(term, prefixes),
    html("small", {}, briefIri(predicate, prefixes)),
  );
}

field.addEventListener("input", () => {
  limit = FIRST_HITS;
  clearTimeout(pause);
  pause = setTimeout(search, PAUSE_MS);
});
find("#search-view form", HTMLElement).addEventListener("submit", (event) => {
  event.preventDefault();
  search();
});
federation.events.addEventListener("change", () => {
  searched = undefined;
  if (!federation.trouble) search();
});
