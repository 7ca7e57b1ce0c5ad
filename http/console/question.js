// The question in the form, and the link that carries it.
//
// The link keeps it after the `#`, which no server or proxy sees. Opening a link runs nothing.

import { endpoint } from "./api.js";
import { fill, find, html } from "./dom.js";
import { input, setText } from "./editor/editor.js";
import { federation } from "./federation.js";

/** @typedef {import("./api.js").Question} Question */

const target = find("#target", HTMLSelectElement);
const timeout = find("#timeout", HTMLInputElement);
const partial = find("#partial", HTMLInputElement);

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
  setText(question.text);
}

/** A chosen store stays in the list even if it is gone, or the question would go elsewhere unseen. @param {Question} chosen */
function listTargets(chosen) {
  const names = new Set([...federation.stores.map(({ name }) => name), ...(chosen.store ? [chosen.store] : [])]);
  fill(
    target,
    html("option", { value: endpoint({}) }, "All stores"),
    ...[...names].map((store) => html("option", { value: endpoint({ store }), "data-store": store }, `Only ${store}`)),
    html("option", { value: endpoint({ index: true }) }, "The indexes"),
  );
  target.value = endpoint(chosen);
}

/** Puts the question in the address bar, so that Back returns to the one before. */
export function remember() {
  const { text, ...rest } = readQuestion();
  const given = Object.entries({ query: text, ...rest }).filter(([, value]) => value);
  const hash = `#${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`;
  if (hash !== location.hash) history.pushState(null, "", hash);
  saveDraft();
}

function saveDraft() {
  try {
    sessionStorage.setItem("confed.draft", JSON.stringify({ hash: location.hash, question: readQuestion() }));
  } catch {
    sessionStorage.removeItem("confed.draft");
  }
}

/** Fills the form from the address, or with what was typed there before a reload. Says whether there was any. */
export function restore() {
  const draft = JSON.parse(sessionStorage.getItem("confed.draft") ?? "{}");
  const { query, store, index, timeout, partial } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const linked = query && { text: query, store, index: index === "true", timeout, partial: partial === "true" };
  const question = draft.hash === location.hash ? draft.question : linked;
  if (question) writeQuestion(question);
  return Boolean(question);
}

find("#editor", HTMLElement).addEventListener("input", saveDraft);
federation.events.addEventListener("change", () => listTargets(readQuestion()));
