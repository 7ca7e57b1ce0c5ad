// Adds files to a local store, or replaces its data with them.

import { doubting } from "../api.js";
import { formDialog } from "../dialog.js";
import { fill, find } from "../dom.js";
import { reload, storeNamed } from "../federation.js";
import { counted } from "../format.js";
import { here } from "../history.js";
import { remark } from "../notice.js";
import { askForStore } from "./add.js";
import { visit } from "./cards.js";
import { done, setOutcome } from "./outcomes.js";
import { sendFiles } from "./writes.js";

const IN_DOUBT = "The files may have been taken or not. Look at the store before you send them again.";

const files = find("#upload-files", HTMLInputElement);
const replaces = find("#upload-replaces", HTMLInputElement);
const open = formDialog("#upload-dialog", upload, (name) => here().name === name || visit({ view: "stores", name }));
let target = "";

/** Without a local store to take them, they go to a new one. @param {string | undefined} name */
export function askForFiles(name) {
  const store = storeNamed(name);
  if (store?.kind !== "local") return askForStore();
  // To replace is chosen for one store, and must not pass on to another.
  if (store.name !== target) find("#upload-dialog form", HTMLFormElement).reset();
  target = store.name;
  fill(find("#upload-title", HTMLElement), `Upload to ${target}`);
  fill(
    find("#upload-loss", HTMLElement),
    `Replace its ${counted(store.triples ?? 0, "triple")}, which cannot be undone`,
  );
  open();
}

/** @param {import("../dialog.js").Job} job */
async function upload(job) {
  const name = target;
  job.report("Uploading…");
  setOutcome(name);
  const sent = sendFiles(name, [...(files.files ?? [])], replaces.checked ? "PUT" : "POST", job);
  const { change, hints } = await doubting(sent, IN_DOUBT, job.signal).finally(reload);
  setOutcome(name, done("Uploaded", change), ...hints.map(remark));
  return name;
}
