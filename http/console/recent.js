// The queries that were typed in this tab, whether they were run or not.

import { fill, find, html } from "./dom.js";
import { truncated } from "./format.js";
import { inPortions } from "./portions.js";
import { isTyped, readQuestion } from "./question.js";
import { saved } from "./saved.js";

/** @typedef {import("./api.js").Question} Question */

const AT_A_TIME = 6;
/** The oldest give way beyond this, so that the drafts have room in the browser's storage. */
const MOST_CHARACTERS = 1_000_000;
const PROLOGUE = /^(\s*(PREFIX\s+\S*:|BASE)\s*<[^>]*>)+/i;

const recent = saved(sessionStorage, "recent", /** @type {Question[]} */ ([]));
const section = find("#recent", HTMLElement);

/** To be called before the form is run or overwritten. */
export function keepIfTyped() {
  const question = readQuestion();
  if (!isTyped() || !question.text.trim()) return;
  let room = MOST_CHARACTERS;
  const others = recent.get().filter(({ text }) => text !== question.text && (room -= text.length) > 0);
  recent.set([question, ...others]);
  draw();
}

function draw() {
  section.hidden = recent.get().length === 0;
  fill(find("#recent .choices", HTMLElement), inPortions("recent", recent.get(), line, { portion: AT_A_TIME }));
}

/** @param {Question} question */
function line(question) {
  const click = () => dispatchEvent(new CustomEvent("reopen", { detail: question }));
  const gist = question.text.replace(PROLOGUE, "").replace(/\s+/g, " ").trim() || question.text;
  return html("button", { click, title: truncated(question.text, 1000) }, html("code", {}, truncated(gist, 60)));
}

addEventListener("pagehide", keepIfTyped);
draw();
