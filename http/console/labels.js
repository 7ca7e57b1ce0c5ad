// The labels that the stores have for IRIs.
//
// Invariant: nothing waits for a label. It is asked for once its IRI is on the page, and filled in if it comes.

import { request } from "./api.js";
import { withoutControls } from "./direction.js";
import { html } from "./dom.js";
import { federation } from "./federation.js";
import { truncated } from "./format.js";

/** @typedef {{ element: Element, iris: string[], redraw: () => void }} Wish */

/** The most IRIs that the server takes at once. */
const BATCH = 2000;
/** In characters. */
const LONGEST = 300;
/** Wishes gather for this long, so that rows which only scroll past are not asked about. */
const GATHER_MS = 40;
const TIMEOUT_MS = 10_000;

/** The empty string stands for an IRI that has no label. @type {Map<string, string>} */
let known = new Map();
/** @type {Wish[]} */
let wishes = [];
let isAsking = false;

/** Empty if it has none, or none is known yet. @param {string} iri */
export const labelOf = (iri) => known.get(iri) ?? "";

/** @param {Record<string, string>} labels By IRI. */
export function learnLabels(labels) {
  for (const [iri, label] of Object.entries(labels)) {
    known.set(iri, truncated(withoutControls(label).replace(/\s+/g, " ").trim(), LONGEST));
  }
}

export function forgetLabels() {
  known = new Map();
}

/**
 * @param {Element} element Nothing is asked for one that has left the page by its turn.
 * @param {string[]} iris
 * @param {() => void} redraw Called later, and only if a new label has come for one of the IRIs.
 */
export function wantLabels(element, iris, redraw) {
  const unknown = iris.filter((iri) => !known.has(iri));
  if (unknown.length === 0) return;
  wishes.push({ element, iris: unknown, redraw });
  if (!isAsking) grantWishes();
}

/** An element that holds the IRI's label as soon as there is one. @param {string} iri */
export function labelElement(iri) {
  const element = html("bdi", { class: "label" });
  const draw = () => (element.textContent = element.title = labelOf(iri));
  draw();
  wantLabels(element, [iri], draw);
  return element;
}

/** One request at a time, so that a slow store cannot take up the connections that queries need. */
async function grantWishes() {
  isAsking = true;
  while (wishes.length > 0) {
    await new Promise((resume) => setTimeout(resume, GATHER_MS));
    const due = wishes.filter(({ element }) => element.isConnected);
    wishes = [];
    const unknown = [...new Set(due.flatMap(({ iris }) => iris))].filter((iri) => !known.has(iri));
    const knownBefore = known;
    // A failure is not remembered: whatever is drawn next asks again.
    const labels = await fetchLabels(unknown).catch(() => ({}));
    if (known !== knownBefore) {
      // The stores changed meanwhile, so the reply may be out of date.
      wishes.push(...due);
      continue;
    }
    learnLabels(labels);
    for (const { iris, redraw } of due) if (iris.some(labelOf)) redraw();
  }
  isAsking = false;
}

/** @param {string[]} iris @returns {Promise<Record<string, string>>} Each IRI, with an empty label if it has none. */
async function fetchLabels(iris) {
  const labels = Object.fromEntries(iris.map((iri) => [iri, ""]));
  for (let start = 0; start < iris.length; start += BATCH) {
    const body = new URLSearchParams(iris.slice(start, start + BATCH).map((iri) => ["iri", iri]));
    const init = { method: "POST", body, signal: AbortSignal.timeout(TIMEOUT_MS) };
    Object.assign(labels, await (await request("labels", "application/json", init)).json());
  }
  return labels;
}

federation.events.addEventListener("change", forgetLabels);
