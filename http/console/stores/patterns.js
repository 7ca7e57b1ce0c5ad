// A store's patterns: the commonest as a picture, and all as a list.

import { getJson, request, storeRoute } from "../api.js";
import { html } from "../dom.js";
import { code } from "../editor/highlight.js";
import { indexOf } from "../federation.js";
import { grouped } from "../format.js";
import { blank } from "../notice.js";
import { inPortions } from "../portions.js";
import { patternLine, patternQuery } from "../sparql/samples.js";
import { countedHeading, picture, scopeOf } from "./parts.js";

/** @typedef {import("../federation.js").Store} Store */
/** @typedef {import("../sparql/samples.js").Pattern & { code: string, size: number, count?: number }} Pattern */

const NONE = "Its index has no patterns.";
const HOW = "Each pattern has a match in the store. When you copy one, you get a whole query, with its prefixes.";

/** @param {Store} store @param {unknown} _ @param {AbortSignal} signal */
export async function patternPicture({ name, index }, _, signal) {
  if (index.patterns === 0) return [blank(NONE)];
  const drawing = await (await request(storeRoute(name, "index"), "image/svg+xml", { signal })).text();
  return [await picture(drawing, `The patterns of ${name}`)];
}

/** @param {Store} store @param {import("../stores.js").TryOut} tryOut */
export async function patternList({ name: store }, tryOut) {
  /** @type {[{ patterns: Pattern[] }, import("../federation.js").Index]} */
  const [{ patterns }, index] = await Promise.all([
    getJson(storeRoute(store, "index?format=json&all=true")),
    indexOf(store),
  ]);
  if (patterns.length === 0) return [blank(NONE)];
  const scope = scopeOf(store, index.prefixes);
  const row = (/** @type {Pattern} */ pattern) =>
    patternRow(pattern, scope, () => tryOut({ store, text: patternQuery(pattern, scope) }));
  const smallestFirst = patterns.toSorted((one, other) => one.size - other.size);
  return [
    countedHeading("Patterns", patterns.length),
    html("p", { class: "aside" }, HOW),
    inPortions(`patterns of ${store}`, smallestFirst, row),
  ];
}

/** @param {Pattern} pattern @param {import("../sparql/samples.js").Scope} scope @param {() => void} run */
function patternRow(pattern, scope, run) {
  const line = code(patternLine(pattern, scope.prefixes));
  line.addEventListener("copy", (event) => {
    // A name that is picked out of the line is copied as it is.
    if (getSelection()?.toString().trim() !== line.textContent) return;
    event.clipboardData?.setData("text/plain", patternQuery(pattern, scope));
    event.preventDefault();
  });
  const copy = html("button", { class: "quiet", "data-key": `copy ${pattern.code}` }, "Copy");
  copy.addEventListener("click", () => {
    getSelection()?.selectAllChildren(line);
    // Unlike `navigator.clipboard`, this works on plain HTTP pages of other machines too.
    if (document.execCommand("copy")) copy.textContent = "Copied";
    setTimeout(() => (copy.textContent = "Copy"), 2000);
  });
  return html(
    "div",
    { class: "pattern" },
    line,
    html("small", {}, pattern.count ? grouped(pattern.count) : ""),
    copy,
    html("button", { class: "quiet", "data-key": `run ${pattern.code}`, click: run }, "Run"),
  );
}
