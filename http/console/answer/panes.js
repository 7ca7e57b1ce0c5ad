// The three views of one question: results, plan and sources. Each is fetched when it is first shown.
//
// Invariants: Results shows the answer to the last run, or nothing. Turning to a pane never sends an update, and runs
// a query only if the user has pressed Run for it, and it has neither failed nor been cancelled.

import { Refusal } from "../api.js";
import { fill, find, html } from "../dom.js";
import { input, markFault } from "../editor/editor.js";
import { check } from "../federation.js";
import { duration } from "../format.js";
import { alarm, blank, failure, remark } from "../notice.js";
import { hasChangedSince, readQuestion } from "../question.js";
import { isUpdate } from "../sparql/tokens.js";
import { tabs } from "../tabs.js";
import { formatButtons } from "./download.js";
import { cancelJobs, dropJobs, isBusy, isUnderWay, progressOf, startJob } from "./jobs.js";
import { plan } from "./plan.js";
import { remedyButtons } from "./remedies.js";
import { results } from "./results.js";
import { sources } from "./sources.js";
import { INTERRUPTED, repetition, update } from "./update.js";

/** @typedef {import("../api.js").Question} Question */
/** @typedef {import("../dom.js").Child} Child */
/** @typedef {import("./jobs.js").Job} Job */
/**
 * @typedef {object} Outcome
 * @property {Child[]} content
 * @property {string} [summary]
 * @property {"table" | "graph"} [shape] Of what can be downloaded.
 * @property {boolean} [isUnfinished] Whether it failed, was cancelled or was cut.
 */

const PANES = ["results", "plan", "sources"];
const TICK_MS = 100;

const status = find("#status", HTMLElement);
const cancelButton = find("#cancel", HTMLElement);
const measure = find("#measure", HTMLInputElement);
const formats = find("#formats", HTMLElement);
/** Above the results: what became of the latest thing that was done beside them, such as a download. */
const aside = html("div", {});

/** What each pane has for the question, if it has been asked. @type {Map<string, Outcome>} */
const outcomes = new Map();
/** Until something is run, it is what the form held when Plan or Sources was opened. @type {Question | undefined} */
let question;
let isRun = false;
let shown = "results";
/** The box is cleared where measuring would be a surprise, so the user's own choice is kept here. */
let wantsMeasures = true;
let clock = 0;

const showPane = tabs("#panes", (pane) => {
  shown = pane;
  if (!isRun && pane !== "results" && (!question || hasChangedSince(question))) {
    forget();
    question = readQuestion();
  }
  const hasEnded = outcomes.has("results") && !outcomes.get("results")?.isUnfinished;
  if (!outcomes.has(pane) && !isUnderWay(pane)) load(pane, wantsMeasures && hasEnded);
  drawBar();
});

/** Runs the question. The same update twice in a row is more likely a slip than meant. @param {Question} asked */
export function submit(asked) {
  const isRepeat = isSentUpdate() && asked.text === question?.text && asked.store === question.store;
  if (!isRepeat) return run(asked);
  showPane((shown = "results"));
  const insist = () => run(asked);
  if (!isUnderWay("results")) fill(aside, repetition(insist));
  drawBar();
}

/** Whether the question is an update that is under way, or that may have been applied. */
const isSentUpdate = () => isRun && isUpdate(question?.text ?? "") && !outcomes.get("results")?.isUnfinished;

/** @param {Question} asked */
function run(asked) {
  forget();
  [question, isRun] = [asked, true];
  if (isUpdate(asked.text) || asked.index) showPane((shown = "results"));
  load(shown, wantsMeasures);
}

export const cancel = cancelJobs;

export function forget() {
  fill(aside, isSentUpdate() && isUnderWay("results") && remark(INTERRUPTED));
  dropJobs();
  outcomes.clear();
  [question, isRun] = [undefined, false];
  for (const pane of PANES) show(pane, blank("Run a query, and its answer appears here."));
  drawBar();
}

/** @param {string} pane @param {Child[]} content */
const show = (pane, ...content) => fill(find(`#${pane}`, HTMLElement), pane === "results" && aside, ...content);

function drawBar() {
  const outcome = outcomes.get(shown);
  find("#answer", HTMLElement).ariaBusy = String(isBusy());
  cancelButton.hidden = !isBusy();
  find("#measuring", HTMLElement).hidden = shown !== "plan";
  find("#download", HTMLElement).hidden = !outcome?.shape;
  if (question && outcome?.shape) fill(formats, ...formatButtons(question, outcome.shape, download));
  drawStatus();
  markOutdated();
}

function drawStatus() {
  const progress = progressOf("download") ?? progressOf(shown);
  status.textContent = progress ? `${progress.text} · ${duration(progress.ms)}` : (outcomes.get(shown)?.summary ?? "");
  clearTimeout(clock);
  if (progress) clock = setTimeout(drawStatus, TICK_MS);
}

/** People expect results to be those of the last run, but a plan and sources to be those of the text before them. */
function markOutdated() {
  find("#outdated", HTMLElement).hidden = shown === "results" || !question || !hasChangedSince(question);
}

/** @param {string} pane @param {boolean} isMeasured Whether a plan runs the query. */
function load(pane, isMeasured) {
  const asked = question;
  if (pane === "results" && !isRun) return;
  if (!asked || (pane !== "results" && (asked.index || isUpdate(asked.text) || !asked.text.trim()))) {
    return show(pane, blank("Only a query over the stores has a plan and sources."));
  }
  if (pane === "plan") measure.checked = isMeasured;
  /** @type {Record<string, (question: Question, job: Job) => Promise<Outcome>>} */
  const views = {
    results: isUpdate(asked.text) ? update : results,
    plan: (question, job) => plan(question, job, isMeasured),
    sources,
  };
  outcomes.delete(pane);
  show(pane, blank("Running…"));
  startJob(
    pane,
    "Running",
    (job) => views[pane](asked, job),
    (ending) => {
      if (!ending.value && !ending.isCancelled) heed(ending.error, asked);
      settle(pane, ending.value ?? unfinished(ending, asked));
      // The query was run from Plan. Results would start it anew, only to end the same way.
      const isOnlyRun = pane === "plan" && isMeasured && isRun && !outcomes.has("results") && !isUnderWay("results");
      if (isOnlyRun && !ending.value) settle("results", unfinished(ending, asked));
    },
  );
  drawBar();
}

/** @param {string} pane @param {Outcome} outcome */
function settle(pane, outcome) {
  outcomes.set(pane, outcome);
  show(pane, ...outcome.content);
  drawBar();
}

/** @param {import("./jobs.js").Ending<unknown>} ending @param {Question} asked @returns {Outcome} */
function unfinished({ error, isCancelled }, asked) {
  const content = [isCancelled ? blank("Cancelled.") : failure(error, ...remedyButtons(error, asked))];
  return { content, isUnfinished: true };
}

/** Marks a syntax error in the editor. Another failure may mean that a store is down. @param {unknown} error @param {Question} asked */
function heed(error, asked) {
  if (!(error instanceof Refusal) || error.status >= 500) check();
  else if (error.line && error.column && input.value === asked.text) markFault(error.line, error.column);
}

/** @param {(job: Job) => Promise<string[]>} save */
function download(save) {
  const asked = question;
  if (!asked) return;
  formats.hidePopover();
  fill(aside);
  startJob("download", "Downloading", save, ({ value, error, isCancelled }) => {
    if (value) fill(aside, ...value.map(remark));
    else if (!isCancelled) fill(aside, alarm("The download failed", error, ...remedyButtons(error, asked)));
    drawBar();
  });
  drawBar();
}

find("#editor", HTMLElement).addEventListener("input", markOutdated);
cancelButton.addEventListener("click", cancel);
measure.addEventListener("change", () => load("plan", (wantsMeasures = measure.checked)));
