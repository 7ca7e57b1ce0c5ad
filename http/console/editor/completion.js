// The list of suggestions at the caret.

import { fill, find, html } from "../dom.js";
import { storeDot } from "../federation.js";
import { wantLabels } from "../labels.js";
import { vocabulary } from "../vocabulary.js";
import { boxAt, input, replace } from "./editor.js";
import { suggest } from "./suggest.js";

/** So many entries can be found by their labels. Predicates come first among them. */
const MOST_LABELLED = 10_000;

const list = find("#completions", HTMLElement);

/** @type {ReturnType<typeof suggest> | undefined} */
let offer;
let chosen = 0;
/** Counts the openings and closings, so that labels which come late reopen nothing that is over. */
let turn = 0;

function close() {
  turn++;
  offer = undefined;
  list.hidden = true;
  input.removeAttribute("aria-activedescendant");
}

/**
 * @param {boolean} isAsked Unasked, the list stays away from words that are very short or already whole.
 * @param {string} [kept] The suggestion that stays chosen.
 */
async function open(isAsked, kept) {
  const { value, selectionStart } = input;
  const known = await vocabulary();
  if (value !== input.value || selectionStart !== input.selectionStart || document.activeElement !== input) return;
  const found = suggest(value, selectionStart, known);
  const isShort = found.typed.length < 2 && found.typed !== ":";
  const isWhole = found.suggestions.some(({ text }) => text.toLowerCase() === found.typed.toLowerCase());
  // A new variable often starts like an old one, and Enter would turn it into that.
  const isVariable = /^[?$]/.test(found.typed);
  if (!isAsked && (isShort || isWhole || isVariable)) return close();
  if (found.suggestions.length > 0) show(found, kept);
  else close();
  const [ownTurn, iris] = [++turn, known.entries.slice(0, MOST_LABELLED).map(({ iri }) => iri)];
  wantLabels(input, iris, () => turn === ownTurn && open(isAsked, offer?.suggestions[chosen].text));
}

/** @param {ReturnType<typeof suggest>} found @param {string} [kept] */
function show(found, kept) {
  offer = found;
  fill(list, ...found.suggestions.map(option));
  list.hidden = false;
  const box = boxAt(found.start);
  list.style.left = `${Math.max(8, Math.min(box.left - 12, innerWidth - list.offsetWidth - 8))}px`;
  list.style.top = `${box.bottom + 4}px`;
  const place = found.suggestions.findIndex(({ text }) => text === kept);
  choose(Math.max(0, place));
}

/** @param {import("./suggest.js").Suggestion} suggestion @param {number} place */
function option({ text, label, kind, stores = [] }, place) {
  return html(
    "li",
    { id: `completion-${place}`, role: "option", click: () => accept(place) },
    html("code", {}, text),
    html("bdi", { class: "label", title: label }, label),
    ...stores.slice(0, 6).map(storeDot),
    html("small", {}, kind),
  );
}

/** @param {number} place It wraps around. */
function choose(place) {
  const options = [...list.children];
  chosen = (place + options.length) % options.length;
  options.forEach((option, other) => (option.ariaSelected = String(other === chosen)));
  options[chosen].scrollIntoView({ block: "nearest" });
  input.setAttribute("aria-activedescendant", options[chosen].id);
}

/** @param {number} place */
function accept(place) {
  if (!offer) return;
  const { text, declaration = "" } = offer.suggestions[place];
  const [start, end] = [offer.start + declaration.length, offer.start + declaration.length + offer.typed.length];
  // Below the opening comment, which says what the query asks.
  const top = /^(#.*\n)*/.exec(input.value)?.[0].length ?? 0;
  if (declaration) replace(top, top, declaration);
  replace(start, end, text);
  close();
}

/** @type {Record<string, () => void>} */
const KEYS = {
  ArrowDown: () => choose(chosen + 1),
  ArrowUp: () => choose(chosen - 1),
  Enter: () => accept(chosen),
  Tab: () => accept(chosen),
  Escape: close,
};

/** @param {KeyboardEvent} event */
function press(event) {
  if (event.isComposing) return;
  const isPlain = !event.ctrlKey && !event.metaKey && !event.shiftKey;
  const action = event.ctrlKey && event.key === " " ? () => open(true) : offer && isPlain && KEYS[event.key];
  if (action) {
    event.preventDefault();
    event.stopPropagation();
    action();
  } else if (/^(Arrow|Page|Home|End|Enter)/.test(event.key)) close();
}

export function offerCompletions() {
  input.addEventListener("keydown", press);
  input.addEventListener("input", (event) => {
    const isTyped = event instanceof InputEvent && event.inputType === "insertText" && event.data?.length === 1;
    if (isTyped || (offer && event instanceof InputEvent && event.inputType === "deleteContentBackward")) open(false);
    else close();
  });
  input.addEventListener("blur", close);
  input.addEventListener("pointerdown", close);
  list.addEventListener("mousedown", (event) => event.preventDefault());
  addEventListener("scroll", close);
}
