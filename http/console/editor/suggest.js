// What could be written at the caret. This module does not touch the page.

import { declaration, declaredIn, extended, prefixesOf, shorten } from "../sparql/prefixes.js";
import { iriRef } from "../sparql/terms.js";
import { KEYWORDS, ruleNames, significant, tokenize } from "../sparql/tokens.js";
import { INSIDE, matcher, START, WHOLE } from "./match.js";
import { placeOf } from "./place.js";

/** @typedef {import("../sparql/prefixes.js").Prefixes} Prefixes */
/** @typedef {import("./place.js").Place} Place */
/**
 * @typedef {object} Entry
 * @property {string} iri
 * @property {"class" | "predicate" | "rule" | "function" | "pattern"} kind
 * @property {string[]} stores Those that have it. None for what works with any.
 * @property {number} uses Its triples or instances.
 */
/**
 * @typedef {object} Vocabulary
 * @property {Entry[]} entries
 * @property {Map<string, Set<string>>} predicatesOf Those that the instances of each class have.
 * @property {Prefixes} predeclared
 * @property {Prefixes} declarable Names for the other namespaces. They need a PREFIX line.
 * @property {(iri: string) => string} labelOf
 */
/**
 * @typedef {object} Suggestion
 * @property {string} text
 * @property {string} kind
 * @property {number} match As match.js grades it.
 * @property {string} [label]
 * @property {string[]} [stores]
 * @property {number} [uses]
 * @property {string} [owner] The subject's class, if its instances have this predicate.
 * @property {string} [declaration] The PREFIX line that it needs, and the query lacks.
 */
/** @typedef {{ start: number, end: number, typed: string }} Word `typed` is its part before the caret. */

const OPEN_IRI = /<[a-z][^<>"{}|^`\s]*$/i;
const REST_OF_IRI = /^[^<>"{}|^`\s]*>/;

/**
 * @param {string} source
 * @param {number} caret
 * @param {Vocabulary} vocabulary
 * @param {string} [store] The one that the query goes to.
 * @returns {Word & { suggestions: Suggestion[], wants?: Place["wants"] }} The best first. Each replaces the word.
 */
export function suggest(source, caret, vocabulary, store) {
  const word = wordAt(source, caret);
  if (!word) return { start: caret, end: caret, typed: "", suggestions: [] };
  const { start, end, typed } = word;
  const [before, after] = [source.slice(0, start), source.slice(end)].map((text) => significant(tokenize(text)));
  const others = `${source.slice(0, start)} ${source.slice(end)}`;
  const inForce = prefixesOf(others, vocabulary.predeclared);
  const prefixes = extended(inForce, vocabulary.declarable);

  if (before.at(-1)?.text.toUpperCase() === "PREFIX") {
    const declared = declaredIn(others);
    const lines = [...prefixes].flatMap(([prefix, iri]) => (declared.has(prefix) ? [] : `${prefix}: <${iri}>`));
    const oldIri = after[0]?.kind === "iri" ? after[0].start + after[0].text.length : 0;
    return { start, end: end + oldIri, typed, suggestions: starting("prefix", lines, typed) };
  }
  if (/^[?$]/.test(typed)) {
    const variables = [...before, ...after].flatMap(({ kind, text }) => (kind === "variable" ? text : []));
    return { ...word, suggestions: starting("variable", variables, typed) };
  }
  const token = { kind: "word", text: typed, start };
  const place = placeOf([...before, token, ...after], token, prefixes);
  const isClass = place.wants === "class";
  const openings = typed.includes(":") || source.slice(caret, end).includes(":") ? [] : [...prefixes.keys()];
  const found = [
    ...ownRules(isClass ? [] : ruleNames([...before, ...after]), typed),
    ...names(vocabulary, typed, { ...place, store: place.store ?? store }, prefixes),
    ...starting("keyword", typed && !isClass ? [...KEYWORDS] : [], typed),
    ...starting("prefix", openings.map(withColon), typed),
  ];
  const suggestions = ranked(found, typed, place, others).map((suggestion) => {
    const prefix = suggestion.text.slice(0, suggestion.text.indexOf(":"));
    const isLacking = prefixes.has(prefix) && !inForce.has(prefix);
    return isLacking ? { ...suggestion, declaration: declaration(prefix, prefixes) } : suggestion;
  });
  return { ...word, suggestions, wants: place.wants };
}

/** @param {string} prefix */
const withColon = (prefix) => `${prefix}:`;

/** @param {string} source @param {number} caret @returns {Word | undefined} Nothing where no name can stand. */
function wordAt(source, caret) {
  const before = source.slice(0, caret);
  const last = tokenize(before).at(-1);
  const iri = OPEN_IRI.exec(before)?.[0];
  // The `#` of an IRI that is not closed yet looks like the start of a comment.
  const isComment = last?.kind === "comment" && !(iri && iri.length > last.text.length);
  if (isComment || last?.kind === "string" || endsInTemplate(before)) return undefined;
  const isWord = last && (["name", "word", "keyword", "variable"].includes(last.kind) || /[\s(,{][?$]$/.test(before));
  const typed = iri ?? (isWord ? last.text : "");
  const start = caret - typed.length;
  if (iri) return { start, end: caret + (REST_OF_IRI.exec(source.slice(caret))?.[0].length ?? 0), typed };
  const [whole] = tokenize(source.slice(start).split("\n", 1)[0]);
  const isReplaced = typed || whole?.kind === "name" || whole?.kind === "iri";
  return { start, end: Math.max(caret, start + (isReplaced ? whole.text.length : 0)), typed };
}

/** Whether its last word is a template, or would be one if it were closed. @param {string} text */
function endsInTemplate(text) {
  const word = text.split(/\s/).at(-1);
  return ["", "}", ">", "}>"].some((closing) => tokenize(word + closing).at(-1)?.kind === "template");
}

/** Those of the texts that start with the word. @param {string} kind @param {string[]} texts @param {string} typed @returns {Suggestion[]} */
function starting(kind, texts, typed) {
  return [...new Set(texts)]
    .filter((text) => text.toLowerCase().startsWith(typed.toLowerCase()))
    .map((text) => ({ text, kind, match: text.length === typed.length ? WHOLE : START }));
}

/** @param {string[]} rules Those that the query declares, as it spells them. @param {string} typed @returns {Suggestion[]} */
function ownRules(rules, typed) {
  const matchOf = matcher(typed);
  return [...new Set(rules)].flatMap((text) => {
    const match = matchOf(typed.includes(":") ? text : text.slice(text.indexOf(":") + 1));
    return match === undefined ? [] : { text, kind: "rule", match };
  });
}

/**
 * The entries that match. They are spelled as the word began: in brackets, or with its prefix.
 * @param {Vocabulary} vocabulary
 * @param {string} typed
 * @param {Place} place
 * @param {Prefixes} prefixes
 * @returns {Suggestion[]}
 */
function names({ entries, predicatesOf, labelOf }, typed, { wants, classes, store }, prefixes) {
  const [isIri, colon] = [typed.startsWith("<"), typed.indexOf(":")];
  const allowed = colon < 0 ? prefixes : new Map([...prefixes].filter(([prefix]) => prefix === typed.slice(0, colon)));
  const matchOf = matcher(isIri ? typed : typed.slice(colon + 1));
  return entries.flatMap(({ iri, kind, stores, uses }) => {
    if ((wants === "class" && kind !== "class") || (store && stores.length > 0 && !stores.includes(store))) return [];
    const [text, label] = [isIri ? iriRef(iri) : shorten(iri, allowed), labelOf(iri)];
    if (!isIri && colon >= 0 && text.startsWith("<")) return [];
    const local = text.startsWith("<") ? iri.replace(/^.*[/#:](?=.)/, "") : text.slice(text.indexOf(":") + 1);
    // The start of a prefix finds its names too, after those that are called so.
    const match = isIri ? matchOf(text) : (matchOf(local, label) ?? (text.startsWith(typed) ? INSIDE : undefined));
    if (match === undefined) return [];
    const owner = kind === "predicate" ? classes.find((type) => predicatesOf.get(type)?.has(iri)) : undefined;
    return [{ text, kind, match, label, stores, uses, owner: owner && shorten(owner, prefixes) }];
  });
}

/**
 * The data comes first, but for keywords where no name can stand, or that are typed in capitals.
 * @param {Suggestion[]} suggestions
 * @param {string} typed
 * @param {Place} place
 * @param {string} others The rest of the query.
 */
function ranked(suggestions, typed, { wants }, others) {
  const declared = declaredIn(others);
  const wantsKeyword = wants === "keyword" || (wants === "term" && /^[A-Z_]{2,}$/.test(typed));
  const group = (/** @type {Suggestion} */ { kind, text, match }) => {
    if (kind === "keyword") return wantsKeyword ? 0 : 4;
    if (kind === "prefix") return declared.has(text.slice(0, -1)) ? 4 : 6;
    if (kind === "function" || kind === "pattern") return 4;
    if (wants === "predicate" && kind === "class") return 3;
    if (match < INSIDE) return 1;
    // A few letters are inside many names, and where a pattern starts they more likely begin a keyword.
    return wants === "term" ? 5 : 2;
  };
  const keyed = suggestions.map((suggestion) => {
    const { owner, match, uses = 0 } = suggestion;
    return { suggestion, key: [group(suggestion), owner ? 0 : 1, match, -uses] };
  });
  keyed.sort((a, b) => a.key.map((part, place) => part - b.key[place]).find(Boolean) ?? 0);
  return keyed.map(({ suggestion }) => suggestion);
}
