// The stores: the state of each, the chosen one in full or the map of all, and the stored rules.

import { request, storeRoute } from "./api.js";
import { fill, find, html } from "./dom.js";
import { code } from "./editor/highlight.js";
import { federation, reload, storeColour, storeDot } from "./federation.js";
import { age, counted } from "./format.js";
import { blank, failure } from "./notice.js";
import { showContents } from "./stores/contents.js";
import { map } from "./stores/map.js";

/** @typedef {import("./federation.js").Store} Store */
/** @typedef {(question: import("./api.js").Question) => void} TryOut */
/** @typedef {string | typeof MAP} Choice The name of a store, or the map. */

const NO_STORES = "There are no stores yet. Start confed with --store NAME=FILE, or with --demo.";
const MAP = Symbol("map");
const MAP_TITLE = "Map of the federation";

/** @type {Choice} */
let chosen = "";

/** One store has nothing to link to. */
const hasMap = () => federation.stores.length > 1;

/** A line for each store and one for the map, beside the editor. @param {(choice: Choice) => void} visit */
export function storeSummary(visit) {
  if (federation.stores.length === 0) return [html("p", {}, federation.trouble ? "Not known." : NO_STORES)];
  const lines = federation.stores.map(({ name, triples, index: { state } }) => {
    const figure =
      state === "ready" && triples !== null ? counted(triples, "triple") : state.replace("none", "no index");
    const parts = [storeDot(name), html("span", {}, name), html("small", { class: state }, figure)];
    return html("button", { click: () => visit(name) }, ...parts);
  });
  return [...lines, hasMap() && html("button", { click: () => visit(MAP) }, mapIcon(), MAP_TITLE)];
}

/** @param {TryOut} tryOut @param {Choice} choice */
export function showStores(tryOut, choice = chosen) {
  const { stores, rules, trouble } = federation;
  const isMap = choice === MAP && hasMap();
  const store = isMap ? undefined : (stores.find(({ name }) => name === choice) ?? stores.at(0));
  const list = find("#store-list", HTMLElement);
  const hadFocus = list.contains(document.activeElement) || choice !== chosen;
  chosen = isMap ? MAP : (store?.name ?? "");
  fill(
    list,
    hasMap() && mapCard(() => showStores(tryOut, MAP)),
    ...stores.map((store) => card(store, () => showStores(tryOut, store.name))),
    stores.length === 0 && !trouble && blank(NO_STORES),
  );
  if (hadFocus && chosen) find("#store-list [aria-pressed=true]", HTMLElement).focus();
  fill(find("#map", HTMLElement), isMap && map(tryOut));
  Object.assign(find("#store-detail", HTMLElement), {
    hidden: !store,
    className: `card ${storeColour(store?.name ?? "")}`,
  });
  fill(find("#store-heading", HTMLElement), ...(store ? heading(store) : []));
  if (store) showContents(store, tryOut);
  const stored = html("section", { class: "card" }, html("h2", {}, "Stored rules"), code(rules.trim()));
  fill(find("#rules", HTMLElement), rules.trim() !== "" && stored);
}

/** @param {Store} store @param {() => void} click */
function card({ name, kind, mirror, triples, index }, click) {
  return html(
    "button",
    { class: `card ${storeColour(name)}`, "aria-pressed": String(name === chosen), click },
    html("strong", {}, storeDot(name), name),
    html("small", { class: `state ${index.state}` }, index.state === "none" ? "no index" : index.state),
    html(
      "span",
      {},
      [mirror ? "mirror" : kind, triples !== null && counted(triples, "triple")].filter(Boolean).join(" · "),
    ),
    html("span", {}, counted(index.patterns, "pattern"), index.updated && ` · ${age(index.updated)}`),
  );
}

/** @param {() => void} click */
function mapCard(click) {
  return html(
    "button",
    { class: "card map", "aria-pressed": String(chosen === MAP), click },
    html("strong", {}, mapIcon(), MAP_TITLE),
    html("span", {}, "Which store points to which, and how to join them"),
  );
}

const mapIcon = () => html("img", { src: "console/icon.svg", alt: "", width: 15, height: 15, class: "icon" });

/** @param {Store} store */
function heading({ name, endpoint, index, mirror, error = index.error ?? mirror?.error }) {
  const trouble = html("div", {}, error && failure(error));
  const refresh = html("button", { class: "push", title: "Read its files or its endpoint again" }, "Refresh");
  refresh.addEventListener("click", async () => {
    refresh.disabled = true;
    const complain = (/** @type {unknown} */ error) => fill(trouble, failure(error));
    await request(storeRoute(name, "refresh"), "*/*", { method: "POST" }).then(() => reload(), complain);
    refresh.disabled = false;
  });
  return [html("header", {}, html("h2", {}, name), endpoint && html("code", {}, endpoint), refresh), trouble];
}
