// Takes a support's triples, starts and ends from the rows of an answer. This module does not touch the page.
//
// Invariant: each term has one spelling, `spelled`'s, so equal terms are equal strings.

import { parseRow, spelled } from "../sparql/terms.js";

/** @typedef {import("../sparql/terms.js").Term} Term */
/** @typedef {import("../drawing/graph.js").Triple} Triple */
/** @typedef {number | Term | undefined} Source A column, a constant, or nothing if the answer does not tell. */
/** @typedef {{ triples: Triple[], starts: Set<string>, ends: Set<string> }} Support */

/**
 * @param {import("../sparql/support.js").SupportPattern[]} patterns
 * @param {string[]} columns
 * @param {boolean} isGraph Then the rows are the triples, and the columns are not the query's variables.
 * @returns {Source[][]} Of the start, the end, the subject, the predicate and the object, for each pattern whose
 *   triples the answer has.
 */
export function sourcesOf(patterns, columns, isGraph) {
  const source = (/** @type {import("../sparql/support.js").Member} */ { variable = "", constant }) =>
    !isGraph && columns.includes(variable) ? columns.indexOf(variable) : constant;
  return patterns
    .map(({ start, end, triple }) => [source(start), source(end), ...(isGraph ? [0, 1, 2] : triple.map(source))])
    .filter((sources) => !sources.slice(2).includes(undefined));
}

/** @param {Source[][]} sources @param {string[]} rows Lines of TSV. @returns {Support} Each triple is there once. */
export function readSupport(sources, rows) {
  /** @type {Map<string, Triple>} */
  const triples = new Map();
  const [starts, ends] = [new Set(), new Set()];
  for (const row of rows) {
    const terms = parseRow(row);
    for (const pattern of sources) {
      const [start, end, s, p, o] = pattern.map((source) => {
        const term = typeof source === "number" ? terms[source] : source;
        return term && spelled(term);
      });
      if (!s || !p || !o) continue;
      triples.set(`${s} ${p} ${o}`, { s, p, o });
      if (start) starts.add(start);
      if (end) ends.add(end);
    }
  }
  return { triples: [...triples.values()], starts, ends };
}

/**
 * The triples that a breadth-first search from the starts meets first, walking either way. Unlike the first rows, they
 * hang together.
 * @param {Support} support
 * @param {number} most
 */
export function nearest({ triples, starts }, most) {
  /** @type {Map<string, Triple[]>} */
  const touching = new Map();
  for (const triple of triples) {
    for (const term of [triple.s, triple.o])
      touching
        .set(term, touching.get(term) ?? [])
        .get(term)
        ?.push(triple);
  }
  /** @type {Set<Triple>} */
  const chosen = new Set();
  const done = new Set();
  for (const seeds of [starts, ...triples.map(({ s }) => [s])]) {
    // A set's iterator also visits what is added meanwhile, so this is the queue.
    const reached = new Set(seeds);
    for (const term of reached) {
      if (done.has(term)) continue;
      done.add(term);
      for (const triple of touching.get(term) ?? []) {
        if (chosen.add(triple).size === most) return [...chosen];
        reached.add(triple.s).add(triple.o);
      }
    }
  }
  return [...chosen];
}
