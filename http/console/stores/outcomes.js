// What came of the last thing that was done to a store. It is shown under that store's name, and under no other's.

import { fill, find, html } from "../dom.js";
import { federation } from "../federation.js";
import { counted } from "../format.js";

/** @typedef {import("../dom.js").Child} Child */

const element = find("#store-outcome", HTMLElement);

/** @type {Map<string, Child[]>} */
const outcomes = new Map();
let shown = "";

/** @param {string} store */
export function showOutcome(store) {
  if (store !== shown) fill(element, ...(outcomes.get((shown = store)) ?? []));
}

/** @param {string} store @param {Child[]} content */
export function setOutcome(store, ...content) {
  outcomes.set(store, content);
  if (store === shown) fill(element, ...content);
}

/** @param {string} deed @param {{ added?: number, removed?: number }} change */
export function done(deed, { added, removed } = {}) {
  const parts = [added && `${counted(added, "triple")} added`, removed && `${counted(removed, "triple")} removed`];
  const change = added === undefined ? "" : `: ${parts.filter(Boolean).join(", ") || "no triple changed"}`;
  return html("p", { class: "notice success" }, `${deed}${change}.`);
}

// The server that comes back may have none of it.
federation.events.addEventListener("status", () => {
  if (federation.trouble) [...outcomes.keys()].forEach((store) => setOutcome(store));
});
