// What could be written at the caret. This module does not touch the page.

import { declaration, declaredIn, extended, shorten } from "../sparql/prefixes.js";
import { iriRef } from "../sparql/terms.js";
import { KEYWORDS, ruleNames, significant, tokenize } from "../sparql/tokens.js";

/** @typedef {import("../sparql/prefixes.js").Prefixes} Prefixes */
/** @typedef {{ iri: string, kind: string, stores: string[] }} Entry A class, predicate, rule, function or pattern. */
/** @typedef {{ entries: Entry[], prefixes: Prefixes, labelOf: (iri: string) => string }} Vocabulary */
/**
 * @typedef {object} Suggestion
 * @property {string} text
 * @property {string} kind
 * @property {string} [label]
 * @property {string[]} [stores] Those that have it.
 * @property {string} [declaration] The PREFIX line that it needs, and the query lacks.
 */

const MOST = 50;

/**
 * @param {string} source
 * @param {number} caret
 * @param {Vocabulary} vocabulary
 * @returns {{ start: number, typed: string, suggestions: Suggestion[] }} A suggestion replaces `typed`.
 */
export function suggest(source, caret, vocabulary) {
  const tokens = tokenize(source.slice(0, caret));
  const last = tokens.at(-1);
  if (last?.kind === "comment" || last?.kind === "string" || endsInTemplate(source.slice(0, caret)))
    return { start: caret, typed: "", suggestions: [] };
  const openIri = /<[a-z][^<>"{}|^`\s]*$/i.exec(source.slice(0, caret))?.[0];
  const isWord =
    last && (["name", "word", "keyword", "variable"].includes(last.kind) || /\s[?$]$/.test(source.slice(0, caret)));
  const typed = openIri ?? (isWord ? last.text : "");
  const start = caret - typed.length;
  const previous = significant(tokens).findLast((token) => token.start < start)?.text ?? "";
  const others = source.slice(0, start) + source.slice(caret);
  return { start, typed, suggestions: ranked(candidates(others, previous, typed, vocabulary), typed) };
}

/** Whether its last word is a template, or would be one if it were closed. @param {string} text */
function endsInTemplate(text) {
  const word = text.split(/\s/).at(-1);
  return ["", "}", ">", "}>"].some((closing) => tokenize(word + closing).at(-1)?.kind === "template");
}

/**
 * @param {string} source The query without the word that is being typed.
 * @param {string} previous The token before that word.
 * @param {string} typed
 * @param {Vocabulary} vocabulary
 * @returns {Suggestion[]}
 */
function candidates(source, previous, typed, vocabulary) {
  const [tokens, declared] = [tokenize(source), declaredIn(source)];
  const prefixes = extended(declared, vocabulary.prefixes);
  const as = (/** @type {string} */ kind, /** @type {Iterable<string>} */ texts) =>
    [...new Set(texts)].map((text) => ({ text, kind }));
  const spelled = (/** @type {string} */ text) => {
    const prefix = text.slice(0, text.indexOf(":"));
    const isLacking = prefixes.has(prefix) && !declared.has(prefix);
    return { text, declaration: isLacking ? declaration(prefix, prefixes) : undefined };
  };

  if (previous.toUpperCase() === "PREFIX") {
    const undeclared = [...prefixes].filter(([prefix]) => !declared.has(prefix));
    return undeclared.map(([prefix, namespace]) => ({ text: `${prefix}: <${namespace}>`, kind: "prefix" }));
  }
  if (/^[?$]/.test(typed)) {
    const variables = tokens.flatMap(({ kind, text }) => (kind === "variable" ? text : []));
    return as("variable", variables);
  }
  const wantsClass = previous === "a" || previous === "rdf:type";
  const entries = vocabulary.entries
    .filter(({ kind }) => !wantsClass || kind === "class")
    .map(({ iri, ...rest }) => ({
      ...rest,
      label: vocabulary.labelOf(iri),
      ...spelled(typed.startsWith("<") ? iriRef(iri) : shorten(iri, prefixes)),
    }));
  const names = [...prefixes.keys()].map((prefix) => ({ kind: "prefix", ...spelled(`${prefix}:`) }));
  const openings = typed.includes(":") ? [] : names;
  if (wantsClass) return [...entries, ...openings];
  return [...as("keyword", typed ? KEYWORDS : []), ...as("rule", ruleNames(tokens)), ...entries, ...openings];
}

/**
 * Those that start with the word, then those whose local name does, then those whose label has a word that does.
 * @param {Suggestion[]} all
 * @param {string} typed
 */
function ranked(all, typed) {
  const word = typed.toLowerCase();
  const starts = (/** @type {Suggestion} */ { text }) => text.toLowerCase().startsWith(word);
  const localStarts = (/** @type {Suggestion} */ { text }) =>
    text.toLowerCase().split(/[:/#]/).at(-1)?.startsWith(word);
  const prefix = word.slice(0, word.indexOf(":") + 1);
  const sought = wordsOf(word.slice(prefix.length)).join("");
  // The words are run together, since a space would end the name: `hasPheno` finds "has phenotype".
  const labelHas = (/** @type {Suggestion} */ { text, label = "" }) =>
    sought !== "" &&
    text.toLowerCase().startsWith(prefix) &&
    wordsOf(label).some((_, place, words) => words.slice(place).join("").startsWith(sought));
  const byLabel = word.startsWith("<") ? [] : all.filter(labelHas);
  return [...new Set([...all.filter(starts), ...all.filter(localStarts), ...byLabel])].slice(0, MOST);
}

/** @param {string} text @returns {string[]} */
const wordsOf = (text) => text.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
