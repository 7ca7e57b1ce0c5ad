// The views of what one store holds. Each is fetched when it is first shown.
//
// Invariant: all are spelled with the prefixes that the server chose, since it is the server that draws the patterns.

import { fill, find } from "../dom.js";
import { blank } from "../notice.js";
import { tabs } from "../tabs.js";
import { awaited } from "./parts.js";
import { patternList, patternPicture } from "./patterns.js";
import { summary } from "./summary.js";
import { terms } from "./terms.js";

/** @typedef {import("../federation.js").Store} Store */
/** @typedef {import("../stores.js").TryOut} TryOut */

/** @type {Record<string, (store: Store, tryOut: TryOut) => Promise<import("../dom.js").Child[]>>} */
const VIEWS = { summary, terms, "pattern-picture": patternPicture, "pattern-list": patternList };

/** @type {{ store: Store, tryOut: TryOut } | undefined} */
let chosen;
let shown = "summary";

tabs("#contents", (view) => {
  shown = view;
  load();
});

/** @param {Store} store @param {TryOut} tryOut */
export function showContents(store, tryOut) {
  chosen = { store, tryOut };
  for (const view of Object.keys(VIEWS)) fill(find(`#${view}`, HTMLElement));
  load();
}

function load() {
  const panel = find(`#${shown}`, HTMLElement);
  if (!chosen || panel.hasChildNodes()) return;
  const { store, tryOut } = chosen;
  const isUnknown = store.index.patterns === 0 && store.index.state !== "ready";
  fill(panel, isUnknown ? blank("It has no index yet.") : awaited(VIEWS[shown](store, tryOut)));
}
