// Errors and remarks.

import { Refusal } from "./api.js";
import { html } from "./dom.js";
import { askForToken } from "./settings.js";

/** @type {Record<number, string>} */
const TITLES = {
  400: "This cannot be read",
  401: "A token is needed",
  403: "This is not allowed",
  413: "This is too large",
  422: "This cannot be carried out",
  502: "A store failed",
  503: "The server is at its limit",
  504: "The time is up",
};

/** @param {unknown} error @param {import("./dom.js").Child[]} remedies */
export function failure(error, ...remedies) {
  const status = error instanceof Refusal ? error.status : 0;
  return html(
    "div",
    { class: "notice error", role: "alert" },
    html("strong", {}, TITLES[status] ?? "This failed"),
    html("pre", {}, error instanceof Error ? error.message : String(error)),
    status === 401 && html("button", { click: askForToken }, "Enter a token"),
    ...remedies,
  );
}

/** @param {string} text */
export const remark = (text) => html("p", { class: "notice", role: "note" }, text);

/** Stands where there is nothing to show. @param {string} text */
export const blank = (text) => html("p", { class: "blank" }, text);
