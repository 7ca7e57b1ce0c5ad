// The view of the stores: a card for each, and below them the chosen store, the map or the stored rules.

import { find, revise } from "./dom.js";
import { federation, storeColour, storeNamed } from "./federation.js";
import { counted } from "./format.js";
import { stay } from "./history.js";
import { blank } from "./notice.js";
import { cards, hasMap, visit } from "./stores/cards.js";
import { showContents } from "./stores/contents.js";
import { showHeading } from "./stores/heading.js";
import { showMap } from "./stores/map.js";
import "./stores/rules.js";

/** @typedef {(question: import("./api.js").Question) => void} TryOut */

const detail = find("#store-detail", HTMLElement);
const rulesButton = find("#show-rules", HTMLElement);

/** It can be called at any time, since it redraws only what has changed. @param {import("./history.js").Place} place @param {TryOut} tryOut */
export function showStores(place, tryOut) {
  const { stores, isKnown, trouble } = federation;
  const view = place.view === "map" && !hasMap() ? "stores" : place.view;
  const name = view === "stores" ? (place.name ?? stores.at(0)?.name) : undefined;
  // Or a new store could take the place of the one that is being read.
  if (name !== place.name) stay({ ...place, view, name });
  const store = storeNamed(name);
  const isMissing = name !== undefined && !store && isKnown && !trouble;

  find("#store-total", HTMLElement).textContent = stores.length > 0 ? counted(stores.length, "store") : "";
  rulesButton.ariaPressed = String(view === "rules");
  revise(find("#store-list", HTMLElement), ...cards({ view, name }), isMissing && blank(`There is no store ${name}.`));
  find("#rules", HTMLElement).hidden = view !== "rules";
  find("#map", HTMLElement).hidden = view !== "map";
  if (view === "map") showMap(tryOut);
  detail.hidden = !store;
  if (!store) return;
  detail.className = `card ${storeColour(store.name)}`;
  showHeading(store);
  showContents(store, place.tab, tryOut);
}

rulesButton.addEventListener("click", () => visit({ view: "rules" }));
