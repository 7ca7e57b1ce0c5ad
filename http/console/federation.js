// What the console knows of the stores, and the colour that each has in every view.

import { getJson, request, storeRoute } from "./api.js";
import { html } from "./dom.js";

/**
 * @typedef {object} Store
 * @property {string} name
 * @property {string} kind
 * @property {string} [endpoint]
 * @property {string} [error] Why it no longer follows its files.
 * @property {{ error?: string }} [mirror]
 * @property {number | null} triples
 * @property {{ state: string, error?: string, patterns: number, complete_to: number, updated?: string }} index
 */
/**
 * @typedef {object} Index
 * @property {{ iri: string, triples: number | null, subjects: { prefixes: string[] } }[]} predicates
 * @property {{ iri: string, instances: { distinct: number | null } }[]} classes
 * @property {Record<string, string>} prefixes As every form of the index declares them.
 */

const COLOURS = 8;
const POLL_MS = 2000;

export const federation = {
  stores: /** @type {Store[]} */ ([]),
  rules: "",
  /** Why the stores are not known. @type {unknown} */
  trouble: undefined,
  /** It has a `change` event. */
  events: new EventTarget(),
};

/** @type {Map<string, Promise<Index>>} */
const indexes = new Map();
let poll = 0;

/** Asks the server again, and goes on asking while an index is being built. */
export async function reload() {
  clearTimeout(poll);
  try {
    const stored = request("paths", "text/plain").then((response) => response.text());
    const [stores, rules] = await Promise.all([getJson("stores"), stored]);
    Object.assign(federation, { stores, rules, trouble: undefined });
  } catch (trouble) {
    Object.assign(federation, { stores: [], rules: "", trouble });
  }
  indexes.clear();
  federation.events.dispatchEvent(new Event("change"));
  if (federation.stores.some(({ index }) => index.state === "building")) poll = setTimeout(watch, POLL_MS);
}

/** Leaves the page alone until a store's state has changed. */
async function watch() {
  const states = (/** @type {Store[]} */ stores) => stores.map(({ name, index }) => [name, index.state]).join();
  const isSame = states(await getJson("stores").catch(() => [])) === states(federation.stores);
  clearTimeout(poll);
  if (isSame) poll = setTimeout(watch, POLL_MS);
  else reload();
}

/** Its classes and predicates. @param {string} name @returns {Promise<Index>} */
export function indexOf(name) {
  const index = indexes.get(name) ?? getJson(storeRoute(name, "index?format=json&patterns=false"));
  indexes.set(name, index);
  return index;
}

/** The class that sets `--store`. @param {string} name */
export function storeColour(name) {
  const place = federation.stores.findIndex((store) => store.name === name);
  return place < 0 ? "store" : `store store-${place % COLOURS}`;
}

/** @param {string} name */
export const storeDot = (name) => html("span", { class: `dot ${storeColour(name)}`, title: name });

/** @param {string} name */
export const storeChip = (name) => html("span", { class: `chip ${storeColour(name)}` }, name);
