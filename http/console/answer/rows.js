// Reads an answer as lines of TSV. They are parsed only when shown, which keeps a long answer quick and small.

import { lines, Refusal } from "../api.js";
import { tripleAsRow } from "../sparql/terms.js";

export const ROW_FORMATS = "text/tab-separated-values, application/n-triples";
/** Asks for comment lines at the end, with the hints or the error that came too late for the headers. */
export const WITH_EPILOGUE = { "confed-epilogue": "true" };

/**
 * @param {Response} response In one of `ROW_FORMATS`.
 * @param {number} most Reading stops once there are more rows than this.
 * @param {(count: number) => void} onProgress
 */
export async function readRows(response, most, onProgress) {
  const isGraph = response.headers.get("content-type")?.startsWith("application/n-triples") ?? false;
  const rows = isGraph ? ["?subject\t?predicate\t?object"] : [];
  const lateHints = [];
  for await (const batch of lines(response)) {
    for (const line of batch) {
      if (line.startsWith("#")) lateHints.push(...readComment(line));
      else rows.push(isGraph ? tripleAsRow(line) : line);
    }
    onProgress(rows.length - 1);
    if (rows.length - 1 > most) break;
  }
  const header = rows.shift() ?? "";
  const isCut = rows.length > most;
  if (isCut) rows.length = most;
  const verdict = header === "true" || header === "false" ? header : undefined;
  const columns = header ? header.split("\t").map((name) => name.slice(1)) : [];
  return { columns, rows, isGraph, isCut, verdict, lateHints };
}

/** Gives its hint, or throws its problem. @param {string} line @returns {string[]} */
function readComment(line) {
  const [, kind, json] = /^#(hint|problem) (.*)/s.exec(line) ?? [];
  if (!kind) return [];
  const content = JSON.parse(json);
  if (kind === "problem") throw new Refusal(content.status, content);
  return [content];
}
