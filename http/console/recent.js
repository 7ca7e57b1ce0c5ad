// The queries that were typed in this tab, whether they were run or not.

import { fill, find, html } from "./dom.js";
import { input } from "./editor/editor.js";
import { truncated } from "./format.js";
import { inPortions } from "./portions.js";
import { readQuestion } from "./question.js";
import { saved } from "./saved.js";

/** @typedef {import("./api.js").Question} Question */

const AT_A_TIME = 6;
const PROLOGUE = /^(\s*(PREFIX\s+\S*:|BASE)\s*<[^>]*>)+/i;

const recent = saved(sessionStorage, "recent", /** @type {Question[]} */ ([]));
const section = find("#recent", HTMLElement);
let isTyped = false;

/** To be called before the form is run or overwritten. */
export function keepIfTyped() {
  const question = readQuestion();
  if (isTyped && question.text.trim()) {
    recent.set([question, ...recent.get().filter(({ text }) => text !== question.text)]);
    draw();
  }
  isTyped = false;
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

// The console's own writing fires this event too, but untrusted.
input.addEventListener("input", ({ isTrusted }) => (isTyped = isTrusted));
addEventListener("pagehide", keepIfTyped);
draw();
