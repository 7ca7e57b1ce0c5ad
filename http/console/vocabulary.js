// The names that a query can use: classes and predicates from the indexes, stored rules, and prefixes for them.
//
// Invariant: it is kept only while its parts stay the same, and a part that could not be had is asked for again.

import { federation, indexOf } from "./federation.js";
import { labelOf } from "./labels.js";
import { predeclared } from "./predeclared.js";
import { declaredIn, expand, extended, withGuesses } from "./sparql/prefixes.js";
import { ruleNames, tokenize } from "./sparql/tokens.js";

/** @typedef {import("./editor/suggest.js").Entry} Entry */
/** @typedef {import("./editor/suggest.js").Vocabulary} Vocabulary */
/** @typedef {import("./federation.js").Index & { store: string }} Index */

const MATH = "pi exp exp10 log log10 pow sqrt sin cos tan asin acos atan atan2".split(" ");
/** Those that SPARQL has no keyword for. */
const FN = "round-half-to-even normalize-space normalize-unicode translate compare number dateTime current-date".split(
  " ",
);
const BUILT_IN = {
  function: [
    ...["length", "witness"].map((name) => `urn:confed:${name}`),
    ...MATH.map((name) => `http://www.w3.org/2005/xpath-functions/math#${name}`),
    ...FN.map((name) => `http://www.w3.org/2005/xpath-functions#${name}`),
  ],
  pattern: ["support", "paths", "search"].map((name) => `urn:confed:${name}`),
};

/** @type {{ parts: unknown[], vocabulary: Vocabulary } | undefined} */
let kept;

/** Its parts are fetched when first needed. A store whose index cannot be had adds nothing. */
export async function vocabulary() {
  const { rules } = federation;
  const stores = federation.stores.filter(({ index }) => index.state === "ready" || index.patterns > 0);
  const fetched = Promise.all(stores.map(({ name }) => indexOf(name).catch(() => undefined)));
  const [prefixes, indexes] = await Promise.all([predeclared(), fetched]);
  const parts = [rules, prefixes, ...indexes];
  if (kept?.parts.length !== parts.length || kept.parts.some((part, place) => part !== parts[place])) {
    const named = indexes.flatMap((index, place) => (index ? { ...index, store: stores[place].name } : []));
    kept = { parts, vocabulary: compose(named, rules, prefixes) };
  }
  return kept.vocabulary;
}

/** @param {Index[]} indexes @param {string} rules @param {import("./sparql/prefixes.js").Prefixes} predeclared @returns {Vocabulary} */
function compose(indexes, rules, predeclared) {
  /** @type {Map<string, Entry>} */
  const entries = new Map();
  /** @type {(kind: Entry["kind"], iri: string, store?: string, count?: number | null) => void} */
  const add = (kind, iri, store, count) => {
    const { stores = [], uses = 0 } = entries.get(`${kind} ${iri}`) ?? {};
    entries.set(`${kind} ${iri}`, { kind, iri, stores: stores.concat(store ?? []), uses: uses + (count ?? 0) });
  };
  /** @type {Vocabulary["predicatesOf"]} */
  const predicatesOf = new Map();
  for (const { store, predicates } of indexes) {
    for (const { iri, triples } of predicates) add("predicate", iri, store, triples);
  }
  const ofRules = declaredIn(rules);
  for (const name of ruleNames(tokenize(rules))) add("rule", expand(name, ofRules));
  for (const { store, classes } of indexes) {
    for (const { iri, instances, predicates = [] } of classes) {
      add("class", iri, store, instances.distinct);
      predicatesOf.set(iri, new Set([...(predicatesOf.get(iri) ?? []), ...predicates]));
    }
  }
  for (const iri of BUILT_IN.function) add("function", iri);
  for (const iri of BUILT_IN.pattern) add("pattern", iri);

  const subjects = indexes.flatMap(({ predicates }) => predicates.flatMap(({ subjects }) => subjects.prefixes));
  const iris = [...[...entries.values()].map(({ iri }) => iri), ...subjects];
  const named = [ofRules, ...indexes.map(({ prefixes }) => new Map(Object.entries(prefixes)))];
  const declarable = withGuesses(iris, named.reduce(extended, predeclared));
  return { entries: [...entries.values()], predicatesOf, predeclared, declarable, labelOf };
}
