// Puts the console together.

import { guardControls } from "./access.js";
import { cancel, forget, submit } from "./answer/panes.js";
import { find, revise } from "./dom.js";
import { offerCompletions } from "./editor/completion.js";
import { input } from "./editor/editor.js";
import { fetchExamples, showExamples } from "./examples.js";
import { check, federation, mayHaveGraphs, reload } from "./federation.js";
import { focusOn, keepFocus, returnTo } from "./focus.js";
import { go, here, isLinked, moves, remember, restore, resume, turnToQuestion } from "./history.js";
import { failure } from "./notice.js";
import { hasChangedSince, readQuestion, writeQuestion } from "./question.js";
import { focusSearch, showSearch } from "./search.js";
import { askForToken, offerThemes, offerToken } from "./settings.js";
import { declaredIn } from "./sparql/prefixes.js";
import { resourceQuery } from "./sparql/samples.js";
import { showStores } from "./stores.js";
import { askForStore } from "./stores/add.js";
import { revealChosen, storeLines } from "./stores/cards.js";
import { forceRefresh, refresh } from "./stores/heading.js";
import { askForFiles } from "./stores/upload.js";
import { tabs } from "./tabs.js";

/** @typedef {import("./api.js").Question} Question */
/** @typedef {import("./history.js").Place} Place */

/** @type {Record<import("./notice.js").Remedy, (store: string) => void>} */
const REMEDIES = {
  token: askForToken,
  "add-store": () => askForStore(),
  upload: (store) => askForFiles(store ?? readQuestion().store),
  refresh,
  "force-refresh": forceRefresh,
};

/** The id of the panel that has each view. @type {Record<Place["view"], string>} */
const PANELS = {
  query: "query-view",
  search: "search-view",
  stores: "stores-view",
  map: "stores-view",
  rules: "stores-view",
};

/** Where each panel was left, which is where its tab leads. @type {Record<string, Place>} */
const left = { "query-view": { view: "query" }, "search-view": { view: "search" }, "stores-view": { view: "stores" } };
let shown = PANELS.query;

const showPanel = tabs("#views", (panel, event) => {
  if (panel !== shown) {
    left[shown] = here();
    go(left[panel]);
  }
  // The arrow keys have to stay among the tabs.
  if (panel === PANELS.search && event.isTrusted) focusSearch();
  check();
});

function showPlace() {
  const place = here();
  showPanel((shown = PANELS[place.view]));
  left[shown] = place;
  if (shown === PANELS.search) showSearch(place.words ?? "", tryOut);
  if (shown === PANELS.stores) showStores(place, tryOut);
}

function showFederation() {
  const { stores, trouble } = federation;
  revise(find("#trouble", HTMLElement), trouble !== undefined && failure(trouble));
  find("#welcome", HTMLElement).hidden = stores.length > 0 || trouble !== undefined;
  revise(find("#store-summary", HTMLElement), ...storeLines());
  if (shown === PANELS.stores) showStores(here(), tryOut);
}

function run() {
  remember();
  submit(readQuestion());
}

/** Runs a query in place of the user's text, and with the user's options. @param {Question} question */
function tryOut({ text, store, index }) {
  const isElsewhere = shown !== PANELS.query;
  left[shown] = here();
  turnToQuestion({ ...readQuestion(), text: text.trimEnd(), store, index });
  scrollTo(0, 0);
  submit(readQuestion());
  if (isElsewhere) focusOn(find("#panes [aria-selected=true]", HTMLElement));
}

/** Asks for an IRI's triples. @param {string} iri */
function explore(iri) {
  const { store, index, text } = readQuestion();
  const inGraphs = !index && mayHaveGraphs(store);
  tryOut({ store, index, text: resourceQuery(iri, { prefixes: declaredIn(text), inGraphs }) });
}

/** An answer goes with its question. @param {() => void} rewrite May put another question in the form. */
function changeQuestion(rewrite) {
  const before = readQuestion();
  rewrite();
  if (hasChangedSince(before)) forget();
}

/** @param {HTMLElement} button */
async function share(button) {
  remember();
  button.textContent = isLinked() ? await copyAddress() : "Too long for a link";
  setTimeout(() => (button.textContent = "Copy link"), 2000);
}

async function copyAddress() {
  try {
    await navigator.clipboard.writeText(location.href);
    return "Copied";
  } catch {
    // Browsers keep the clipboard from plain HTTP pages of other machines.
    return "It is in the address bar";
  }
}

/** @param {KeyboardEvent} event */
function press(event) {
  if (shown !== PANELS.query || document.querySelector("dialog[open], :popover-open")) return;
  if (event.key === "Escape") cancel();
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && !event.repeat) {
    event.preventDefault();
    run();
  }
}

/** For what a module far from here asks of the page. @param {string} type @param {(detail: any) => void} serve */
const on = (type, serve) => addEventListener(type, (event) => event instanceof CustomEvent && serve(event.detail));

keepFocus();
guardControls();
offerThemes();
offerToken();
offerCompletions();
const shareButton = find("#share", HTMLElement);
shareButton.addEventListener("click", () => share(shareButton));
find("#run", HTMLElement).addEventListener("click", run);
federation.events.addEventListener("status", showFederation);
moves.addEventListener("move", showPlace);
on("explore", explore);
on("remedy", (/** @type {{ remedy: keyof REMEDIES, store: string }} */ { remedy, store }) => REMEDIES[remedy](store));
on("rerun", (changes) => {
  writeQuestion({ ...readQuestion(), ...changes });
  run();
});
on("reopen", (question) => {
  changeQuestion(() => turnToQuestion(question));
  input.focus();
});
addEventListener("keydown", press);
addEventListener("popstate", () => {
  const before = shown;
  changeQuestion(restore);
  showPlace();
  if (shown !== before) returnTo(find(`#${shown}`, HTMLElement));
});

const isLinkedToStores = PANELS[here().view] === PANELS.stores;
resume();
showPlace();
if (shown === PANELS.query) input.focus();
const [examples] = await Promise.all([fetchExamples(), reload()]);
if (isLinkedToStores) revealChosen();
if (!input.value) writeQuestion({ ...readQuestion(), text: examples[0].trimEnd() });
showExamples(examples, tryOut);
// A token or a restart can bring others.
federation.events.addEventListener(
  "change",
  async () => federation.trouble || showExamples(await fetchExamples(), tryOut),
);
