// The answer to a query.

import { ask, remarks } from "../api.js";
import { html } from "../dom.js";
import { counted, duration } from "../format.js";
import { blank, remark } from "../notice.js";
import { predeclared } from "../predeclared.js";
import { prefixesOf } from "../sparql/prefixes.js";
import { readRows, ROW_FORMATS, WITH_EPILOGUE } from "./rows.js";
import { supportFigure } from "./support.js";
import { Table } from "./table.js";

/** Browsers cannot scroll through an element that is much taller than this many rows. */
const MOST_ROWS = 500_000;

/**
 * @param {import("../api.js").Question} question
 * @param {import("./jobs.js").Job} job
 * @returns {Promise<import("./panes.js").Outcome>}
 */
export async function results(question, { signal, report }) {
  const start = performance.now();
  const elapsed = () => duration(performance.now() - start);
  const known = predeclared();
  const response = await ask(question, ROW_FORMATS, signal, WITH_EPILOGUE);
  const progress = (/** @type {number} */ count) => report(`${counted(count, "row")} so far`);
  const { columns, rows, isGraph, isCut, verdict, lateHints } = await readRows(response, MOST_ROWS, progress);
  const notes = [...remarks(response), ...lateHints].map(remark);
  if (verdict) return { content: [...notes, html("p", { class: `verdict ${verdict}` }, verdict)], summary: elapsed() };

  const noun = isGraph ? "triple" : "row";
  const summary = `${isCut ? "First " : ""}${counted(rows.length, noun)} in ${elapsed()}`;
  if (isCut) notes.push(remark(`The table stops at ${counted(MOST_ROWS, noun)}. A download has them all.`));
  const prefixes = prefixesOf(question.text, await known);
  const body = rows.length > 0 ? new Table(columns, rows, prefixes).element : blank("Nothing matches.");
  const figure = supportFigure(question.text, { columns, rows, isGraph }, prefixes);
  return { content: [...notes, figure, body], summary, shape: isGraph ? "graph" : "table", isUnfinished: isCut };
}
