// Finds the uses of `(?a :S ?b) confed:support (?s ?p ?o)` in a query. This module does not touch the page.

import { expand } from "./prefixes.js";
import { parseTerm, RDF } from "./terms.js";
import { after, significant, tokenize } from "./tokens.js";

/** @typedef {import("./tokens.js").Token} Token */
/** @typedef {{ variable?: string, constant?: import("./terms.js").Term }} Member Of a list. A blank node is neither. */
/** @typedef {{ start: Member, end: Member, triple: Member[] }} SupportPattern */

const SUPPORT = "urn:confed:support";

/**
 * @param {string} text
 * @param {import("./prefixes.js").Prefixes} prefixes Those that it can use.
 * @returns {SupportPattern[]} None for DESCRIBE, whose answer is other triples.
 */
export function supportPatterns(text, prefixes) {
  const tokens = significant(tokenize(text));
  if (after(tokens, "DESCRIBE").length > 0) return [];
  const base = after(tokens, "BASE").at(-1)?.[0].slice(1, -1);
  const iriOf = (/** @type {Token} */ { text }) => resolved(expand(text, prefixes), base);
  return tokens.flatMap((token, place) => {
    if (!isIri(token) || iriOf(token) !== SUPPORT || tokens[place + 1]?.text !== "(") return [];
    const close = tokens.findIndex(({ text }, other) => other > place && text === ")");
    const triple = members(tokens.slice(place + 2, close), iriOf);
    const open = tokens.findLastIndex(({ text }, other) => other < place && text === "(");
    const subject = tokens[place - 1]?.text === ")" ? members(tokens.slice(open + 1, place - 1), iriOf) : [];
    const [start = {}, , end = {}] = subject.length === 3 ? subject : [];
    return triple.length === 3 ? [{ start, end, triple }] : [];
  });
}

/** @param {Token} token */
const isIri = ({ kind, text }) => kind === "iri" || (kind === "name" && !text.startsWith("_:"));

/** @param {string} iri @param {string | undefined} base */
const resolved = (iri, base) => (URL.canParse(iri) || !URL.canParse(iri, base) ? iri : new URL(iri, base).href);

/** @param {Token[]} tokens Between a list's brackets. @param {(token: Token) => string} iriOf */
function members(tokens, iriOf) {
  /** @type {Member[]} */
  const found = [];
  tokens.forEach((token, place) => {
    const [{ kind, text }, previous, literal] = [token, tokens[place - 1]?.text ?? "", found.at(-1)?.constant];
    if (literal && text.startsWith("@")) literal.language = text.slice(1);
    else if (literal && previous === "^" && isIri(token)) literal.datatype = iriOf(token);
    else if (kind === "variable") found.push({ variable: text.slice(1) });
    else if (isIri(token)) found.push({ constant: { kind: "iri", value: iriOf(token) } });
    else if (kind === "number") found.push({ constant: parseTerm(/^[+-]$/.test(previous) ? previous + text : text) });
    else if (kind === "string") found.push({ constant: parseTerm(text.replace(/^("""|'''|')([^]*)\1$/, '"$2"')) });
    else if (text === "a") found.push({ constant: { kind: "iri", value: `${RDF}type` } });
    else if (kind !== "mark" || text === "[") found.push({});
  });
  return found;
}
