// The question in the form: its text, its target and its options.

import { endpoint } from "./api.js";
import { find, html, revise } from "./dom.js";
import { input, setText } from "./editor/editor.js";
import { federation } from "./federation.js";

/** @typedef {import("./api.js").Question} Question */

const target = find("#target", HTMLSelectElement);
const timeout = find("#timeout", HTMLInputElement);
const partial = find("#partial", HTMLInputElement);

/** The text that the console put there last. */
let written = "";

/** Whether the text is the user's own. */
export const isTyped = () => input.value !== written;

/** @returns {Question} */
export function readQuestion() {
  const [store, index] = [target.selectedOptions[0].dataset.store, target.value === endpoint({ index: true })];
  return { text: input.value, store, index, timeout: timeout.value, partial: partial.checked };
}

/** Whether the form holds anything else. @param {Question} question As `readQuestion` gave it. */
export const hasChangedSince = (question) => JSON.stringify(readQuestion()) !== JSON.stringify(question);

/** @param {Question} question */
export function writeQuestion(question) {
  listTargets(question);
  timeout.value = question.timeout ?? "";
  partial.checked = question.partial ?? false;
  // The same text keeps its caret, and what can be undone.
  if (question.text !== input.value) setText((written = question.text));
}

/** A chosen store stays in the list even if it is gone, or the question would go elsewhere unseen. @param {Question} chosen */
function listTargets(chosen) {
  const names = new Set([...federation.stores.map(({ name }) => name), ...(chosen.store ? [chosen.store] : [])]);
  revise(
    target,
    html("option", { value: endpoint({}) }, "All stores"),
    ...[...names].map((store) => html("option", { value: endpoint({ store }), "data-store": store }, `Only ${store}`)),
    html("option", { value: endpoint({ index: true }) }, "The indexes"),
  );
  target.value = endpoint(chosen);
}

federation.events.addEventListener("change", () => listTargets(readQuestion()));
