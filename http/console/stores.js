// The stores: the state of each, the chosen one in full, and the stored rules.

import { request, storeRoute } from "./api.js";
import { contents } from "./contents.js";
import { fill, find, html } from "./dom.js";
import { code } from "./editor/highlight.js";
import { federation, reload, storeColour, storeDot } from "./federation.js";
import { age, counted } from "./format.js";
import { blank, failure } from "./notice.js";

/** @typedef {import("./federation.js").Store} Store */
/** @typedef {(question: import("./api.js").Question) => void} TryOut */

const NO_STORES = "There are no stores yet. Start confed with --store NAME=FILE, or with --demo.";

let chosen = "";

/** A line for each store, beside the editor. @param {(name: string) => void} visit */
export function storeSummary(visit) {
  if (federation.stores.length === 0) return [html("p", {}, federation.trouble ? "Not known." : NO_STORES)];
  return federation.stores.map(({ name, triples, index: { state } }) => {
    const figure =
      state === "ready" && triples !== null ? counted(triples, "triple") : state.replace("none", "no index");
    const parts = [storeDot(name), html("span", {}, name), html("small", { class: state }, figure)];
    return html("button", { click: () => visit(name) }, ...parts);
  });
}

/** @param {TryOut} tryOut @param {string} name The store to show in full. */
export function showStores(tryOut, name = chosen) {
  const { stores, rules, trouble } = federation;
  const store = stores.find((store) => store.name === name) ?? stores.at(0);
  const list = find("#store-list", HTMLElement);
  const hadFocus = list.contains(document.activeElement) || name !== chosen;
  chosen = store?.name ?? "";
  fill(list, ...stores.map((store) => card(store, () => showStores(tryOut, store.name))));
  if (hadFocus && store) find("#store-list [aria-pressed=true]", HTMLElement).focus();
  fill(find("#store-detail", HTMLElement), store ? detail(store, tryOut) : !trouble && blank(NO_STORES));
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

/** @param {Store} store @param {TryOut} tryOut */
function detail({ name, endpoint, index, mirror, error = index.error ?? mirror?.error }, tryOut) {
  const trouble = html("div", {}, error && failure(error));
  const body = html("div", {}, blank("Loading…"));
  const refresh = html("button", { class: "push", title: "Read its files or its endpoint again" }, "Refresh");
  refresh.addEventListener("click", async () => {
    refresh.disabled = true;
    const complain = (/** @type {unknown} */ error) => fill(trouble, failure(error));
    await request(storeRoute(name, "refresh"), "*/*", { method: "POST" }).then(() => reload(), complain);
    refresh.disabled = false;
  });
  if (index.patterns === 0) fill(body, blank("Its index has no patterns."));
  else {
    contents(name, index.patterns, tryOut).then(
      (parts) => fill(body, ...parts),
      (error) => fill(body, failure(error)),
    );
  }
  const heading = html("header", {}, html("h2", {}, name), endpoint && html("code", {}, endpoint), refresh);
  return html("section", { class: `card ${storeColour(name)}` }, heading, trouble, body);
}
