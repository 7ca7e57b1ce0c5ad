// The queries that a click runs. They are meant to be edited, so they use prefixed names.
// This module does not touch the page.
//
// An index describes all graphs of a store as one. So where a store may have named graphs, each triple pattern is
// looked for in the default graph and in any other, by itself: a resource's class may be in one, and its name in another.

import { declaration, prologue, shorten } from "./prefixes.js";
import { iriRef } from "./terms.js";

/** @typedef {import("./prefixes.js").Prefixes} Prefixes */
/** @typedef {{ prefixes: Prefixes, inGraphs: boolean }} Scope How to spell names, and whether to look in named graphs. */
/**
 * The instances of a class, or else resources without one: IRIs with a prefix, blank nodes, or any.
 * @typedef {{ class?: string | null, prefix?: string | null, blank?: boolean }} Group
 */
/**
 * @typedef {object} Pattern One of an index.
 * @property {string[][]} nodes The classes of each.
 * @property {{ subject: number, predicate: string, object: number | null }[]} edges One without an object has a literal.
 */
/**
 * @typedef {object} Pen What a query is written with.
 * @property {(iri: string) => string} name
 * @property {(triple: string, inGraphs?: boolean) => string} match
 */

/** What an index calls every class that is not an IRI. */
const ANONYMOUS_CLASS = "urn:confed:AnonymousClass";

/** @param {Group} group @param {Scope} scope */
export const membersQuery = (group, scope) =>
  group.class
    ? sample(scope, "?instance", (pen) => membership("?instance", group, pen))
    : sample(scope, "?subject ?predicate ?object", (pen) => [
        pen.match("?subject ?predicate ?object"),
        ...membership("?subject", group, pen),
      ]);

/** @param {string} predicate @param {Scope} scope @param {Group} [group] That of the subjects. */
export const propertyQuery = (predicate, scope, group) =>
  sample(scope, "?subject ?object", (pen) => [
    pen.match(`?subject ${pen.name(predicate)} ?object`),
    ...(group ? membership("?subject", group, pen) : []),
  ]);

/**
 * @param {{ from: string, predicate: string, to: string }} link
 * @param {Prefixes} prefixes
 * @param {(store: string) => boolean} mayHaveGraphs
 */
export function joinQuery({ from, predicate, to }, prefixes, mayHaveGraphs) {
  const scope = { prefixes, inGraphs: mayHaveGraphs(from) || mayHaveGraphs(to) };
  return sample(scope, "?subject ?object ?property ?value", ({ name, match }) =>
    [
      [from, `?subject ${name(predicate)} ?object`],
      [to, "?object ?property ?value"],
    ].map(
      ([store, triple]) => `SERVICE ${iriRef(`urn:confed:store:${store}`)} { ${match(triple, mayHaveGraphs(store))} }`,
    ),
  );
}

/** @param {Pattern} pattern @param {Scope} scope */
export function patternQuery(pattern, scope) {
  const { triples, variables } = spellPattern(pattern);
  return sample(scope, variables.join(" "), (pen) =>
    triples.flatMap(({ subject, predicate, object, type }) =>
      predicate ? pen.match(`${subject} ${pen.name(predicate)} ${object}`) : membership(subject, { class: type }, pen),
    ),
  );
}

/** The pattern in short, on one line. @param {Pattern} pattern @param {Prefixes} prefixes */
export function patternLine(pattern, prefixes) {
  const parts = spellPattern(pattern).triples.map(({ subject, predicate, object, type = "" }, place, all) => {
    const rest = predicate ? `${shorten(predicate, prefixes)} ${object}` : `a ${shorten(type, prefixes)}`;
    const start = subject === all[place - 1]?.subject ? "" : `${subject} `;
    return `${start}${rest} ${subject === all[place + 1]?.subject ? ";" : "."}`;
  });
  return parts.join(" ");
}

/** The triples that an IRI is the subject or the object of. It keeps all prefixes, for the answer's sake. @param {string} iri @param {Scope} scope */
export function resourceQuery(iri, { prefixes, inGraphs }) {
  const either = [`{ ${iriRef(iri)} ?predicate ?object }`, `{ ?subject ?predicate ${iriRef(iri)} }`];
  const parts = [...either, ...(inGraphs ? either.map((part) => `{ GRAPH ?graph ${part} }`) : [])];
  const columns = `?subject ?predicate ?object${inGraphs ? " ?graph" : ""}`;
  return `${prologue(prefixes)}SELECT ${columns} WHERE {\n  ${parts.join("\n  UNION\n  ")}\n}\nLIMIT 1000`;
}

/** All triples of whatever has a text with these words, be it a blank node. @param {string} words @param {boolean} inGraphs */
export const searchQuery = (words, inGraphs) =>
  sample({ prefixes: new Map([["confed", "urn:confed:"]]), inGraphs }, "?subject ?predicate ?object", (pen) => [
    `?text ${pen.name("urn:confed:search")} ${JSON.stringify(words)} .`,
    pen.match("?subject ?matching ?text"),
    pen.match("?subject ?predicate ?object"),
  ]);

/** Gives each node and each literal a variable. @param {Pattern} pattern */
function spellPattern({ nodes, edges }) {
  const variables = nodes.map((_, node) => `?${(node + 10).toString(36)}`);
  const literal = () => variables[variables.push(`?value${variables.length - nodes.length + 1}`) - 1];
  /** @type {{ subject: string, type?: string, predicate?: string, object?: string }[]} */
  const triples = nodes.flatMap((types, node) => [
    ...types.map((type) => ({ subject: variables[node], type })),
    ...edges
      .filter(({ subject }) => subject === node)
      .map(({ predicate, object }) => ({
        subject: variables[node],
        predicate,
        object: object === null ? literal() : variables[object],
      })),
  ]);
  return { triples, variables };
}

/** @param {string} variable @param {Group} group @param {Pen} pen */
function membership(variable, group, { name, match }) {
  const anyClass = `${variable} a ${variable}Class`;
  if (group.class === ANONYMOUS_CLASS) return [match(anyClass), `FILTER(!isIRI(${variable}Class))`];
  if (group.class) return [match(`${variable} a ${name(group.class)}`)];
  const untyped = `FILTER NOT EXISTS { ${match(anyClass)} }`;
  if (group.prefix) return [`FILTER(STRSTARTS(STR(${variable}), ${JSON.stringify(group.prefix)}))`, untyped];
  if (group.blank) return [`FILTER(isBlank(${variable}))`, untyped];
  // The rest includes those whose classes have no name.
  return [`FILTER NOT EXISTS { ${match(anyClass)} FILTER(isIRI(${variable}Class)) }`];
}

/**
 * A query for the first matches of a pattern, which declares the prefixes that it uses.
 * @param {Scope} scope
 * @param {string} columns
 * @param {(pen: Pen) => string[]} write Gives the pattern's lines.
 */
function sample({ prefixes, inGraphs }, columns, write) {
  const declarations = new Set();
  let graphs = 0;
  const lines = write({
    name(iri) {
      const name = shorten(iri, prefixes);
      if (!name.startsWith("<")) declarations.add(declaration(name.split(":")[0], prefixes));
      return name;
    },
    match: (triple, anywhere = inGraphs) =>
      anywhere ? `{ ${triple} } UNION { GRAPH ?graph${++graphs} { ${triple} } }` : `${triple} .`,
  });
  const selection = inGraphs ? `DISTINCT ${columns}` : columns;
  return `${[...declarations].join("")}SELECT ${selection} WHERE {\n  ${lines.join("\n  ")}\n}\nLIMIT 100`;
}
