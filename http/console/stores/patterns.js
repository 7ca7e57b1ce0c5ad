// A store's patterns: the commonest as a picture, and all as a list.

import { lines, request, storeRoute } from "../api.js";
import { code } from "../editor/highlight.js";
import { blank } from "../notice.js";
import { inPortions, picture } from "./parts.js";

/** @typedef {import("../federation.js").Store} Store */

const NONE = "Its index has no patterns.";

/** @param {Store} store */
export async function patternPicture({ name, index }) {
  return [index.patterns === 0 ? blank(NONE) : await picture(storeRoute(name, "index"), `The patterns of ${name}`)];
}

/** Each pattern as SPARQL: the indented lines of the index's text that start with a variable. @param {Store} store */
export async function patternList({ name }) {
  const found = [];
  for await (const batch of lines(await request(storeRoute(name, "index?format=text&all=true"), "text/plain"))) {
    for (const line of batch) if (line.startsWith("  ?")) found.push(line.trim());
  }
  return [found.length === 0 ? blank(NONE) : inPortions(found, code)];
}
