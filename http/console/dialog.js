// Forms in dialogs. Invariant: a form is sent once at a time, and keeps what was typed until it has succeeded.

import { Refusal } from "./api.js";
import { fill, find, html } from "./dom.js";
import { failure } from "./notice.js";

/**
 * @typedef {object} Job
 * @property {AbortSignal} signal Closing the dialog aborts it.
 * @property {(progress: string) => void} report
 * @property {boolean} isLenient Whether the user has agreed to do without what is faulty in the form's files.
 */

/**
 * @template T
 * @param {string} selector
 * @param {(job: Job) => Promise<T>} work
 * @param {(outcome: T) => void} finish Called once the dialog has closed.
 * @returns {() => void} Opens it.
 */
export function formDialog(selector, work, finish = () => {}) {
  const dialog = find(selector, HTMLDialogElement);
  const form = find(`${selector} form`, HTMLFormElement);
  const outcome = find(`${selector} .outcome`, HTMLElement);
  const send = find(`${selector} .primary`, HTMLElement);
  /** @type {AbortController | undefined} */
  let running;

  /** @param {boolean} isLenient */
  async function submit(isLenient) {
    if (running) return;
    const { signal } = (running = new AbortController());
    send.ariaBusy = "true";
    fill(outcome);
    try {
      const value = await work({
        signal,
        isLenient,
        report: (text) => fill(outcome, html("p", { role: "status" }, text)),
      });
      dialog.close();
      form.reset();
      finish(value);
    } catch (error) {
      const canSkip = error instanceof Refusal && error.remedies.includes("lenient");
      const skip = html("button", { type: "button", click: () => submit(true) }, "Skip what is faulty");
      // Closing the dialog explains its own abort, and nothing else.
      const isNews = error !== signal.reason;
      fill(outcome, isNews && failure(error, canSkip && skip));
      if (isNews && !dialog.open) dialog.showModal();
    }
    running = undefined;
    send.ariaBusy = "false";
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submit(false);
  });
  find(`${selector} .close`, HTMLElement).addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => running?.abort());
  return () => {
    fill(outcome);
    dialog.showModal();
  };
}

/** @type {() => Promise<void>} */
let confirmed;
const openConfirmation = formDialog("#confirm-dialog", () => confirmed());

/**
 * Asks before something that cannot be undone.
 * @param {{ question: string, loss: string, verb: string }} words
 * @param {() => Promise<void>} deed
 */
export function confirmFirst({ question, loss, verb }, deed) {
  fill(find("#confirm-title", HTMLElement), question);
  fill(find("#confirm-loss", HTMLElement), loss);
  fill(find("#confirm-dialog .primary", HTMLElement), verb);
  confirmed = deed;
  openConfirmation();
}
