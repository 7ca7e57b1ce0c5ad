// The list of suggestions at the caret.

import { withControlsShown } from "../direction.js";
import { fill, find, html } from "../dom.js";
import { storeDot } from "../federation.js";
import { grouped } from "../format.js";
import { wantLabels } from "../labels.js";
import { readQuestion } from "../question.js";
import { vocabulary } from "../vocabulary.js";
import { boxAt, input, replace } from "./editor.js";
import { suggest } from "./suggest.js";

/** So many entries can be found by their labels. Predicates come first among them. */
const MOST_LABELLED = 10_000;
const MOST_SHOWN = 100;
/** In pixels: the least height of the list, and its distance from the word and from the window's edge. */
const [LOWEST, GAP, MARGIN] = [150, 4, 8];

const list = find("#completions", HTMLElement);

/** It is for the text `source`, which typing can outrun. @type {(ReturnType<typeof suggest> & { source: string }) | undefined} */
let offer;
let chosen = 0;
/** Whether the user has asked for the list, or moved in it. */
let isWanted = false;
/** Counts the openings and closings, so that labels which come late reopen nothing that is over. */
let turn = 0;

function close() {
  turn++;
  [offer, isWanted] = [undefined, false];
  list.hidden = true;
  input.removeAttribute("aria-activedescendant");
}

/**
 * @param {boolean} isAsked Unasked, the list stays away from words that are very short or already whole.
 * @param {string} [kept] The suggestion that stays chosen.
 */
async function open(isAsked, kept) {
  const [{ value, selectionStart }, asked] = [input, ++turn];
  const known = await vocabulary();
  if (
    turn !== asked ||
    value !== input.value ||
    selectionStart !== input.selectionStart ||
    document.activeElement !== input
  )
    return;
  const found = suggest(value, selectionStart, known, readQuestion().store);
  const isShort = found.typed.length < 2 && found.typed !== ":";
  const isWhole = found.suggestions.some(({ text }) => text.toLowerCase() === found.typed.toLowerCase());
  // A new variable often starts like an old one, and Enter would turn it into that.
  const isVariable = /^[?$]/.test(found.typed);
  if (!isAsked && (isShort || isWhole || isVariable)) return close();
  isWanted ||= isAsked;
  if (found.suggestions.length > 0) show(found, kept);
  else close();
  const [ownTurn, iris] = [++turn, known.entries.slice(0, MOST_LABELLED).map(({ iri }) => iri)];
  wantLabels(input, iris, () => turn === ownTurn && open(isAsked, offer?.suggestions[chosen].text));
}

/** @param {ReturnType<typeof suggest>} found @param {string} [kept] */
function show(found, kept) {
  const [total, shown] = [found.suggestions.length, found.suggestions.slice(0, MOST_SHOWN)];
  offer = { ...found, suggestions: shown, source: input.value };
  const count = total > MOST_SHOWN ? `The first ${MOST_SHOWN} of ${grouped(total)}` : `${total} in all`;
  fill(list, ...shown.map(option), total > 1 && html("li", { class: "total", role: "presentation" }, count));
  list.hidden = false;
  follow();
  const place = shown.findIndex(({ text }) => text === kept);
  choose(Math.max(0, place));
}

/** Puts the list below its word. */
function follow() {
  if (offer?.source !== input.value) return;
  const box = boxAt(offer.start);
  list.style.left = `${Math.max(MARGIN, Math.min(box.left - 12, innerWidth - list.offsetWidth - MARGIN))}px`;
  list.style.top = `${box.bottom + GAP}px`;
  list.style.setProperty("--room", `${Math.max(LOWEST, innerHeight - box.bottom - GAP - MARGIN)}px`);
}

/** @param {import("./suggest.js").Suggestion} suggestion @param {number} place */
function option({ text, label, kind, owner, stores = [] }, place) {
  return html(
    "li",
    { id: `completion-${place}`, role: "option", click: () => accept(place) },
    html("code", {}, withControlsShown(text)),
    html("bdi", { class: "label", title: label }, label),
    ...stores.slice(0, 6).map(storeDot),
    html("small", {}, owner ? `of ${withControlsShown(owner)}` : kind),
  );
}

/** @param {number} place It wraps around. */
function choose(place) {
  const options = [...list.querySelectorAll("[role=option]")];
  chosen = (place + options.length) % options.length;
  options.forEach((option, other) => (option.ariaSelected = String(other === chosen)));
  options[chosen].scrollIntoView({ block: "nearest" });
  input.setAttribute("aria-activedescendant", options[chosen].id);
}

/** @param {1 | -1} step */
function move(step) {
  isWanted = true;
  choose(chosen + step);
}

/** Subjects and objects are not in the vocabulary. So there Enter more likely ends a line, unless it only adds letters. */
function isLineEnd() {
  if (isWanted || offer?.wants !== "term") return false;
  const { kind, text } = offer.suggestions[chosen];
  return kind !== "keyword" && !text.startsWith(offer.typed);
}

/** @param {number} place */
function accept(place) {
  if (offer?.source !== input.value) return close();
  const { text, declaration = "" } = offer.suggestions[place];
  const [start, end] = [offer.start + declaration.length, offer.end + declaration.length];
  // Below the opening comment, which says what the query asks.
  const top = /^(#.*\n)*/.exec(input.value)?.[0].length ?? 0;
  if (declaration) replace(top, top, declaration);
  replace(start, end, text);
  close();
}

/** @type {Record<string, () => void>} */
const KEYS = {
  ArrowDown: () => move(1),
  ArrowUp: () => move(-1),
  Enter: () => accept(chosen),
  Tab: () => accept(chosen),
  Escape: close,
};

/** @param {KeyboardEvent} event */
function press(event) {
  if (event.isComposing) return;
  const isPlain = !event.ctrlKey && !event.metaKey && !event.shiftKey && !(event.key === "Enter" && isLineEnd());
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
  // Typing can itself scroll the page or the editor.
  addEventListener("scroll", follow, { capture: true });
}
