// Sends an update, and says what is known of its fate: applied, refused, or either.

import { ask, changes, Doubt, doubting, onceOnly, remarks } from "../api.js";
import { html } from "../dom.js";
import { reload } from "../federation.js";
import { counted, duration } from "../format.js";
import { forgetLabels } from "../labels.js";
import { alarm, remark } from "../notice.js";

const ADVICE = "It was applied whole or not at all. Check the data before you send it again.";

/** Stands by the answer to whatever took the place of an update that was under way. */
export const INTERRUPTED = `The last update was still under way, and may have been applied. ${ADVICE}`;

/**
 * Fails only if the update was certainly not applied.
 * @param {import("../api.js").Question} question
 * @param {import("./jobs.js").Job} job
 * @returns {Promise<import("./panes.js").Outcome>}
 */
export async function update(question, { signal }) {
  if (question.index) throw new Error("The indexes take no updates. Choose a store beside Run.");
  const start = performance.now();
  const sent = ask(question, "*/*", signal, onceOnly());
  const content = await doubting(sent, ADVICE, signal).then(applied, (error) => {
    if (error instanceof Doubt) return [alarm("The update may have been applied", error)];
    throw error;
  });
  forgetLabels();
  reload();
  return { content, summary: duration(performance.now() - start) };
}

/** @param {Response} response */
function applied(response) {
  const counts = changes(response);
  const isIdle = counts?.added === 0 && counts.removed === 0;
  return [
    ...remarks(response).map(remark),
    html(
      "div",
      { class: "updated", role: "status" },
      isIdle ? html("p", { class: "verdict" }, "Nothing changed") : html("p", { class: "verdict true" }, "Updated"),
      counts && html("p", {}, `${counted(counts.added, "triple")} added, ${counted(counts.removed, "triple")} removed`),
    ),
  ];
}

/** Stands where Run would have sent the same update a second time. @param {() => void} click Sends it all the same. */
export function repetition(click) {
  const text = "This update has just been sent, so it was not sent a second time.";
  return html(
    "div",
    { class: "notice", role: "note" },
    html("p", {}, text),
    html("button", { click }, "Send it again"),
  );
}
