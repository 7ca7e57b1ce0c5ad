// Cuts SPARQL, with PATH declarations, into tokens. It takes any text, and the tokens add up to that text.

/** @typedef {{ kind: string, text: string, start: number }} Token */

const QUERIES = ["SELECT", "CONSTRUCT", "DESCRIBE", "ASK"];
const UPDATES = "INSERT DELETE WITH LOAD CLEAR CREATE DROP COPY MOVE ADD".split(" ");
const CLAUSES = `PREFIX BASE PATH WHERE FROM NAMED DISTINCT REDUCED AS OPTIONAL LATERAL UNION MINUS GRAPH SERVICE SILENT
  FILTER BIND VALUES UNDEF NOT IN EXISTS GROUP ORDER BY HAVING ASC DESC LIMIT OFFSET DATA INTO TO USING DEFAULT ALL
  SEPARATOR`;
const FUNCTIONS = `COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT STR LANG LANGMATCHES DATATYPE BOUND IRI URI BNODE RAND ABS
  CEIL FLOOR ROUND CONCAT SUBSTR STRLEN REPLACE UCASE LCASE ENCODE_FOR_URI CONTAINS STRSTARTS STRENDS STRBEFORE
  STRAFTER YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ NOW UUID STRUUID MD5 SHA1 SHA256 SHA384 SHA512 COALESCE IF
  STRLANG STRDT SAMETERM ISIRI ISURI ISBLANK ISLITERAL ISNUMERIC REGEX ADJUST`;

export const KEYWORDS = new Set([...QUERIES, ...UPDATES, ...`${CLAUSES} ${FUNCTIONS}`.split(/\s+/)]);

const LOCAL = String.raw`(?:[\p{L}\p{M}\p{N}_:%-]|\\\S)`;
const PREFIX = String.raw`(?:[\p{L}_][\p{L}\p{M}\p{N}_.-]*)?:`;
const REST_OF_NAME = String.raw`(?:${LOCAL}|\.+(?=${LOCAL}))*`;
const IN_IRI = /[^<>"{}|^`\s]*/.source;
/** The `{i}` of a template. It starts with no digit, which tells it from the `{2}` of a repetition. */
const HOLE = String.raw`\{[\p{L}_][\p{L}\p{M}\p{N}_]*\}`;

/** The first that fits wins. A string that is still being typed ends with its line. */
const KINDS = Object.entries({
  space: /\s+/,
  comment: /#[^\n]*/,
  template: new RegExp(
    String.raw`<${IN_IRI}(?:${HOLE}${IN_IRI})+>|${PREFIX}${REST_OF_NAME}(?:\.*${HOLE}${REST_OF_NAME})+`,
    "u",
  ),
  iri: new RegExp(`<${IN_IRI}>`),
  string: /"""(?:\\[^]|[^\\])*?"""|'''(?:\\[^]|[^\\])*?'''|"(?:\\.|[^"\\\n])*"?|'(?:\\.|[^'\\\n])*'?|@[a-zA-Z][\w-]*/,
  variable: /[?$][\p{L}\p{M}\p{N}_]+/u,
  name: new RegExp(PREFIX + REST_OF_NAME, "u"),
  number: /(?:\d*\.)?\d+(?:[eE][+-]?\d+)?|(?:true|false)\b/,
  word: /[\p{L}_][\p{L}\p{N}_]*/u,
  mark: /[^]/u,
}).map(([kind, pattern]) => ({ kind, pattern: new RegExp(pattern.source, "uy") }));

/** @param {string} source @returns {Token[]} */
export function tokenize(source) {
  const tokens = [];
  // In `PATH :S{a}` the braces hold the body.
  let isAfterPath = false;
  for (let start = 0; start < source.length;) {
    for (const { kind, pattern } of KINDS) {
      pattern.lastIndex = start;
      const text = pattern.exec(source)?.[0];
      if (!text || (kind === "template" && isAfterPath)) continue;
      const isKeyword = kind === "word" && (text === "a" || KEYWORDS.has(text.toUpperCase()));
      tokens.push({ kind: isKeyword ? "keyword" : kind, text, start });
      if (kind !== "space" && kind !== "comment") isAfterPath = text.toUpperCase() === "PATH";
      start += text.length;
      break;
    }
  }
  return tokens;
}

/** @param {Token[]} tokens */
export const significant = (tokens) => tokens.filter(({ kind }) => kind !== "space" && kind !== "comment");

/** The tokens after each use of a keyword, two at a time. @param {Token[]} tokens @param {string} keyword */
export function after(tokens, keyword) {
  return significant(tokens).flatMap(({ text }, place, all) =>
    text.toUpperCase() === keyword ? [[all[place + 1]?.text ?? "", all[place + 2]?.text ?? ""]] : [],
  );
}

/** The names that PATH declares, as they are written. @param {Token[]} tokens */
export const ruleNames = (tokens) => after(tokens, "PATH").map(([name]) => name);

/** @param {string} text */
export function isUpdate(text) {
  const words = tokenize(text).map((token) => token.text.toUpperCase());
  return UPDATES.includes(words.find((word) => QUERIES.includes(word) || UPDATES.includes(word)) ?? "");
}
