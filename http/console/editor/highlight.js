// Colours SPARQL.

import { html } from "../dom.js";
import { ruleNames, tokenize } from "../sparql/tokens.js";

/** @typedef {{ style: string, text: string }} Span */

/**
 * @param {string} source
 * @param {number} [fault] The offset of an error. The token there is marked.
 * @returns {Span[][]} The spans of each line.
 */
export function styledLines(source, fault = -1) {
  const tokens = tokenize(source);
  const rules = new Set(ruleNames(tokens));
  const faulty = tokens.findLast(({ kind, start }) => start <= fault && kind !== "space");
  /** @type {Span[][]} */
  const lines = [[]];
  for (const token of tokens) {
    const isRule = ["name", "iri"].includes(token.kind) && rules.has(token.text);
    for (const { kind, text: part } of parts(token)) {
      const style = `t-${isRule ? "rule" : kind}${token === faulty ? " fault" : ""}`;
      part.split("\n").forEach((text, place) => {
        if (place > 0) lines.push([]);
        if (text) lines[lines.length - 1].push({ style, text });
      });
    }
  }
  return lines;
}

/** A template looks like a name or an IRI, but for its `{i}`. @param {import("../sparql/tokens.js").Token} token */
function parts(token) {
  if (token.kind !== "template") return [token];
  const kind = token.text.startsWith("<") ? "iri" : "name";
  return token.text.split(/(\{.*?\})/).map((text, place) => ({ kind: place % 2 === 0 ? kind : "hole", text }));
}

/** @param {Span[]} spans */
export function lineElement(spans) {
  const line = html("div", { class: "line" });
  for (const { style, text } of spans) line.append(style === "t-space" ? text : html("span", { class: style }, text));
  return line;
}

/** A piece of SPARQL to read. @param {string} source */
export const code = (source) => html("code", { class: "sparql" }, ...styledLines(source).map(lineElement));
