// The editor of the stored rules.

import assert from "node:assert/strict";

import { button, cells, hold, loseReplies, run, scenario, serve, turnTo, until } from "./harness.js";
import { card, holds, reads } from "./steps.js";

const url = await serve(["--demo"]);
const rule = (name) => `PATH <urn:${name}> { <http://example.org/causedBy> }\n`;

const field = (page) => page.getByLabel("Text of the rules");
const save = (page) => page.locator("#save-rules").click();
const stored = async () => (await fetch(`${url}/paths`)).text();
const store = async (body) => assert((await fetch(`${url}/paths`, { method: "PUT", body })).ok);

async function open(page) {
  await store(rule("first"));
  await turnTo(page, "Stores");
  await button(page, "Stored rules").click();
  await holds(field(page), rule("first"));
}

scenario("an error is marked at its place, and the mended rules serve queries", url, async (page) => {
  await open(page);
  const faulty = `${rule("first")}PATH <urn:second> { <x:p> / }`;
  await field(page).fill(faulty);
  await save(page);
  await reads(page.getByRole("alert"), /line 2, column 29/);
  assert.equal(await page.locator("#rules .fault").textContent(), "}");
  assert.equal(await field(page).evaluate((field) => field.selectionStart), faulty.length - 1);
  assert.equal(await stored(), rule("first"));

  await field(page).fill(rule("first") + rule("second"));
  await field(page).press("Control+Enter");
  await reads(page.locator("#rules output"), /^2 rules stored$/);
  assert.equal(await page.getByRole("alert").count(), 0);
  await turnTo(page, "Query");
  await run(page, "SELECT (COUNT(*) AS ?n) { ?a <urn:second> ?b }");
  assert.deepEqual(await cells(page), [["11"]]);
});

scenario("text that is not saved outlasts other views and a reload, and can be discarded", url, async (page) => {
  page.on("dialog", (question) => question.accept());
  await open(page);
  await field(page).fill("PATH half");
  await card(page, "genes").click();
  await page.reload();
  await button(page, "Stored rules · not saved").click();
  await holds(field(page), "PATH half");
  await button(page, "Discard my changes").click();
  await holds(field(page), rule("first"));
  await page.keyboard.press("Control+z");
  await holds(field(page), "PATH half");
});

scenario("someone else's rules show up, and are replaced only on purpose", url, async (page) => {
  await open(page);
  await store(rule("second").replace("\n", "\r\n"));
  await holds(field(page), rule("second"));
  await field(page).fill(rule("mine"));
  await store(rule("theirs"));
  await save(page);
  await reads(page.getByRole("alert"), /have changed since you began.*urn:theirs/);
  await page.locator('#save-rules[aria-busy="false"]').waitFor();
  assert.equal(await stored(), rule("theirs"));
  assert.equal(await field(page).inputValue(), rule("mine"));
  await button(page, "Replace them with mine").click();
  await page.getByRole("alert").waitFor({ state: "detached" });
  assert.equal(await stored(), rule("mine"));
});

scenario("what is typed during a save stays, as not saved", url, async (page) => {
  await open(page);
  await field(page).fill(rule("sent"));
  const held = hold(url, "/paths");
  await save(page);
  await held.arrived;
  await field(page).fill(rule("later"));
  held.release();
  await until(async () => (await stored()) === rule("sent"));
  await page.locator('#save-rules[aria-busy="false"]').waitFor();
  assert.equal(await field(page).inputValue(), rule("later"));
  assert.equal(await page.locator("#rules output").textContent(), "Not saved");
  assert.equal(await page.getByRole("alert").count(), 0);
});

scenario("saving declares the prefixes that a query would not have to", url, async (page) => {
  await open(page);
  await field(page).fill("PATH :up { rdfs:subClassOf+ }");
  await save(page);
  await until(async () => (await stored()).includes(":up"));
  assert.match(await stored(), /^PREFIX : <http:\/\/example.org\/>\nPREFIX rdfs: <[^>]+>\nPATH :up/);
});

scenario("rules whose reply was lost are found to be saved", url, async (page) => {
  await open(page);
  await field(page).fill(rule("first") + rule("lost"));
  loseReplies(url, "PUT /paths");
  const { release } = hold(url, "/stores");
  await save(page);
  await reads(page.getByRole("alert"), /may have been carried out.*No reply came/);
  release();
  await reads(page.locator("#rules output"), /^2 rules stored$/);
  assert.equal(await page.getByRole("alert").count(), 0);
});
