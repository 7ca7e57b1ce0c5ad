// Errors and remarks.

import { Doubt, Refusal } from "./api.js";
import { withControlsShown } from "./direction.js";
import { html } from "./dom.js";

/** @type {Record<number, string>} */
const TITLES = {
  400: "This cannot be read",
  401: "A token is needed",
  403: "This is not allowed",
  409: "This is in conflict",
  413: "This is too large",
  422: "This cannot be carried out",
  502: "A store failed",
  503: "The server is at its limit",
  504: "The time is up",
};

/** The remedies that are the same wherever the error arose. Their buttons fire a `remedy` event. */
const REMEDIES = {
  token: "Enter a token",
  "add-store": "Add a store",
  upload: "Upload a file",
  refresh: "Refresh the store",
  "force-refresh": "Refresh anyway",
};

/** @typedef {keyof typeof REMEDIES} Remedy */
/** @typedef {import("./dom.js").Child} Child */

/** @param {unknown} error @param {Child[]} buttons For the remedies that only the caller can carry out. */
export function failure(error, ...buttons) {
  if (error instanceof Doubt) return alarm("This may have been carried out", error);
  // A proxy's 502 or 504 is about the server, and not about a store or the query's time limit.
  const status = error instanceof Refusal && (error.isFromConfed || error.status < 500) ? error.status : 0;
  return alarm(TITLES[status] ?? "This failed", error, ...buttons);
}

/** A failure under a title of the caller's. @param {string} title @param {unknown} error @param {Child[]} buttons */
export function alarm(title, error, ...buttons) {
  const offered = [...(error instanceof Refusal ? remedyButtons(error) : []), ...buttons].filter(Boolean);
  const message = error instanceof Error ? error.message : String(error);
  // The server's advice names routes and flags. It gives way only to a button that does the same.
  const cause = error instanceof Refusal && offered.length > 0 && error.cause;
  return html(
    "div",
    { class: error instanceof Doubt ? "notice" : "notice error", role: "alert" },
    html("strong", {}, title),
    html("pre", {}, withControlsShown(cause || message)),
    ...offered,
  );
}

/** @param {Refusal} refusal */
function remedyButtons({ status, remedies, store }) {
  return Object.entries(REMEDIES)
    .filter(([remedy]) => remedies.includes(remedy) || (remedy === "token" && status === 401))
    .map(([remedy, label]) => {
      const click = () => dispatchEvent(new CustomEvent("remedy", { detail: { remedy, store } }));
      return html("button", { type: "button", click, "data-key": `${remedy} ${store}` }, label);
    });
}

/** @param {string} text */
export const remark = (text) => html("p", { class: "notice", role: "note" }, withControlsShown(text));

/** Stands where there is nothing to show. @param {string} text */
export const blank = (text) => html("p", { class: "blank" }, text);
