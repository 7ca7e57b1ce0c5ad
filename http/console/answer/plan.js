// The plan as a tree, with the rows and time of each step.

import { askAbout } from "../api.js";
import { html, meter } from "../dom.js";
import { code } from "../editor/highlight.js";
import { storeChip } from "../federation.js";
import { counted, duration, grouped } from "../format.js";
import { remark } from "../notice.js";

/**
 * @typedef {object} Step
 * @property {string} step
 * @property {string} detail
 * @property {string[]} [stores]
 * @property {string[]} [notes]
 * @property {number} [estimate]
 * @property {number} [rows]
 * @property {number} [ms] With the steps inside it.
 * @property {Subquery[]} [subqueries]
 * @property {Step[]} [steps]
 */
/** @typedef {{ text: string, stores: string[], requests?: number, rows?: number, ms?: number }} Subquery */

/**
 * @param {import("../api.js").Question} question
 * @param {import("./jobs.js").Job} job
 * @param {boolean} isMeasured
 * @returns {Promise<import("./panes.js").Outcome>}
 */
export async function plan(question, { signal }, isMeasured) {
  /** @type {Step} */
  const {
    steps = [],
    notes = [],
    rows = 0,
    ms = 0,
  } = await askAbout(`explain?analyze=${isMeasured}`, question, signal);
  const titles = ["Step", "Estimate", "Rows", "Time"].map((title) => html("span", {}, title));
  const head = html("div", { class: "step head" }, ...titles);
  const tree = html("div", { class: isMeasured ? "plan" : "plan estimated" }, head, branches(steps, ms));
  return {
    content: [...notes.map(remark), tree],
    summary: isMeasured ? `${counted(rows, "row")} in ${duration(ms)}` : "Estimates only",
  };
}

/** @param {Step[]} steps @param {number} total The whole query's milliseconds. @returns {HTMLElement} */
function branches(steps, total) {
  const branch = (/** @type {Step} */ step) => {
    const asked = (step.subqueries ?? []).map(subquery);
    return step.steps
      ? [html("details", { open: true }, line("summary", step, total), ...asked, branches(step.steps, total))]
      : [line("div", step, total), ...asked];
  };
  return html("ul", {}, ...steps.map((step) => html("li", {}, ...branch(step))));
}

/** What is sent to remote stores, folded. @param {Subquery} subquery */
function subquery({ text, stores, requests, rows = 0, ms = 0 }) {
  const traffic =
    requests === undefined ? "" : `: ${counted(requests, "request")}, ${counted(rows, "row")}, ${duration(ms)}`;
  const title = `Asks ${stores.join(", ") || "the endpoint"}${traffic}`;
  return html("details", { class: "subquery" }, html("summary", {}, title), code(text));
}

/** @param {"summary" | "div"} tag @param {Step} step @param {number} total */
function line(tag, { step, detail, stores, notes = [], estimate, rows, ms }, total) {
  const what = html(
    "span",
    { class: "what" },
    html("strong", {}, step),
    code(detail),
    ...(stores ?? []).map(storeChip),
    stores?.length === 0 && html("small", {}, "no store"),
    ...notes.map((note) => html("em", {}, note)),
  );
  return html(
    tag,
    { class: "step" },
    what,
    html("span", { class: "estimate" }, estimate !== undefined && grouped(estimate)),
    html("span", {}, rows !== undefined && grouped(rows)),
    html("span", {}, ...(ms === undefined ? [] : [duration(ms), meter(ms / total)])),
  );
}
