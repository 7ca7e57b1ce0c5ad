// Keeps a text's direction of writing to itself.
//
// Isolation is not enough for that: a stray U+2069 ends the isolate, and an override after it runs on. So a text either
// has a box of its own, or loses its controls.

import { html } from "./dom.js";

/** Embeddings, overrides and isolates. */
const CONTROLS = /[\u202a-\u202e\u2066-\u2069]/g;
const RIGHT_TO_LEFT = /[\p{sc=Arab}\p{sc=Hebr}\p{sc=Syrc}\p{sc=Thaa}\p{sc=Nkoo}\p{sc=Adlm}]/u;
const RIGHT_TO_LEFT_LANGUAGE = /^(ar|arc|arz|ckb|dv|fa|he|iw|nqo|ps|sd|syr|ug|ur|yi)(-|$)/i;

/** @param {string} text */
export const withoutControls = (text) => text.replace(CONTROLS, "");

/** The controls as SPARQL escapes them, for names, which have to be read exactly. @param {string} text */
export const withControlsShown = (text) =>
  text.replace(CONTROLS, (control) => `\\u${control.charCodeAt(0).toString(16).toUpperCase()}`);

/** For where there can be no element, as in a tooltip. @param {string} text It has no controls. */
export const isolated = (text) => (RIGHT_TO_LEFT.test(text) ? `\u2068${text}\u2069` : text);

/** The text as it is, in a box. Its language decides its direction, or else its first letter. @param {string} text @param {string} [lang] */
export function boxed(text, lang) {
  const dir = RIGHT_TO_LEFT_LANGUAGE.test(lang ?? "") && RIGHT_TO_LEFT.test(text) ? "rtl" : "auto";
  return html("bdi", { class: "boxed", dir, lang }, text);
}
