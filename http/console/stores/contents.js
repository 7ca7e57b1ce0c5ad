// The views of what one store holds. Each is fetched when it is first shown, and again when the store has changed.
//
// Invariant: all are spelled with the prefixes that the server chose, since it is the server that draws the patterns.

import { federation, revision } from "../federation.js";
import { go, here } from "../history.js";
import { blank } from "../notice.js";
import { tabs } from "../tabs.js";
import { livePanel } from "./parts.js";
import { patternList, patternPicture } from "./patterns.js";
import { summary } from "./summary.js";
import { terms } from "./terms.js";

/** @typedef {import("../federation.js").Store} Store */
/** @typedef {import("../stores.js").TryOut} TryOut */

/** @type {Record<string, (store: Store, tryOut: TryOut, signal: AbortSignal) => Promise<import("../dom.js").Child[]>>} */
const VIEWS = { summary, terms, "pattern-picture": patternPicture, "pattern-list": patternList };

const panels = new Map(Object.keys(VIEWS).map((tab) => [tab, livePanel(`#${tab}`)]));
const showTab = tabs("#contents", (tab) => go({ ...here(), tab }));

/** @param {Store} store @param {string | undefined} wanted The tab that the address names. @param {TryOut} tryOut */
export function showContents(store, wanted, tryOut) {
  const tab = wanted && panels.has(wanted) ? wanted : "summary";
  showTab(tab);
  // A summary names the other stores that its properties lead to.
  const others = tab === "summary" ? federation.stores.map(({ name }) => name) : [];
  const isUnknown = store.index.patterns === 0 && store.index.state !== "ready";
  panels.get(tab)?.({
    subject: store.name,
    revision: [revision(store), ...others].join(),
    load: async (signal) => (isUnknown ? [blank("It has no index yet.")] : VIEWS[tab](store, tryOut, signal)),
  });
}
