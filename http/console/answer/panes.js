// The three views of one question: results, plan and sources. Each is fetched when it is first shown.
//
// Invariant: a pane shows the latest question's answer or nothing, and only `submit` sends an update.

import { Refusal } from "../api.js";
import { fill, find, html } from "../dom.js";
import { input, markFault, replace } from "../editor/editor.js";
import { duration } from "../format.js";
import { blank, failure } from "../notice.js";
import { hasChangedSince, readQuestion } from "../question.js";
import { isUpdate } from "../sparql/tokens.js";
import { tabs } from "../tabs.js";
import { formatButtons } from "./download.js";
import { plan } from "./plan.js";
import { results } from "./results.js";
import { sources } from "./sources.js";

/** @typedef {import("../api.js").Question} Question */
/** @typedef {{ content: import("../dom.js").Child[], summary?: string, shape?: "table" | "graph" }} Outcome */
/** @typedef {{ signal: AbortSignal, report: (progress: string) => void }} Job */

const TICK_MS = 100;

const status = find("#status", HTMLElement);
const cancelButton = find("#cancel", HTMLElement);
const measure = find("#measure", HTMLInputElement);
const formats = find("#formats", HTMLElement);

/** @type {Record<string, (question: Question, job: Job) => Promise<Outcome>>} */
const VIEWS = { results, sources, plan: (question, job) => plan(question, job, measure.checked) };

/** What each pane has for the question, if it has been asked. @type {Map<string, Outcome>} */
const outcomes = new Map();
/** The work under way, by pane or for a download. @type {Map<string, AbortController>} */
const jobs = new Map();
/** @type {Question | undefined} */
let question;
let shown = "results";

const showPane = tabs("#panes", (pane) => {
  shown = pane;
  if (!question && !isUpdate(input.value) && pane !== "results") question = readQuestion();
  if (!outcomes.has(pane) && !jobs.has(pane)) load(pane);
  drawBar();
});

/** @param {Question} asked */
export function submit(asked) {
  forget();
  question = asked;
  if (isUpdate(asked.text) || asked.index) showPane((shown = "results"));
  load(shown);
}

export function cancel() {
  jobs.forEach((job) => job.abort());
}

export function forget() {
  cancel();
  jobs.clear();
  outcomes.clear();
  question = undefined;
  for (const pane of Object.keys(VIEWS)) show(pane, blank("Run a query, and its answer appears here."));
  drawBar();
}

/** @param {string} pane @param {import("../dom.js").Child[]} content */
const show = (pane, ...content) => fill(find(`#${pane}`, HTMLElement), ...content);

function drawBar() {
  const outcome = outcomes.get(shown);
  if (!jobs.has("download")) status.textContent = outcome?.summary ?? "";
  find("#answer", HTMLElement).ariaBusy = String(jobs.size > 0);
  cancelButton.hidden = jobs.size === 0;
  find("#measuring", HTMLElement).hidden = shown !== "plan";
  find("#download", HTMLElement).hidden = !outcome?.shape;
  if (question && outcome?.shape) fill(formats, ...formatButtons(question, outcome.shape, download));
  markOutdated();
}

/** People expect results to be those of the last run, but a plan and sources to be those of the text before them. */
function markOutdated() {
  find("#outdated", HTMLElement).hidden = shown === "results" || !question || !hasChangedSince(question);
}

/**
 * Does work that can be cancelled, with a clock in the bar.
 * @template T
 * @param {string} name
 * @param {(job: Job) => Promise<T>} work
 * @param {(outcome: { value?: T, error?: unknown, isCancelled: boolean }) => void} finish Not called once it is outdated.
 */
async function attend(name, work, finish) {
  const [controller, start] = [new AbortController(), performance.now()];
  jobs.get(name)?.abort();
  jobs.set(name, controller);
  drawBar();
  let progress = name === "download" ? "Downloading" : "Running";
  const clock = setInterval(() => {
    if (name === shown || name === "download")
      status.textContent = `${progress} · ${duration(performance.now() - start)}`;
  }, TICK_MS);
  const outcome = await work({ signal: controller.signal, report: (text) => (progress = text) }).then(
    (value) => ({ value }),
    (error) => ({ error }),
  );
  clearInterval(clock);
  if (jobs.get(name) !== controller) return;
  jobs.delete(name);
  finish({ ...outcome, isCancelled: controller.signal.aborted });
  drawBar();
}

/** @param {string} pane */
function load(pane) {
  const asked = question;
  if (pane !== "results" && (!asked || asked.index || isUpdate(asked.text))) {
    return show(pane, blank("Only a query over the stores has a plan and sources."));
  }
  if (!asked) return;
  outcomes.delete(pane);
  show(pane, blank("Running…"));
  const cancelled = isUpdate(asked.text) ? "Cancelled. The update was applied whole or not at all." : "Cancelled.";
  attend(
    pane,
    (job) => VIEWS[pane](asked, job),
    ({ value, error, isCancelled }) => {
      const outcome = value ?? { content: [isCancelled ? blank(cancelled) : explained(error, asked)] };
      outcomes.set(pane, outcome);
      show(pane, ...outcome.content);
    },
  );
}

/** @param {(job: Job) => Promise<void>} save */
function download(save) {
  formats.hidePopover();
  attend("download", save, ({ error, isCancelled }) => {
    if (error && !isCancelled) find("#results", HTMLElement).prepend(failure(error));
  });
}

/** Marks a syntax error in the editor, and offers the declaration that it names. @param {unknown} error @param {Question} asked */
function explained(error, asked) {
  const message = error instanceof Refusal && input.value === asked.text ? error.message.split("\n")[0] : "";
  const place = /^line (\d+), column (\d+): /.exec(message);
  if (!place) return failure(error);
  markFault(Number(place[1]), Number(place[2]));
  const declaration = /; add (PREFIX \S*: <[^…>]+>)$/.exec(message)?.[1];
  const declare = () => {
    replace(0, 0, `${declaration}\n`);
    submit(readQuestion());
  };
  const isMendable = declaration !== undefined && !isUpdate(asked.text);
  return failure(error, isMendable && html("button", { click: declare }, "Add the prefix and run"));
}

find("#editor", HTMLElement).addEventListener("input", markOutdated);
cancelButton.addEventListener("click", cancel);
measure.addEventListener("change", () => load("plan"));
