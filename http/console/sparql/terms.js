// Reads RDF terms as TSV results and N-Triples spell them.

export const RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
export const XSD = "http://www.w3.org/2001/XMLSchema#";

/** @typedef {{ kind: "iri" | "bnode" | "literal", value: string, language?: string, datatype?: string }} Term */

/** @type {Record<string, string>} */
const ESCAPES = { t: "\t", b: "\b", n: "\n", r: "\r", f: "\f" };

/** @param {string} text */
function unescaped(text) {
  return text.replace(/\\(u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)/g, (_, code) =>
    code.length > 1 ? String.fromCodePoint(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
  );
}

/** @param {string} text @returns {Term | undefined} Nothing for an unbound variable. */
export function parseTerm(text) {
  if (!text) return undefined;
  if (text.startsWith("<")) return { kind: "iri", value: unescaped(text.slice(1, -1)) };
  if (text.startsWith("_:")) return { kind: "bnode", value: text };
  if (!text.startsWith('"')) return { kind: "literal", value: text, datatype: XSD + bareType(text) };
  const end = text.lastIndexOf('"');
  const [value, suffix] = [unescaped(text.slice(1, end)), text.slice(end + 1)];
  if (suffix.startsWith("@")) return { kind: "literal", value, language: suffix.slice(1) };
  return { kind: "literal", value, datatype: suffix.slice(3, -1) || undefined };
}

/** @param {string} text */
function bareType(text) {
  if (text === "true" || text === "false") return "boolean";
  if (/e/i.test(text)) return "double";
  return text.includes(".") ? "decimal" : "integer";
}

export const NUMERAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Whether it is a number both by its datatype and by its spelling. @param {Term | undefined} term */
export function isNumber(term) {
  return (
    term?.datatype?.startsWith(XSD) === true &&
    /(integer|decimal|double|float|int|long|short|byte)$/i.test(term.datatype) &&
    NUMERAL.test(term.value)
  );
}

/** The IRI as a query has it. Nothing in it can end the brackets. @param {string} iri */
export const iriRef = (iri) => `<${iri.replace(/[^!-\uffff]|[<>"{}|^`\\]/g, encodeURIComponent)}>`;

/** One spelling for each term, as in N-Triples but for numbers and booleans that TSV leaves bare. @param {Term} term */
export function spelled({ kind, value, language, datatype }) {
  if (kind !== "literal") return kind === "iri" ? `<${value}>` : value;
  if (/^([+-]?(\d+(\.\d+)?|\.\d+)(e[+-]?\d+)?|true|false)$/i.test(value) && datatype === XSD + bareType(value))
    return value;
  const type = datatype && datatype !== `${XSD}string` ? `^^<${datatype}>` : "";
  return JSON.stringify(value) + (language ? `@${language.toLowerCase()}` : type);
}

/** Tabs can then part the terms, as in TSV. @param {string} line Of N-Triples. */
export function tripleAsRow(line) {
  return line.replaceAll("\t", "\\t").replace(/^(\S+) (\S+) ([^]*) \.$/, "$1\t$2\t$3");
}

/** @param {(Term | undefined)[]} terms */
export const irisAmong = (terms) => terms.flatMap((term) => (term?.kind === "iri" ? term.value : []));

/** @param {string} row A line of TSV. */
export const parseRow = (row) => row.split("\t").map(parseTerm);
