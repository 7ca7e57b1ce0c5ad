// The queries that a click in Stores runs. They are meant to be edited, so they use prefixed names.
// This module does not touch the page.

import { declaration, shorten } from "./prefixes.js";
import { iriRef } from "./terms.js";

/** @typedef {import("./prefixes.js").Prefixes} Prefixes */
/**
 * The instances of a class, or else resources without one: IRIs with a prefix, blank nodes, or any.
 * @typedef {{ class?: string | null, prefix?: string | null, blank?: boolean }} Group
 */

/** What an index calls every class that is not an IRI. */
const ANONYMOUS_CLASS = "urn:confed:AnonymousClass";

/** @param {Group} group @param {Prefixes} prefixes */
export const membersQuery = (group, prefixes) =>
  group.class
    ? sample(prefixes, (name) => membership("?instance", group, name))
    : sample(prefixes, (name) => ["?subject ?predicate ?object .", ...membership("?subject", group, name)]);

/** @param {string} predicate @param {Prefixes} prefixes @param {Group} [group] That of the subjects. */
export const propertyQuery = (predicate, prefixes, group) =>
  sample(prefixes, (name) => [
    `?subject ${name(predicate)} ?object .`,
    ...(group ? membership("?subject", group, name) : []),
  ]);

/** @param {{ from: string, predicate: string, to: string }} link @param {Prefixes} prefixes */
export function joinQuery({ from, predicate, to }, prefixes) {
  const service = (/** @type {string} */ store) => `SERVICE ${iriRef(`urn:confed:store:${store}`)}`;
  return sample(prefixes, (name) => [
    `${service(from)} { ?subject ${name(predicate)} ?object }`,
    `${service(to)} { ?object ?property ?value }`,
  ]);
}

/** @param {string} variable @param {Group} group @param {(iri: string) => string} name */
function membership(variable, group, name) {
  if (group.class === ANONYMOUS_CLASS) return [`${variable} a ?class .`, "FILTER(!isIRI(?class))"];
  if (group.class) return [`${variable} a ${name(group.class)} .`];
  const untyped = `FILTER NOT EXISTS { ${variable} a ?class }`;
  if (group.prefix) return [`FILTER(STRSTARTS(STR(${variable}), ${JSON.stringify(group.prefix)}))`, untyped];
  return group.blank ? [`FILTER(isBlank(${variable}))`, untyped] : [untyped];
}

/**
 * A query for the first matches of a pattern, which declares the prefixes that it uses.
 * @param {Prefixes} prefixes
 * @param {(name: (iri: string) => string) => string[]} write Gives the pattern's lines.
 */
function sample(prefixes, write) {
  const prologue = new Set();
  const lines = write((iri) => {
    const name = shorten(iri, prefixes);
    if (!name.startsWith("<")) prologue.add(declaration(name.split(":")[0], prefixes));
    return name;
  });
  return `${[...prologue].join("")}SELECT * WHERE {\n  ${lines.join("\n  ")}\n}\nLIMIT 100`;
}
