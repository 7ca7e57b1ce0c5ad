// What the console knows of the server: its stores, its rules, and what the token allows.
//
// Invariant: while the page is in view, this is at most a few seconds old, or else `trouble` says why.

import { getJson, NoAnswer, Refusal, request, storeRoute } from "./api.js";
import { assignColours, storeColour } from "./colours.js";
import { html } from "./dom.js";

export { storeColour };

/**
 * @typedef {object} Store
 * @property {string} name
 * @property {"local" | "remote"} kind
 * @property {string | number} [version] It changes with the triples.
 * @property {number | null} triples
 * @property {number | null} [graphs] How many named graphs it has, if that is known.
 * @property {boolean} [watch] Only a store that is read from the server's own files has this.
 * @property {import("./api.js").Problem} [problem] Why it no longer follows those files.
 * @property {string} [endpoint]
 * @property {"up" | "down" | "unknown"} [health]
 * @property {number} [requests]
 * @property {number} [failures]
 * @property {string | null} [last_error]
 * @property {{ copied?: string, error?: string }} [mirror]
 * @property {{ state: string, error?: string, patterns: number, complete_to: number, updated?: string }} index
 */
/**
 * @typedef {object} Index
 * @property {{ iri: string, triples: number | null, subjects: { prefixes: string[] } }[]} predicates
 * @property {{ iri: string, instances: { distinct: number | null }, predicates?: string[] }[]} classes
 * @property {Record<string, string>} prefixes As every form of the index declares them.
 */
/**
 * @typedef {object} Access
 * @property {boolean} write
 * @property {boolean} administer
 * @property {boolean} read_only
 * @property {"none" | "valid" | "wrong" | "unneeded"} token
 */

const POLL_MS = 2000;
const PATIENCE_MS = 10_000;

export const federation = {
  /** While the server does not answer, those that it had last. */
  stores: /** @type {Store[]} */ ([]),
  rules: "",
  access: /** @type {Access | undefined} */ (undefined),
  /** Whether the server has answered yet, be it with a refusal. */
  isKnown: false,
  /** Why all this may be out of date. @type {unknown} */
  trouble: undefined,
  /** `change` says that what was fetched about the data may be out of date. `status` follows each look at the server. */
  events: new EventTarget(),
};

/** @type {Map<string, Promise<Index>>} */
const indexes = new Map();
/** One look at a time, so that an older reply never follows a newer one. */
let looks = Promise.resolve();
let poll = 0;

/** @param {string | undefined} name */
export const storeNamed = (name) => federation.stores.find((store) => store.name === name);

/** Whether the store, or without a name any store, may have named graphs. @param {string} [name] */
export const mayHaveGraphs = (name) =>
  federation.stores.some((store) => store.name === (name ?? store.name) && store.graphs !== 0);

/** Differs whenever the store's triples or its index do. @param {Store} store */
export const revision = ({ name, endpoint, version, triples, index }) =>
  JSON.stringify([name, endpoint, version, triples, index.state, index.patterns, index.complete_to, index.updated]);

/** Asks the server again, after something that may have changed the data. */
export const reload = () => (looks = looks.then(() => look(true)));

/** Asks the server whether anything is new. */
export const check = () => (looks = looks.then(() => look(false)));

/** @param {boolean} isChanged */
async function look(isChanged) {
  const contents = () => JSON.stringify([federation.stores.map(revision), federation.rules]);
  const [before, wasInTrouble] = [contents(), federation.trouble !== undefined];
  Object.assign(federation, await news(), { isKnown: true });
  if (isChanged || contents() !== before || (wasInTrouble && !federation.trouble)) {
    if (!federation.trouble) assignColours(federation.stores.map(({ name }) => name));
    indexes.clear();
    federation.events.dispatchEvent(new Event("change"));
  }
  federation.events.dispatchEvent(new Event("status"));
  clearTimeout(poll);
  poll = setTimeout(() => document.hidden || check(), POLL_MS);
}

/** @returns {Promise<Partial<typeof federation>>} */
async function news() {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const get = (/** @type {string} */ route, accept = "application/json") => request(route, accept, { signal });
  // It needs no token, so it has an answer when the others are refused.
  const access = get("access")
    .then((response) => response.json())
    .catch(() => undefined);
  try {
    const [stores, rules] = await Promise.all([
      get("stores?check=true").then((response) => response.json()),
      get("paths", "text/plain").then((response) => response.text()),
    ]);
    return { stores, rules, access: await access, trouble: undefined };
  } catch (error) {
    const trouble = error instanceof Refusal ? error : new NoAnswer(error);
    const isLockedOut = error instanceof Refusal && error.status === 401;
    return { access: await access, trouble, ...(isLockedOut && { stores: [] }) };
  }
}

/** Its classes and predicates. A failure is not remembered. @param {string} name @returns {Promise<Index>} */
export function indexOf(name) {
  const index = indexes.get(name) ?? getJson(storeRoute(name, "index?format=json&patterns=false"));
  indexes.set(name, index);
  index.catch(() => indexes.delete(name));
  return index;
}

/** @param {string} name */
export const storeDot = (name) => html("span", { class: `dot ${storeColour(name)}`, title: name });

/** @param {string} name */
export const storeChip = (name) => html("span", { class: `chip ${storeColour(name)}` }, name);

document.addEventListener("visibilitychange", () => document.hidden || check());
