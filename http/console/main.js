// Puts the console together.

import { cancel, forget, submit } from "./answer/panes.js";
import { getJson } from "./api.js";
import { fill, find, html } from "./dom.js";
import { offerCompletions } from "./editor/completion.js";
import { input } from "./editor/editor.js";
import { federation, reload } from "./federation.js";
import { failure } from "./notice.js";
import { readQuestion, remember, restore, writeQuestion } from "./question.js";
import { offerThemes, offerToken } from "./settings.js";
import { declaredIn, prologue } from "./sparql/prefixes.js";
import { iriRef } from "./sparql/terms.js";
import { showStores, storeSummary } from "./stores.js";
import { tabs } from "./tabs.js";

/** For a server that has no examples of its own. */
const STARTERS = [
  "# What do some triples look like?\nSELECT * WHERE {\n  ?subject ?predicate ?object\n}\nLIMIT 100\n",
  "# Which classes are there?\nSELECT ?class (COUNT(*) AS ?instances) WHERE {\n  ?thing a ?class\n}\nGROUP BY ?class\nORDER BY DESC(?instances)\n",
  "# Which named graphs are there?\nSELECT ?graph WHERE {\n  GRAPH ?graph {}\n}\n",
];

const storesView = find("#stores-view", HTMLElement);
const showView = tabs("#views", (view) => view === storesView.id && reload());

function run() {
  remember();
  submit(readQuestion());
}

/** Runs a query in place of the user's text, which Back brings again. @param {import("./api.js").Question} question */
function tryOut(question) {
  if (input.value.trim()) remember();
  showView("query-view");
  writeQuestion({ ...question, text: question.text.trimEnd() });
  scrollTo(0, 0);
  run();
}

/** Asks for the triples that an IRI is the subject or the object of. @param {string} iri */
function explore(iri) {
  const { store, index, text } = readQuestion();
  const declared = prologue(declaredIn(text));
  const pattern = `  { ${iriRef(iri)} ?predicate ?object }\n  UNION\n  { ?subject ?predicate ${iriRef(iri)} }`;
  tryOut({ store, index, text: `${declared}SELECT ?subject ?predicate ?object WHERE {\n${pattern}\n}\nLIMIT 1000` });
}

/** @param {import("./stores.js").Choice} choice */
function visitStores(choice) {
  showView(storesView.id);
  showStores(tryOut, choice);
}

function showFederation() {
  fill(find("#trouble", HTMLElement), federation.trouble !== undefined && failure(federation.trouble));
  fill(find("#store-summary", HTMLElement), ...storeSummary(visitStores));
  if (!storesView.hidden) showStores(tryOut);
}

/** @returns {Promise<string[]>} The examples. */
async function connect() {
  /** @type {[string[], void]} */
  const [own] = await Promise.all([getJson("examples").catch(() => []), reload()]);
  const examples = own.length > 0 ? own : STARTERS;
  const button = (/** @type {string} */ text) =>
    html("button", { click: () => tryOut({ text }) }, text.split("\n")[0].replace(/^#\s*/, ""));
  fill(find("#examples", HTMLElement), ...examples.map(button));
  return examples;
}

/** @param {HTMLElement} button */
async function share(button) {
  remember();
  try {
    await navigator.clipboard.writeText(location.href);
    button.textContent = "Copied";
  } catch {
    // Browsers keep the clipboard from plain HTTP pages of other machines.
    button.textContent = "It is in the address bar";
  }
  setTimeout(() => (button.textContent = "Copy link"), 2000);
}

/** @param {KeyboardEvent} event */
function press(event) {
  if (!storesView.hidden || document.querySelector("dialog[open], :popover-open")) return;
  if (event.key === "Escape") cancel();
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && !event.repeat) {
    event.preventDefault();
    run();
  }
}

offerThemes();
offerToken(connect);
offerCompletions();
const shareButton = find("#share", HTMLElement);
shareButton.addEventListener("click", () => share(shareButton));
find("#run", HTMLElement).addEventListener("click", run);
federation.events.addEventListener("change", showFederation);
addEventListener("explore", (event) => event instanceof CustomEvent && explore(event.detail));
addEventListener("keydown", press);
addEventListener("popstate", () => {
  if (!restore()) return;
  showView("query-view");
  forget();
});

const isRestored = restore();
input.focus();
const [first] = await connect();
if (!isRestored && !input.value) writeQuestion({ text: first.trimEnd() });
