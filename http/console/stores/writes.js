// The requests that make, fill and remove a store.

import { changes, onceOnly, Refusal, remarks, request, storeRoute } from "../api.js";

/** @param {string} name */
const routeOf = (name) => `stores/${encodeURIComponent(name)}`;

/**
 * @param {string} name
 * @param {object} [settings] Those of a remote store.
 * @param {AbortSignal} [signal]
 * @returns {Promise<import("../federation.js").Store>}
 */
export async function createStore(name, settings, signal) {
  const json = settings && { headers: { "content-type": "application/json" }, body: JSON.stringify(settings) };
  return (await request(routeOf(name), "application/json", { method: "PUT", signal, ...json })).json();
}

/** It is no failure if the store is gone already. @param {string} name */
export async function removeStore(name) {
  await request(routeOf(name), "*/*", { method: "DELETE" }).catch((error) => {
    if (!(error instanceof Refusal && error.isFromConfed && error.status === 404)) throw error;
  });
}

/**
 * All files are taken, or none. The server tells each one's format from its name and its content.
 * @param {string} name
 * @param {File[]} files
 * @param {"PUT" | "POST"} method Whether they replace its data, or are added.
 * @param {import("../dialog.js").Job} job
 */
export async function sendFiles(name, files, method, { signal, isLenient }) {
  const body = new FormData();
  for (const file of files) {
    // A file that has changed since it was chosen would fail just as if the server were gone.
    await file
      .slice(0, 1)
      .arrayBuffer()
      .catch((cause) => Promise.reject(new Error(`${file.name} has changed or is gone. Choose it again.`, { cause })));
    body.append("file", file);
  }
  const route = storeRoute(name, isLenient ? "data?lenient=true" : "data");
  const response = await request(route, "*/*", { method, headers: onceOnly(), body, signal });
  return { change: changes(response), hints: remarks(response) };
}
