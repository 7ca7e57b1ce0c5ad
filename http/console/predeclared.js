// The prefixes that the server lets a query use without declaring them.

import { request } from "./api.js";
import { federation } from "./federation.js";

/** @typedef {import("./sparql/prefixes.js").Prefixes} Prefixes */

/** An answer waits no longer than this for its short names. */
const PATIENCE_MS = 3000;

/** @type {Prefixes} */
let last = new Map();
/** @type {Promise<Prefixes> | undefined} */
let current;
federation.events.addEventListener("change", () => (current = undefined));

/** If they cannot be had, it gives those that were known last, and asks again the next time. */
export function predeclared() {
  current ??= request("prefixes", "application/json", { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then(async (response) => (last = new Map(Object.entries(await response.json()))))
    .catch(() => {
      current = undefined;
      return last;
    });
  return current;
}
