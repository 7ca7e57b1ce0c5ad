// The head of the chosen store: what is wrong with it, and the controls that change it.

import { doubting, Refusal, request, storeRoute } from "../api.js";
import { confirmFirst } from "../dialog.js";
import { find, html, revise } from "../dom.js";
import { federation, reload, storeNamed } from "../federation.js";
import { counted, grouped } from "../format.js";
import { here, stay } from "../history.js";
import { alarm, failure } from "../notice.js";
import { visit } from "./cards.js";
import { done, setOutcome, showOutcome } from "./outcomes.js";
import { askForFiles } from "./upload.js";
import { removeStore } from "./writes.js";

/** @typedef {import("../federation.js").Store} Store */

const refreshButton = find("#refresh", HTMLElement);
const uploadButton = find("#upload", HTMLElement);

/** @type {Set<string>} */
const refreshing = new Set();
/** @type {Store} */
let shown;

/** @param {Store} store */
const hasFiles = (store) => store.watch !== undefined;

/** @param {Store} store */
export function showHeading(store) {
  shown = store;
  revise(find("#store-detail h2", HTMLElement), new Text(store.name));
  uploadButton.hidden = store.kind !== "local";
  refreshButton.hidden = store.kind === "local" && !hasFiles(store);
  refreshButton.ariaBusy = String(refreshing.has(store.name));
  revise(find("#store-state", HTMLElement), ...traffic(store), ...(federation.trouble ? [] : [fault(store)]));
  showOutcome(store.name);
}

/** @param {Store} store */
function traffic({ endpoint, requests = 0, failures = 0 }) {
  if (!endpoint) return [];
  return [
    html("code", {}, endpoint),
    html("small", {}, `${counted(requests, "request")}, ${grouped(failures)} failed`),
  ];
}

/** @param {Store} store */
function fault({ problem, health, last_error, mirror, index }) {
  if (problem) return alarm("Its files cannot be read, so it stays as it was", new Refusal(0, problem));
  if (health === "down") {
    return alarm(`It is down${mirror?.copied ? ", so queries use its copy" : ""}`, last_error ?? "It does not answer.");
  }
  if (mirror?.error) return alarm("It could not be copied", mirror.error);
  return index.error ? alarm("Its index could not be built", index.error) : undefined;
}

/** Reads its files or its endpoint again. @param {string} name @param {boolean} isForced */
export async function refresh(name, isForced = false) {
  if (refreshing.has(name)) return;
  if (here().name !== name) visit({ view: "stores", name });
  refreshing.add(name);
  refreshButton.ariaBusy = "true";
  setOutcome(name);
  const route = storeRoute(name, isForced ? "refresh?force=true" : "refresh");
  const { change, error } = await doubting(
    request(route, "application/json", { method: "POST" }),
    "It may have been refreshed or not.",
  )
    .then(async (response) => ({ change: await response.json(), error: undefined }))
    .catch((error) => ({ change: undefined, error }));
  refreshing.delete(name);
  await reload();
  // A fault that lasts is shown by the store's state or by the banner, and so goes when it is mended.
  const store = storeNamed(name);
  const isToldElsewhere = federation.trouble || !store || fault(store);
  const canBeForced = error instanceof Refusal && error.remedies.includes("force-refresh");
  if (canBeForced || !isToldElsewhere) setOutcome(name, error ? failure(error) : done("Refreshed", change));
}

/** @param {string} name */
export function forceRefresh(name) {
  const loss = "It will hold just what its files or its endpoint have now. All updates and uploads to it are lost.";
  confirmFirst({ question: `Refresh ${name} anyway?`, loss, verb: "Refresh" }, async () => void refresh(name, true));
}

/** @param {Store} store */
function lossOf(store) {
  const triples = counted(store.triples ?? 0, "triple");
  if (store.kind === "remote") {
    const kept = store.mirror ? `its settings, its index and the copy of its ${triples}` : "its settings and its index";
    return `This deletes ${kept}. The endpoint itself is not touched.`;
  }
  if (!hasFiles(store)) return `This deletes its ${triples}, and cannot be undone.`;
  const files = "Its files stay, and it is back after a restart if the server is still told to read them.";
  return `This deletes its ${triples}, with all updates and uploads to it. ${files}`;
}

/** @param {Store} store */
function remove(store) {
  const { name } = store;
  confirmFirst({ question: `Remove ${name}?`, loss: lossOf(store), verb: "Remove" }, async () => {
    await doubting(removeStore(name), "The store may be gone or not. Removing it again does no harm.");
    setOutcome(name);
    const next = federation.stores.find((other) => other.name !== name);
    if (here().name === name) stay({ view: "stores", name: next?.name });
    await reload();
  });
}

refreshButton.addEventListener("click", () => refresh(shown.name));
uploadButton.addEventListener("click", () => askForFiles(shown.name));
find("#remove", HTMLElement).addEventListener("click", () => remove(shown));
