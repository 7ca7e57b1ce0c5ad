// Marks the controls that the server would refuse.
//
// A control names the right that it needs in `data-needs`, and an element with `data-explains` says why it is lacking.
// A refused control can still be focused and pointed at, so that its reason can be found.

import { find, html, revise } from "./dom.js";
import { input } from "./editor/editor.js";
import { federation } from "./federation.js";
import { askForToken } from "./settings.js";
import { isUpdate } from "./sparql/tokens.js";

/** @typedef {"write" | "administer"} Right */

/** Nothing if the server grants it, or has not said. @param {Right} right */
function whyRefused(right) {
  const { access } = federation;
  if (!access || access[right]) return undefined;
  if (access.read_only) return "This server is read-only, so its stores and rules cannot be changed.";
  if (access.token === "unneeded")
    return "This server takes no changes, since it has no token and others can reach it.";
  const deed = access.write ? "add or remove stores, or change the rules" : "change stores or rules";
  return access.token === "valid" ? `This token may not ${deed}.` : `It takes a token to ${deed}.`;
}

function mark() {
  for (const right of /** @type {Right[]} */ (["write", "administer"])) {
    const reason = whyRefused(right);
    for (const control of document.querySelectorAll(`[data-needs=${right}]`)) {
      control.ariaDisabled = String(reason !== undefined);
      control.setAttribute("title", reason ?? "");
    }
    for (const note of document.querySelectorAll(`[data-explains=${right}]`)) explain(note, reason);
  }
  markUpdate();
}

/** Run is left to the server to refuse, since only the server can be sure what the text is. */
function markUpdate() {
  const reason = whyRefused("write");
  explain(find("#editor .refused", HTMLElement), reason && isUpdate(input.value) ? reason : undefined);
}

/** @param {Element} note @param {string | undefined} reason */
function explain(note, reason) {
  const remedy = !federation.access?.read_only && html("button", { click: askForToken }, "Enter a token");
  revise(note, ...(reason ? [html("span", {}, reason), remedy] : []));
}

/** @param {Event} event */
function intercept(event) {
  if (!(event.target instanceof Element) || !event.target.closest("[data-needs][aria-disabled=true]")) return;
  event.stopPropagation();
  if (!federation.access?.read_only) return askForToken();
  for (const note of document.querySelectorAll("[data-explains]")) note.scrollIntoView({ block: "nearest" });
}

export function guardControls() {
  federation.events.addEventListener("status", mark);
  input.addEventListener("input", markUpdate);
  addEventListener("click", intercept, { capture: true });
}
