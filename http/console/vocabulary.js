// The names that a query can use: classes and predicates from the indexes, stored rules, and prefixes for them.

import { federation, indexOf } from "./federation.js";
import { labelOf } from "./labels.js";
import { declaredIn, expand, prefixesOf, withGuesses } from "./sparql/prefixes.js";
import { ruleNames, tokenize } from "./sparql/tokens.js";

/** @typedef {import("./editor/suggest.js").Entry} Entry */
/** @typedef {import("./editor/suggest.js").Vocabulary} Vocabulary */

/** @type {Promise<Vocabulary> | undefined} */
let gathered;
federation.events.addEventListener("change", () => (gathered = undefined));

/** It is fetched when first needed. A store whose index cannot be had adds nothing. */
export const vocabulary = () => (gathered ??= gather());

/** @returns {Promise<Vocabulary>} */
async function gather() {
  const { stores, rules } = federation;
  const indexes = await Promise.all(stores.map(({ name }) => indexOf(name).catch(() => undefined)));
  /** @type {Map<string, Entry>} */
  const entries = new Map();
  const add = (/** @type {string} */ kind, /** @type {string} */ iri, /** @type {string[]} */ ...holders) => {
    const key = `${kind} ${iri}`;
    entries.set(key, { kind, iri, stores: [...(entries.get(key)?.stores ?? []), ...holders] });
  };
  indexes.forEach((index, place) => index?.predicates.forEach(({ iri }) => add("predicate", iri, stores[place].name)));
  const declared = declaredIn(rules);
  for (const name of ruleNames(tokenize(rules))) add("rule", expand(name, declared));
  indexes.forEach((index, place) => index?.classes.forEach(({ iri }) => add("class", iri, stores[place].name)));
  for (const name of ["length", "witness"]) add("function", `urn:confed:${name}`);
  for (const name of ["support", "paths"]) add("pattern", `urn:confed:${name}`);

  const subjects = indexes.flatMap((index) => index?.predicates.flatMap(({ subjects }) => subjects.prefixes) ?? []);
  const iris = [...[...entries.values()].map(({ iri }) => iri), ...subjects];
  return { entries: [...entries.values()], prefixes: withGuesses(iris, prefixesOf(rules)), labelOf };
}
