// Adds a store: files, a table or an endpoint.
//
// Invariant: an add that fails or is cancelled removes the store that it made, and never one that was there before.

import { isInDoubt } from "../api.js";
import { formDialog } from "../dialog.js";
import { find } from "../dom.js";
import { check, federation, reload, storeNamed } from "../federation.js";
import { remark } from "../notice.js";
import { visit } from "./cards.js";
import { done, setOutcome } from "./outcomes.js";
import { createStore, removeStore, sendFiles } from "./writes.js";

/** @typedef {import("../dialog.js").Job} Job */

const LONGEST_NAME = 64;
const NAME = /^[A-Za-z0-9][\w.-]{0,63}$/;
const NAME_RULE = `A name has up to ${LONGEST_NAME} ASCII letters, digits, “_”, “-” and “.”, and begins with a letter or a digit.`;

const [isLocal, isRemote, files, endpoint, probe, mirror, nameField] = "local remote files endpoint probe mirror name"
  .split(" ")
  .map((id) => find(`#add-${id}`, HTMLInputElement));
const open = formDialog("#add-dialog", add, (name) => visit({ view: "stores", name }));
/** A name that the user has not touched follows the file or the URL. */
let suggested = "";

/** @param {HTMLInputElement} [kind] */
export function askForStore(kind) {
  if (kind) kind.checked = true;
  showKind();
  open();
}

function showKind() {
  for (const [selector, kind] of Object.entries({ "#local-fields": isLocal, "#remote-fields": isRemote })) {
    const fields = find(selector, HTMLFieldSetElement);
    fields.hidden = fields.disabled = !kind.checked;
  }
}

/** @param {string} text */
function suggestName(text) {
  if (nameField.value && nameField.value !== suggested) return;
  const words =
    text
      .normalize("NFD")
      .replace(/\p{M}/gu, "")
      .match(/[A-Za-z0-9]\w*/g) ?? [];
  const stem = words.join("-").slice(0, LONGEST_NAME - 4);
  suggested = stem;
  for (let number = 2; storeNamed(suggested); number++) suggested = `${stem}-${number}`;
  nameField.value = suggested;
}

/** @param {Job} job */
async function add(job) {
  const name = nameField.value.trim();
  if (!NAME.test(name)) throw new Error(NAME_RULE);
  await check();
  if (federation.trouble) throw federation.trouble;
  if (storeNamed(name)) throw new Error(`There is already a store ${name}. Choose another name.`);
  job.signal.throwIfAborted();
  setOutcome(name);
  try {
    await (isLocal.checked ? addFiles : addEndpoint)(name, job);
  } finally {
    await reload();
  }
  return name;
}

/** @param {string} name @param {Job} job */
async function addFiles(name, job) {
  const chosen = [...(files.files ?? [])];
  job.report("Uploading…");
  await createStore(name).catch((error) => (isInDoubt(error) ? withdraw(name, error) : Promise.reject(error)));
  if (chosen.length === 0) return;
  try {
    const { change, hints } = await sendFiles(name, chosen, "PUT", job);
    if (change?.added === 0)
      throw new Error([`There are no triples in ${chosen.map((file) => file.name).join(", ")}.`, ...hints].join("\n"));
    setOutcome(name, done("Uploaded", change), ...hints.map(remark));
  } catch (error) {
    await withdraw(name, error);
  }
}

/** @param {string} name @param {Job} job */
async function addEndpoint(name, { signal, report }) {
  report("Asking the endpoint what it has. For a large one, that can take minutes…");
  const settings = { endpoint: endpoint.value, probe: probe.checked, mirror: mirror.checked };
  const { health, last_error, index } = await createStore(name, settings, signal).catch((error) =>
    signal.aborted || isInDoubt(error) ? withdraw(name, error) : Promise.reject(error),
  );
  // The server keeps a store that it cannot reach, since it may come back. Here the URL is more likely to be wrong.
  if (health !== "down") return;
  const advice = probe.checked ? "\nIf the URL is right, clear “Probe it” to add it anyway." : "";
  await withdraw(name, new Error(`The endpoint cannot be used: ${last_error ?? index.error}${advice}`));
}

/** Removes the store again, and fails with the error. @param {string} name @param {unknown} error @returns {Promise<never>} */
async function withdraw(name, error) {
  await removeStore(name).catch((cause) => {
    const why = error instanceof Error ? error.message : error;
    throw new Error(`${why}\nThe store ${name} may be left behind, as it could not be removed.`, { cause });
  });
  throw error;
}

for (const kind of [isLocal, isRemote]) kind.addEventListener("change", showKind);
files.addEventListener("change", () => suggestName(files.files?.[0]?.name.replace(/(\.\w{1,6}){1,2}$/, "") ?? ""));
endpoint.addEventListener("input", () => {
  // The name of a host that is followed by its kind, as `uniprot` in `sparql.uniprot.org`.
  const host = endpoint.validity.valid ? new URL(endpoint.value).hostname : "";
  suggestName(/([^.]+)\.[a-z]+$/.exec(host)?.[1] ?? "remote");
});
find("#add-store", HTMLElement).addEventListener("click", () => askForStore());
find("#first-files", HTMLElement).addEventListener("click", () => askForStore(isLocal));
find("#first-endpoint", HTMLElement).addEventListener("click", () => askForStore(isRemote));
