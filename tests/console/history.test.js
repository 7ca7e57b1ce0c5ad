// The address and the browser's history, and that neither they nor a redraw lose any work.

import assert from "node:assert/strict";

import {
  addStore,
  button,
  cells,
  editor,
  many,
  replyTo,
  requestsTo,
  run,
  scenario,
  serve,
  settled,
  storeOnce,
  turnTo,
  until,
} from "./harness.js";
import { card, holds, reads } from "./steps.js";

const [url, wide] = await Promise.all([serve(["--demo"]), serve()]);
await addStore(
  wide,
  "wide",
  many(450, (n) => `<http://lab/s${n}> <http://lab/p${n}> ${n} .`),
);
await storeOnce(wide, "wide");

const back = (page) => page.evaluate(() => history.back());
const forward = (page) => page.evaluate(() => history.forward());
const selected = (page, name) => page.getByRole("tab", { name, selected: true }).waitFor();

scenario("an edit outlasts Back, Run and Forward, and a reload between them", url, async (page) => {
  await run(page, "ASK { ?first ?p ?o }");
  await run(page, "ASK { ?second ?p ?o }");
  await editor(page).fill("ASK { ?edited");
  await back(page);
  await holds(editor(page), "ASK { ?first ?p ?o }");
  await page.locator("#run").click();
  await settled(page);
  await page.reload();
  await editor(page).fill("ASK { ?another edit");
  await forward(page);
  await holds(editor(page), "ASK { ?edited");
  await back(page);
  await holds(editor(page), "ASK { ?another edit");
});

scenario("what was typed in an entry that the browser drops is among the recent queries", url, async (page) => {
  await run(page, "ASK { ?first ?p ?o }");
  await page.getByLabel("Send to").selectOption("Only genes");
  await run(page, "PREFIX x: <x:>\nASK { ?second ?p ?o }");
  await editor(page).fill("ASK { ?never sent");
  await back(page);
  await holds(editor(page), "ASK { ?first ?p ?o }");
  await run(page, "ASK { ?third ?p ?o }");
  await button(page, "Which animals").click();
  await page.reload();
  const recent = page.locator("#recent button:visible");
  await recent.first().waitFor();
  assert.deepEqual(await recent.allTextContents(), [
    "ASK { ?third ?p ?o }",
    "ASK { ?never sent",
    "ASK { ?second ?p ?o }",
    "ASK { ?first ?p ?o }",
  ]);
  await button(page, "?never sent").click();
  await holds(editor(page), "ASK { ?never sent");
  assert.equal(await page.getByLabel("Send to").inputValue(), "stores/genes/sparql");
});

scenario("a link fills the form, and Back returns to the text that it replaced", url, async (page) => {
  const asked = requestsTo(url, /sparql/);
  await editor(page).fill("ASK { mine");
  await page.evaluate(() => (location.hash = "query=ASK+%7B%7D&store=genes&timeout=5&partial=true"));
  await holds(editor(page), "ASK {}");
  assert.equal(await page.getByLabel("Send to").inputValue(), "stores/genes/sparql");
  assert.equal(await page.locator("#timeout").inputValue(), "5");
  await back(page);
  await holds(editor(page), "ASK { mine");
  assert.equal(asked.length, 0);
});

scenario("a text that is too long for an address still runs, and outlasts a reload", url, async (page) => {
  const text = `ASK {} # ${"é".repeat(200_000)}`;
  await run(page, text);
  assert.equal(await page.locator(".verdict").textContent(), "true");
  await button(page, "Copy link").click();
  await button(page, "Too long for a link").waitFor();
  await page.reload();
  await holds(editor(page), text);
});

scenario("an example, a class and a hit all keep the options", url, async (page) => {
  await button(page, "Options").click();
  await page.locator("#timeout").fill("7");
  await page.locator("#partial").check();
  await page.keyboard.press("Escape");
  const asked = requestsTo(url, /sparql/);
  await button(page, "Which animals").click();
  await settled(page);
  await turnTo(page, "Stores");
  await page.locator(".group button").first().click();
  await settled(page);
  await turnTo(page, "Search");
  await page.getByRole("searchbox").fill("wolf");
  await page.locator(".hit").click();
  await settled(page);
  assert.deepEqual(
    asked.map((form) => `${form.get("timeout")} ${form.get("partial")}`),
    Array(3).fill("7 true"),
  );
});

scenario("Back and reload keep the view, the store and the tab, and the editor's text", url, async (page) => {
  await editor(page).fill("ASK { mine");
  await turnTo(page, "Stores");
  await card(page, "genes").click();
  await turnTo(page, "All terms");
  await page.reload();
  await selected(page, "All terms");
  await button(page, "example:chromosome").click();
  await settled(page);
  await back(page);
  await selected(page, "All terms");
  assert.equal(await card(page, "genes").getAttribute("aria-pressed"), "true");
  await forward(page);
  await selected(page, "Query");
  assert.equal((await cells(page)).length, 10);

  await turnTo(page, "Stores");
  await selected(page, "All terms");
  await button(page, "Map of the federation").click();
  await page.reload();
  await page.locator(".links").waitFor();
  await page.evaluate(() => history.go(-4));
  await selected(page, "Summary");
  await back(page);
  await page.locator("#store-detail h2", { hasText: "diseases" }).waitFor();
  await back(page);
  await holds(editor(page), "ASK { mine");
});

scenario("an address that makes no sense shows what it can", url, async (page) => {
  await page.evaluate(() => (location.hash = "view=stores&name=genes&tab=constructor"));
  await page.locator(".summary").waitFor();
  await page.evaluate(() => (location.hash = "view=stores&name=%3Cb%3Egone"));
  await page.getByText("There is no store <b>gone.").waitFor();
  await page.evaluate(() => (location.hash = "view=nowhere"));
  await selected(page, "Query");
  assert.match(await editor(page).inputValue(), /^# Which animals/);
});

scenario("Stores keeps its lists, its scroll and its focus while stores change, and after Back", wide, async (page) => {
  await addStore(wide, "other", "<x:s> <x:p> 1 .");
  await turnTo(page, "Stores");
  await card(page, "wide").click();
  await turnTo(page, "All terms");
  await button(page, "Show 200 more").click();
  const row = page.locator('.terms [data-key="Predicates http://lab/p333"]');
  await row.focus();
  const state = () =>
    row.evaluate((row) => ({
      top: Math.round(row.getBoundingClientRect().top),
      isFocused: row === document.activeElement,
    }));
  const before = await state();
  assert(await page.evaluate(() => scrollY > 5000));

  const asked = requestsTo(wide, "/stores/wide/index");
  const add = (name, body) => fetch(`${wide}/stores/${name}/data?default`, { method: "POST", body });
  await add("other", "<x:s> <x:q> 2 .");
  await reads(card(page, "other"), /2 triples/);
  await replyTo(wide, "/stores");
  assert.deepEqual(await state(), before);
  assert.equal(asked.length, 0);

  await add("wide", "<http://lab/s> <http://lab/z> 1 .");
  await reads(page.locator(".terms .total"), /451/);
  assert.deepEqual(await state(), before);
  await reads(page.locator(".terms .more:visible"), /^Show 51 more · 400 of 451 shown$/);

  await row.press("Enter");
  await settled(page);
  await back(page);
  await until(async () => (await state()).top === before.top);
});
