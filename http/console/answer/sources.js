// The stores that each pattern goes to, and why the others were dropped.

import { askAbout } from "../api.js";
import { html } from "../dom.js";
import { code } from "../editor/highlight.js";
import { federation, storeChip } from "../federation.js";
import { counted } from "../format.js";
import { blank } from "../notice.js";

/** @typedef {{ pattern: string, stores: string[], dropped: { store: string, why: string }[] }} Routing */

/**
 * @param {import("../api.js").Question} question
 * @param {import("./jobs.js").Job} job
 * @returns {Promise<import("./panes.js").Outcome>}
 */
export async function sources(question, { signal }) {
  /** @type {{ stores: string[], patterns: Routing[] }} */
  const { stores, patterns } = await askAbout("sources", question, signal);
  const head = html("tr", {}, ...["Pattern", "Kept", "Dropped"].map((title) => html("th", {}, title)));
  const table = html("table", { class: "sources" }, html("thead", {}, head), html("tbody", {}, ...patterns.map(row)));
  return {
    content: [patterns.length > 0 ? table : blank("This query has no pattern, so it needs no store.")],
    summary: `Needs ${stores.length} of ${counted(federation.stores.length, "store")}`,
  };
}

/** Browsers would break a line after the `?` of a variable, or inside an IRI. @param {string} text */
function unbroken(text) {
  return text.split(/([?<]\S+)/).map((part, place) => (place % 2 ? html("span", { class: "whole" }, part) : part));
}

/** @param {Routing} routing */
function row({ pattern, stores, dropped }) {
  /** @type {Map<string, string[]>} */
  const byReason = new Map();
  for (const { store, why } of dropped) byReason.set(why, [...(byReason.get(why) ?? []), store]);
  const reasons = [...byReason].map(([why, names]) => html("p", {}, ...names.map(storeChip), ...unbroken(why)));
  return html(
    "tr",
    {},
    html("td", {}, code(pattern)),
    html("td", { class: "kept" }, ...stores.map(storeChip), stores.length === 0 && html("small", {}, "no store")),
    html("td", { class: "dropped" }, ...reasons),
  );
}
