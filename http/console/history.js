// The address, and the browser's history. The address has its state after the `#`, which no server or proxy sees.
//
// Invariant: no typed text is lost. Each entry of the history has a draft of its own, and since a browser drops entries
// without telling, what was typed also goes to the recent queries before the form is overwritten.

import { find } from "./dom.js";
import { readQuestion, writeQuestion } from "./question.js";
import { keepIfTyped } from "./recent.js";
import { saved } from "./saved.js";

/** @typedef {import("./api.js").Question} Question */
/**
 * What the page shows.
 * @typedef {object} Place
 * @property {(typeof VIEWS)[number]} view
 * @property {string} [name] Of the chosen store.
 * @property {string} [tab] Of the chosen store.
 * @property {string} [words] Of a search.
 */

const VIEWS = /** @type {const} */ (["query", "search", "stores", "map", "rules"]);
/** Firefox refuses an address of a megabyte. A longer question is only in its entry's draft. */
const LONGEST_LINK = 500_000;

/** The form as the page was left, for an address that holds no question. */
const latest = saved(sessionStorage, "question", /** @type {Question | null} */ (null));
/** By entry, the form wherever it differs from the address. */
const drafts = saved(sessionStorage, "drafts", /** @type {Record<string, Question | undefined>} */ ({}));

/** It has a `move` event. */
export const moves = new EventTarget();

const fields = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/** @param {object} fields */
function hashOf(fields) {
  const given = Object.entries(fields).filter(([, value]) => value);
  return `#${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`;
}

/** @param {Question} question */
const linkTo = ({ text, ...rest }) => hashOf({ query: text, ...rest });

/** @returns {Place} */
export function here() {
  const { view, name, tab, words } = fields();
  return { view: VIEWS.find((known) => known === view) ?? "query", name, tab, words };
}

/** @returns {Question | undefined} */
function linked() {
  const { query, store, index, timeout, partial } = fields();
  return query ? { text: query, store, index: index === "true", timeout, partial: partial === "true" } : undefined;
}

/** @returns {string} What tells the current entry from others with the same address. */
function entry() {
  if (!history.state) history.replaceState(Math.random().toString(36).slice(2), "");
  return history.state;
}

/** @param {Question | undefined} draft */
const setDraft = (draft) => drafts.set({ ...drafts.get(), [entry()]: draft });

function saveForm() {
  if (here().view === "query") setDraft(isLinked() ? undefined : readQuestion());
}

/** Adds an entry, unless the current one has its address. @param {Place} place */
function enter(place) {
  const link = place.view === "query" ? linkTo(readQuestion()) : "";
  const hash = link && link.length <= LONGEST_LINK ? link : hashOf(place);
  if (hash !== location.hash) history.pushState(null, "", hash);
  saveForm();
}

/** @param {Place} place */
export function go(place) {
  saveForm();
  enter(place);
  moves.dispatchEvent(new Event("move"));
}

/** Corrects the address, and adds no entry. @param {Place} place */
export const stay = (place) => history.replaceState(history.state, "", hashOf(place));

/** Puts the question in the address, so that Back returns to the one before. */
export function remember() {
  keepIfTyped();
  // The draft moves on to the new entry.
  if (linked()) setDraft(undefined);
  enter({ view: "query" });
}

/** Whether the address holds the form's question. */
export const isLinked = () => linkTo(readQuestion()) === location.hash;

/** Shows another question in place of the form's, which Back brings again. @param {Question} question */
export function turnToQuestion(question) {
  if (here().view === "query" && readQuestion().text.trim()) remember();
  keepIfTyped();
  writeQuestion(question);
  remember();
  moves.dispatchEvent(new Event("move"));
}

/**
 * Fills the form with what belongs to the current entry. Opening a link runs nothing.
 * @param {Question | null} otherwise For an entry that has no question. By default the form then stays as it is.
 */
export function restore(otherwise = null) {
  const question = drafts.get()[entry()] ?? linked() ?? otherwise;
  keepIfTyped();
  if (question) writeQuestion(question);
}

/** The same when the page has been loaded. */
export const resume = () => restore(latest.get());

find("#editor", HTMLElement).addEventListener("input", saveForm);
addEventListener("pagehide", () => latest.set(readQuestion()));
