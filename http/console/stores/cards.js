// What a store or the map is chosen by: a card in Stores, and a line beside the editor.

import { find, html } from "../dom.js";
import { federation, storeColour, storeDot } from "../federation.js";
import { focusOn } from "../focus.js";
import { age, counted } from "../format.js";
import { go, here } from "../history.js";
import { healthOf } from "./health.js";

/** @typedef {import("../federation.js").Store} Store */
/** @typedef {import("../history.js").Place} Place */

const MAP_TITLE = "Map of the federation";
/** The share of the window below which a heading leaves too little room for what follows it. */
const LOW = 0.6;

/** One store has nothing to link to. */
export const hasMap = () => federation.stores.length > 1;

/** Turns to a store, the map or the rules, and brings it into view. @param {Place} place */
export function visit(place) {
  const isElsewhere = !find("#stores-view", HTMLElement).checkVisibility();
  go(place.view === "stores" ? { tab: here().tab, ...place } : place);
  if (isElsewhere) scrollTo(0, 0);
  const isMoved = revealChosen();
  const heading = document.querySelector("#chosen > :not([hidden]) h2");
  if ((isElsewhere || isMoved) && heading instanceof HTMLElement) focusOn(heading);
}

/** Scrolls past the cards, if they fill the window. Says whether it did. */
export function revealChosen() {
  const chosen = find("#chosen", HTMLElement);
  const isLow = chosen.getBoundingClientRect().top > LOW * innerHeight;
  if (isLow) chosen.scrollIntoView();
  return isLow;
}

/** @param {Place} chosen */
export const cards = (chosen) => [
  hasMap() && mapCard(chosen.view === "map"),
  ...federation.stores.map((store) => card(store, store.name === chosen.name)),
];

export function storeLines() {
  const { stores, isKnown, trouble } = federation;
  if (stores.length === 0) return [isKnown && html("p", {}, trouble ? "Not known." : "None yet.")];
  const click = () => visit({ view: "map" });
  return [...stores.map(line), hasMap() && html("button", { click }, mapIcon(), MAP_TITLE)];
}

/** @param {Store} store */
function line(store) {
  const { name, kind, triples } = store;
  const { word, tone } = healthOf(store);
  const isWell = tone === "good";
  return html(
    "button",
    { click: () => visit({ view: "stores", name }), "data-key": name },
    storeDot(name),
    html("span", {}, name),
    html(
      "small",
      {},
      (!isWell || kind === "remote") && html("span", { class: `state ${tone}` }, word),
      isWell && triples !== null && `${kind === "remote" ? " · " : ""}${counted(triples, "triple")}`,
    ),
  );
}

/** @param {Store} store @param {boolean} isChosen */
function card(store, isChosen) {
  const { name, kind, mirror, triples, index } = store;
  const { word, tone } = healthOf(store);
  const click = () => visit({ view: "stores", name });
  const patterns = index.state === "none" ? "no index" : counted(index.patterns, "pattern");
  return html(
    "button",
    { class: `card ${storeColour(name)}`, "aria-pressed": String(isChosen), "data-key": name, click },
    html("strong", {}, storeDot(name), name),
    html("small", { class: `state ${tone}` }, word),
    html("span", {}, mirror ? "mirror" : kind, triples !== null && ` · ${counted(triples, "triple")}`),
    html("span", {}, patterns, index.updated && ` · ${age(index.updated)}`),
  );
}

/** @param {boolean} isChosen */
function mapCard(isChosen) {
  return html(
    "button",
    { class: "card map", "aria-pressed": String(isChosen), click: () => visit({ view: "map" }) },
    html("strong", {}, mapIcon(), MAP_TITLE),
    html("span", {}, "Which store points to which, and how to join them"),
  );
}

const mapIcon = () => html("img", { src: "console/icon.svg", alt: "", width: 15, height: 15, class: "icon" });
