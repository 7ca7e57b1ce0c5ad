// The example queries beside the editor.

import { getJson } from "./api.js";
import { find, html, revise } from "./dom.js";

/** For a server that has no examples of its own. */
const STARTERS = [
  "# What do some triples look like?\nSELECT * WHERE {\n  ?subject ?predicate ?object\n}\nLIMIT 100\n",
  "# Which classes are there?\nSELECT ?class (COUNT(*) AS ?instances) WHERE {\n  ?thing a ?class\n}\nGROUP BY ?class\nORDER BY DESC(?instances)\n",
  "# Which named graphs are there?\nSELECT ?graph WHERE {\n  GRAPH ?graph {}\n}\n",
];

/** @returns {Promise<string[]>} */
export async function fetchExamples() {
  const own = await getJson("examples").catch(() => []);
  return own.length > 0 ? own : STARTERS;
}

/** @param {string[]} examples @param {import("./stores.js").TryOut} tryOut */
export function showExamples(examples, tryOut) {
  const button = (/** @type {string} */ text) =>
    html("button", { click: () => tryOut({ text }), "data-key": text }, text.split("\n")[0].replace(/^#\s*/, ""));
  revise(find("#examples", HTMLElement), ...examples.map(button));
}
