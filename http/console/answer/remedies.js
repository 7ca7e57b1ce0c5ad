// A button for each change to a question that could mend its failure. notice.js has the remedies that lie elsewhere.

import { Refusal } from "../api.js";
import { html } from "../dom.js";
import { input, replace } from "../editor/editor.js";
import { federation } from "../federation.js";
import { isUpdate } from "../sparql/tokens.js";

/** @typedef {import("../api.js").Question} Question */

/** Changes the form, and runs what it then holds. @param {Partial<Question>} detail */
const rerun = (detail) => dispatchEvent(new CustomEvent("rerun", { detail }));

/** @param {string} label @param {Partial<Question>} change */
const offer = (label, change) => html("button", { click: () => rerun(change) }, label);

/** @type {Map<string, () => HTMLElement[]>} */
const REMEDIES = new Map(
  Object.entries({
    partial: () => [offer("Go on without stores that fail", { partial: true })],
    "time-limit": () => [offer("Lift the time limit and run", { timeout: "" })],
    "choose-store": () =>
      federation.stores
        .filter(({ kind }) => kind === "local")
        .map(({ name }) => offer(`Apply to ${name}`, { store: name, index: false })),
  }),
);

/** @param {unknown} error @param {Question} asked */
export function remedyButtons(error, asked) {
  if (!(error instanceof Refusal)) return [];
  const { remedies, declaration } = error;
  const buttons = remedies.flatMap((remedy) => REMEDIES.get(remedy)?.() ?? []);
  return declaration ? [...buttons, declarer(declaration, !isUpdate(asked.text))] : buttons;
}

/** The namespace is a guess, so an update has to be read before it runs. @param {string} declaration @param {boolean} mayRun */
function declarer(declaration, mayRun) {
  const click = () => {
    if (!input.value.includes(declaration)) replace(0, 0, `${declaration}\n`);
    if (mayRun) rerun({});
  };
  return html("button", { click }, mayRun ? "Add the prefix and run" : "Add the prefix");
}
