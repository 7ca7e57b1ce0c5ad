// What the text around a word says of its place in a query. This module does not touch the page.
//
// The text is unfinished, so this is a guess, and completion mostly uses it to rank.

import { expand } from "../sparql/prefixes.js";
import { RDF } from "../sparql/terms.js";

/** @typedef {import("../sparql/tokens.js").Token} Token */
/**
 * @typedef {object} Place
 * @property {"keyword" | "predicate" | "class" | "term"} wants
 * @property {string[]} classes For a predicate, those that the query gives its subject.
 * @property {string} [store] The one that a SERVICE around it names.
 */
/**
 * What is inside one pair of brackets. A `clause` lasts from a keyword to the end of its brackets.
 * @typedef {object} Scope
 * @property {"clause" | "subject" | "predicate" | "object" | "end" | "path" | "list"} next
 * @property {string | Token} [subject] Its name, or the bracket of a blank node.
 * @property {string} [predicate] Empty for a path.
 * @property {string} [store]
 */

const TYPE = `${RDF}type`;
const STORE = "urn:confed:store:";
const TERMS = ["variable", "name", "iri", "template", "string", "number", "word"];

/**
 * @param {Token[]} tokens The significant ones.
 * @param {Token} word The one among them that is being typed.
 * @param {import("../sparql/prefixes.js").Prefixes} prefixes
 * @returns {Place}
 */
export function placeOf(tokens, word, prefixes) {
  const nameOf = (/** @type {Token | undefined} */ token) => {
    if (token?.text === "a") return TYPE;
    if (token?.kind === "name" || token?.kind === "iri") return expand(token.text, prefixes);
    return token?.text.replace(/^\$/, "?") ?? "";
  };
  /** @type {Scope[]} */
  const scopes = [{ next: "clause" }];
  /** @type {[Scope["subject"], string][]} */
  const types = [];
  let found = scopes[0];
  tokens.forEach((token, place) => {
    const [{ kind, text }, scope] = [token, scopes[scopes.length - 1]];
    if (token === word) found = { ...scope };
    if (token === word || text === "a" || TERMS.includes(kind)) {
      if (scope.next === "object" && scope.predicate === TYPE) types.push([scope.subject, nameOf(token)]);
      takeTerm(scope, nameOf(token));
    } else if (kind === "keyword") {
      if (scope.next !== "list") scope.next = "clause";
    } else if ("{[(".includes(text)) {
      scopes.push(opened(token, scope, tokens[place - 2]?.text.toUpperCase() === "PATH", nameOf(tokens[place - 1])));
    } else if ("}])".includes(text)) {
      if (scopes.length > 1) close(scopes, text);
    } else if (scopes.length > 1) takeMark(scope, text);
  });
  const isFirstStep = found.next === "predicate" && found.predicate === undefined;
  const classes = types.flatMap(([subject, iri]) => (isFirstStep && subject === found.subject ? iri : []));
  return { wants: wanted(found), classes, store: found.store };
}

/** @param {Scope} scope @returns {Place["wants"]} */
function wanted({ next, predicate }) {
  if (next === "clause" || next === "end") return "keyword";
  if (next === "predicate" || next === "path") return "predicate";
  return next === "object" && predicate === TYPE ? "class" : "term";
}

/** @param {Scope} scope @param {string | Token | undefined} term */
function takeTerm(scope, term) {
  if (scope.next === "subject") Object.assign(scope, { next: "predicate", subject: term, predicate: undefined });
  else if (scope.next === "predicate") Object.assign(scope, { next: "object", predicate: scope.predicate ?? term });
  else if (scope.next === "object") scope.next = "end";
}

/** @param {Scope} scope @param {string} mark */
function takeMark(scope, mark) {
  if (scope.next === "path" || scope.next === "list") return;
  if (mark === ".") scope.next = "subject";
  if (scope.next === "clause") return;
  if (mark === ";" || mark === "|") Object.assign(scope, { next: "predicate", predicate: undefined });
  if (mark === ",") scope.next = "object";
  if (mark === "/" || (mark === "^" && scope.next === "predicate")) {
    Object.assign(scope, { next: "predicate", predicate: "" });
  }
}

/** @param {Token} bracket @param {Scope} outer @param {boolean} isRule @param {string} before The name before it. @returns {Scope} */
function opened(bracket, outer, isRule, before) {
  const store = bracket.text === "{" && before.startsWith(STORE) ? before.slice(STORE.length) : outer.store;
  if (bracket.text === "[") return { next: "predicate", subject: bracket, store };
  if (bracket.text === "{") return { next: isRule ? "path" : "subject", store };
  return { next: outer.next === "predicate" || outer.next === "path" ? "path" : "list", store };
}

/** @param {Scope[]} scopes @param {string} bracket */
function close(scopes, bracket) {
  const [inner, outer] = [scopes.pop(), scopes[scopes.length - 1]];
  if (scopes.length === 1 || outer.next === "path" || outer.next === "list") return;
  // Braces after a predicate are its repetition.
  if (outer.next === "clause" || (bracket === "}" && outer.next !== "object")) outer.next = "subject";
  else if (bracket !== "}") takeTerm(outer, inner?.subject);
}
