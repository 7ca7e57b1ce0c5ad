// The stores: the state of each, its classes and predicates, and its patterns as a picture.

import { request, storeRoute } from "./api.js";
import { fill, find, html, meter } from "./dom.js";
import { code } from "./editor/highlight.js";
import { federation, indexOf, reload, storeColour, storeDot } from "./federation.js";
import { age, counted, grouped } from "./format.js";
import { blank, failure } from "./notice.js";
import { prefixesOf, shorten } from "./sparql/prefixes.js";
import { iriRef } from "./sparql/terms.js";

/** @typedef {import("./federation.js").Store} Store */
/** @typedef {(question: import("./api.js").Question) => void} TryOut */

const LISTED = 200;
const NO_STORES = "There are no stores yet. Start confed with --store NAME=FILE, or with --demo.";

let chosen = "";

/** A line for each store, beside the editor. @param {(name: string) => void} visit */
export function storeSummary(visit) {
  if (federation.stores.length === 0) return [html("p", {}, federation.trouble ? "Not known." : NO_STORES)];
  return federation.stores.map(({ name, triples, index: { state } }) => {
    const figure = state === "ready" && triples !== null ? counted(triples, "triple") : state;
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
function card({ name, kind, triples, index }, click) {
  return html(
    "button",
    { class: `card ${storeColour(name)}`, "aria-pressed": String(name === chosen), click },
    html("strong", {}, storeDot(name), name),
    html("small", { class: `state ${index.state}` }, index.state === "none" ? "no index" : index.state),
    html("span", {}, [kind, triples !== null && counted(triples, "triple")].filter(Boolean).join(" · ")),
    html("span", {}, counted(index.patterns, "pattern"), index.updated && ` · ${age(index.updated)}`),
  );
}

/** @param {Store} store @param {TryOut} tryOut */
function detail({ name, endpoint, index }, tryOut) {
  const [trouble, body] = [html("div", {}, index.error && failure(index.error)), html("div", {}, blank("Loading…"))];
  const refresh = html("button", { class: "push", title: "Read its files or its endpoint again" }, "Refresh");
  refresh.addEventListener("click", async () => {
    refresh.disabled = true;
    const complain = (/** @type {unknown} */ error) => fill(trouble, failure(error));
    await request(storeRoute(name, "refresh"), "*/*", { method: "POST" }).then(() => reload(), complain);
    refresh.disabled = false;
  });
  if (index.patterns === 0) fill(body, blank("Its index has no patterns."));
  else {
    Promise.all([terms(name, tryOut), picture(name)]).then(
      (parts) => fill(body, ...parts),
      (error) => fill(body, failure(error)),
    );
  }
  const heading = html("header", {}, html("h2", {}, name), endpoint && html("code", {}, endpoint), refresh);
  return html("section", { class: `card ${storeColour(name)}` }, heading, trouble, body);
}

/** @param {string} store @param {TryOut} tryOut */
async function terms(store, tryOut) {
  const { classes, predicates } = await indexOf(store);
  const sample = (/** @type {string} */ pattern) =>
    tryOut({ text: `SELECT * WHERE {\n  ${pattern}\n}\nLIMIT 100\n`, store });
  const instances = classes.map(({ iri, instances }) => ({ iri, count: instances.distinct }));
  const uses = predicates.map(({ iri, triples }) => ({ iri, count: triples }));
  return html(
    "div",
    { class: "terms" },
    ranking("Classes", instances, (iri) => sample(`?instance a ${iriRef(iri)}`)),
    ranking("Predicates", uses, (iri) => sample(`?subject ${iriRef(iri)} ?object`)),
  );
}

/**
 * @param {string} title
 * @param {{ iri: string, count: number | null }[]} entries
 * @param {(iri: string) => void} sample
 */
function ranking(title, entries, sample) {
  const top = entries.toSorted((a, b) => (b.count ?? 0) - (a.count ?? 0)).slice(0, LISTED);
  const prefixes = prefixesOf(federation.rules);
  const lines = top.map(({ iri, count }) =>
    html(
      "button",
      { title: iri, click: () => sample(iri) },
      html("code", {}, shorten(iri, prefixes)),
      meter((count ?? 0) / (top[0].count ?? 1)),
      html("small", {}, count === null ? "" : grouped(count)),
    ),
  );
  const rest = entries.length > LISTED && html("p", {}, `and ${grouped(entries.length - LISTED)} more`);
  const list = html("div", { class: "choices" }, ...lines, rest, lines.length === 0 && html("p", {}, "None."));
  return html("div", {}, html("h3", {}, title), list);
}

/** As an image, in which nothing can run. @param {string} name */
async function picture(name) {
  const drawing = await (await request(storeRoute(name, "index"), "image/svg+xml")).text();
  const image = html("img", {
    src: `data:image/svg+xml,${encodeURIComponent(drawing)}`,
    alt: `The patterns of ${name}`,
  });
  return html("div", {}, html("h3", {}, "Patterns"), html("div", { class: "picture", tabindex: 0 }, image));
}
