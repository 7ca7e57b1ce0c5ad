// The search by name.

import assert from "node:assert/strict";

import {
  addRemote,
  addStore,
  answerWith,
  button,
  cells,
  hold,
  many,
  scenario,
  serve,
  settled,
  turnTo,
} from "./harness.js";
import { holds, reads } from "./steps.js";

const [url, member] = await Promise.all([serve(["--demo"]), serve(["--demo"])]);
const LABEL = "<http://www.w3.org/2000/01/rdf-schema#label>";
await addStore(
  url,
  "samples",
  many(30, (n) => `<http://lab/s${n}> ${LABEL} "sample <b>${n}</b>" .`),
);

const field = (page) => page.getByRole("searchbox");
const total = (page) => page.locator("#hits h3");

scenario("a hit leads to its triples in all stores, and Back to the hits", url, async (page) => {
  await page.getByLabel("Send to").selectOption("Only genes");
  await turnTo(page, "Search");
  await page.keyboard.type("DUCHENNE mus");
  await reads(page.locator(".hit"), /^Duchenne muscular dystrophydiseases/);
  await page.locator(".hit").click();
  await settled(page);
  assert((await cells(page)).some((row) => row.includes("Duchenne muscular dystrophy")));
  await page.evaluate(() => history.back());
  await page.locator(".hit").waitFor();
  await page.reload();
  await holds(field(page), "DUCHENNE mus");
  await reads(total(page), /^1 hit$/);
});

scenario("says whether the hits are all, and shows their text as text", url, async (page) => {
  await turnTo(page, "Search");
  await field(page).fill("sample");
  await reads(total(page), /^The best 20 hits$/);
  await button(page, "Show more").click();
  await reads(total(page), /^30 hits$/);
  assert.equal(await page.locator(".hit > bdi").getByText("sample <b>7</b>").count(), 1);
  await field(page).fill("no such & words");
  await page.getByText("Nothing with an IRI has a text").waitFor();
});

scenario("the hits are those of the last words, and a failure passes", url, async (page) => {
  await turnTo(page, "Search");
  const held = hold(url, "/search");
  await field(page).fill("sample");
  await held.arrived;
  const mend = answerWith(url, "/search", { status: 503, body: "too busy" });
  await field(page).fill("wolf");
  await reads(page.getByRole("alert"), /too busy/);
  held.release();
  mend();
  await field(page).press("Enter");
  await reads(page.locator(".hit"), /^wolfspecies[^,]*$/);
});

scenario("a table's row is found by a query", url, async (page) => {
  await fetch(`${url}/stores/sheet`, { method: "PUT" });
  const upload = { method: "POST", headers: { "content-type": "text/csv" }, body: "id,name\n007,Ann Lee\n008,Bo\n" };
  assert((await fetch(`${url}/stores/sheet/data?default`, upload)).ok);
  await turnTo(page, "Search");
  await field(page).fill('"ann" \\ le');
  await button(page, "Look in the rows of tables").click();
  await settled(page);
  assert.deepEqual((await cells(page)).map((row) => row[2]).sort(), ["007", "Ann Lee"]);
});

scenario("names the stores that are not searched", url, async (page) => {
  await turnTo(page, "Search");
  await field(page).fill("wolf");
  await page.locator(".hit").waitFor();
  await addRemote(url, "far", `${member}/stores/genes/sparql`);
  await reads(page.getByRole("note"), /not searched: far/);
});
