// The answer to a query or an update.

import { ask, remarks } from "../api.js";
import { html } from "../dom.js";
import { reload } from "../federation.js";
import { counted, duration } from "../format.js";
import { forgetLabels } from "../labels.js";
import { blank, remark } from "../notice.js";
import { prefixesOf } from "../sparql/prefixes.js";
import { isUpdate } from "../sparql/tokens.js";
import { readRows, ROW_FORMATS } from "./rows.js";
import { supportFigure } from "./support.js";
import { Table } from "./table.js";

/** Browsers cannot scroll through an element that is much taller than this many rows. */
const MOST_ROWS = 500_000;

/**
 * @param {import("../api.js").Question} question
 * @param {import("./panes.js").Job} job
 * @returns {Promise<import("./panes.js").Outcome>}
 */
export async function results(question, { signal, report }) {
  const start = performance.now();
  const elapsed = () => duration(performance.now() - start);
  const response = await ask(question, ROW_FORMATS, signal);
  const notes = remarks(response).map(remark);
  if (isUpdate(question.text)) {
    forgetLabels();
    reload();
    return { content: [...notes, html("p", { class: "verdict true" }, "Updated")], summary: elapsed() };
  }
  const progress = (/** @type {number} */ count) => report(`${counted(count, "row")} so far`);
  const { columns, rows, isGraph, isCut, verdict } = await readRows(response, MOST_ROWS, progress);
  if (verdict) return { content: [...notes, html("p", { class: `verdict ${verdict}` }, verdict)], summary: elapsed() };

  const noun = isGraph ? "triple" : "row";
  const summary = `${isCut ? "First " : ""}${counted(rows.length, noun)} in ${elapsed()}`;
  if (isCut) notes.push(remark(`The table stops at ${counted(MOST_ROWS, noun)}. A download has them all.`));
  const body =
    rows.length > 0 ? new Table(columns, rows, prefixesOf(question.text)).element : blank("Nothing matches.");
  const figure = supportFigure(question.text, { columns, rows, isGraph });
  return { content: [...notes, figure, body], summary, shape: isGraph ? "graph" : "table" };
}
