// Marks the controls that the server would refuse.
//
// A control names the right that it needs in `data-needs`, and an element with `data-explains` says why it is lacking.
// A refused control can still be focused and pointed at, so that its reason can be found.

import { html, revise } from "./dom.js";
import { federation } from "./federation.js";
import { askForToken } from "./settings.js";

/** @typedef {"write" | "administer"} Right */

/** Nothing if the server grants it, or has not said. @param {Right} right */
export function whyRefused(right) {
  const { access } = federation;
  if (!access || access[right]) return undefined;
  if (access.read_only) return "This server is read-only, so its stores and rules cannot be changed.";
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
    for (const note of document.querySelectorAll(`[data-explains=${right}]`)) {
      const remedy = !federation.access?.read_only && html("button", { click: askForToken }, "Enter a token");
      revise(note, ...(reason ? [html("span", {}, reason), remedy] : []));
    }
  }
}

/** @param {Event} event */
function intercept(event) {
  if (!(event.target instanceof Element) || !event.target.closest("[data-needs][aria-disabled=true]")) return;
  event.stopPropagation();
  if (!federation.access?.read_only) askForToken();
}

export function guardControls() {
  federation.events.addEventListener("status", mark);
  addEventListener("click", intercept, { capture: true });
}
