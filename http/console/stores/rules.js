// Edits the stored rules.
//
// Invariant: text that is not saved gives way to nothing but the user's own word, and neither do rules that someone
// else has stored since the editing began.

import { doubting, Refusal, request } from "../api.js";
import { fill, find, html, revise } from "../dom.js";
import { code } from "../editor/highlight.js";
import { sheet } from "../editor/sheet.js";
import { federation, reload } from "../federation.js";
import { counted } from "../format.js";
import { failure } from "../notice.js";
import { predeclared } from "../predeclared.js";
import { saved } from "../saved.js";
import { declaredIn, prologue } from "../sparql/prefixes.js";
import { ruleNames, tokenize } from "../sparql/tokens.js";

const { input, setText, replace, markFault } = sheet("#rules");
const saveButton = find("#save-rules", HTMLElement);
const revertButton = find("#revert-rules", HTMLElement);
const trouble = find("#rules-trouble", HTMLElement);

/** The text, and the stored rules that it began as. */
const draft = saved(sessionStorage, "rules", { base: "", text: "" });
let isSaving = false;

/** A textarea has no other line breaks. @param {string} text */
const asTyped = (text) => text.replace(/\r\n?/g, "\n");
const stored = () => asTyped(federation.rules);
const isEdited = () => draft.get().text !== draft.get().base;

/** Follows the server, as far as that loses nothing. */
function follow() {
  const isCurrent = federation.isKnown && !federation.trouble && !isSaving;
  if (isCurrent && (!isEdited() || input.value === stored())) {
    draft.set({ base: stored(), text: stored() });
    if (input.value !== stored()) setText(stored());
  }
  if (isCurrent && input.value === stored()) fill(trouble);
  const count = counted(new Set(ruleNames(tokenize(stored()))).size, "rule");
  revise(find("#rules output", HTMLElement), new Text(isEdited() ? "Not saved" : `${count} stored`));
  revise(find("#show-rules", HTMLElement), new Text(isEdited() ? "Stored rules · not saved" : "Stored rules"));
  revertButton.hidden = !isEdited();
  if (isCurrent) revise(find("#rules-conflict", HTMLElement), draft.get().base !== stored() && conflict(stored()));
}

/** @param {string} theirs */
function conflict(theirs) {
  return html(
    "div",
    { class: "notice", role: "alert" },
    html("strong", {}, "The stored rules have changed since you began"),
    html("p", {}, theirs.trim() ? "Your text is not saved. The server now has:" : "The server now has none."),
    code(theirs.trim()),
    html("button", { click: () => save(theirs) }, "Replace them with mine"),
  );
}

/** @param {string} expected The stored rules that the text may replace. */
async function save(expected) {
  if (isSaving) return;
  saveButton.ariaBusy = String((isSaving = true));
  fill(trouble);
  await declarePrefixes();
  const text = input.value;
  try {
    if (await replaceRules(expected, text)) draft.set({ base: text, text: input.value });
  } catch (error) {
    fill(trouble, failure(error));
    trouble.scrollIntoView({ block: "nearest" });
    if (error instanceof Refusal && error.line && input.value === text) {
      input.focus();
      markFault(error.line, error.column ?? 1);
    }
  }
  await reload();
  saveButton.ariaBusy = String((isSaving = false));
  follow();
  find("#rules-conflict", HTMLElement).firstElementChild?.scrollIntoView({ block: "nearest" });
}

/** Stored rules have to declare even the prefixes that a query need not, since those can change. */
async function declarePrefixes() {
  const [known, declared] = [await predeclared(), declaredIn(input.value)];
  const names = tokenize(input.value).filter(({ kind }) => kind === "name" || kind === "template");
  const used = new Set(names.map(({ text }) => text.split(":")[0]));
  const lines = prologue(new Map([...known].filter(([prefix]) => used.has(prefix) && !declared.has(prefix))));
  if (lines) replace(0, 0, lines);
}

/** Says whether the server still had the expected ones. @param {string} expected @param {string} text */
async function replaceRules(expected, text) {
  const current = await request("paths", "text/plain", { cache: "no-store" });
  if (asTyped(await current.text()) !== expected) return false;
  const tag = current.headers.get("etag");
  const headers = { "content-type": "text/plain; charset=utf-8", ...(tag && { "if-match": tag }) };
  const sent = request("paths", "*/*", { method: "PUT", headers, body: text });
  return doubting(sent, "The rules may have been saved or not. Saving them again does no harm.").then(
    () => true,
    (error) => (error instanceof Refusal && error.status === 412 ? false : Promise.reject(error)),
  );
}

setText(draft.get().text);
input.addEventListener("input", () => {
  draft.set({ ...draft.get(), text: input.value });
  follow();
});
input.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) saveButton.click();
});
saveButton.addEventListener("click", () => save(draft.get().base));
revertButton.addEventListener("click", () => {
  fill(trouble);
  // As an edit, so that it can be undone.
  replace(0, input.value.length, stored());
});
federation.events.addEventListener("status", follow);
// The draft outlasts a reload, but not the tab.
addEventListener("beforeunload", (event) => isEdited() && event.preventDefault());
