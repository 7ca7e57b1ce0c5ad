// Saves an answer. The query is run again, so a file is whole even where the table is not.

import { ask, BROKEN, remarks } from "../api.js";
import { html } from "../dom.js";
import { isNumber, parseRow } from "../sparql/terms.js";
import { readRows, ROW_FORMATS, WITH_EPILOGUE } from "./rows.js";

/**
 * @typedef {object} Format
 * @property {string} title
 * @property {string} file
 * @property {string} accept
 * @property {Record<string, string>} [headers]
 * @property {(response: Response) => Promise<Blob>} [convert]
 */

/** @type {Format} */
const SPREADSHEET = {
  title: "For a spreadsheet",
  file: "sheet.csv",
  accept: ROW_FORMATS,
  headers: WITH_EPILOGUE,
  convert: spreadsheet,
};

/** @type {Record<"table" | "graph", Format[]>} */
const FORMATS = {
  table: [
    SPREADSHEET,
    { title: "Exact CSV", file: "results.csv", accept: "text/csv" },
    { title: "TSV", file: "results.tsv", accept: "text/tab-separated-values" },
    { title: "JSON", file: "results.json", accept: "application/sparql-results+json" },
    { title: "XML", file: "results.xml", accept: "application/sparql-results+xml" },
  ],
  graph: [
    { title: "Turtle", file: "graph.ttl", accept: "text/turtle" },
    { title: "N-Triples", file: "graph.nt", accept: "application/n-triples" },
    { title: "JSON-LD", file: "graph.jsonld", accept: "application/ld+json" },
    { title: "RDF/XML", file: "graph.rdf", accept: "application/rdf+xml" },
    SPREADSHEET,
  ],
};

/** How long the browser gets to start reading a file. */
const KEPT_MS = 60_000;

/**
 * @param {import("../api.js").Question} question
 * @param {"table" | "graph"} shape
 * @param {(save: (job: import("./jobs.js").Job) => Promise<string[]>) => void} start
 */
export function formatButtons(question, shape, start) {
  return FORMATS[shape].map((format) => {
    const click = () => start(({ signal }) => save(question, format, signal));
    return html("button", { click }, format.title, html("small", {}, format.file.replace(/^\w+/, "")));
  });
}

/**
 * @param {import("../api.js").Question} question
 * @param {Format} format
 * @param {AbortSignal} signal
 * @returns {Promise<string[]>} What has to be said of the file.
 */
async function save(question, { file, accept, headers, convert = whole }, signal) {
  const response = await ask(question, accept, signal, headers);
  const href = URL.createObjectURL(await convert(response));
  html("a", { href, download: file }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
  return response.headers.has("confed-missing-stores") ? [`${file}: ${remarks(response)[0]}`] : [];
}

/** @param {Response} response */
function whole(response) {
  return response.blob().catch((cause) => Promise.reject(new Error(BROKEN, { cause })));
}

/** CSV with a byte-order mark, without which Excel misreads UTF-8. @param {Response} response */
async function spreadsheet(response) {
  const { columns, rows } = await readRows(response, Infinity, () => {});
  const records = rows.map((row) => `${parseRow(row).map(field).join(",")}\r\n`);
  return new Blob([`\uFEFF${columns.join(",")}\r\n`, ...records], { type: "text/csv" });
}

/** An apostrophe keeps text from being run as a formula. @param {ReturnType<typeof parseRow>[number]} term */
function field(term) {
  if (!term || isNumber(term)) return term?.value ?? "";
  const couldRun = /^([\t\r\n]|\s*[=+\-@＝＋－＠])/.test(term.value);
  return `"${couldRun ? "'" : ""}${term.value.replaceAll('"', '""')}"`;
}
