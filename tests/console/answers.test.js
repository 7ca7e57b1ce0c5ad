import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

import { breakReplies, button, cells, download, editor, run, scenario, serve, settled, turnTo } from "./harness.js";

const url = await serve(["--demo"]);
const status = (page) => page.locator("#status").textContent();

/** A pattern that binds ?n to each number of this many digits. */
function numbers(digits) {
  const places = Array.from({ length: digits }, (_, place) => place);
  const values = places.map((place) => `VALUES ?d${place} { 0 1 2 3 4 5 6 7 8 9 }`).join("\n");
  return `${values} BIND(${places.map((place) => `?d${place} * ${10 ** place}`).join(" + ")} AS ?n)`;
}
const ENDLESS = `SELECT (SUM(?n) AS ?sum) { ${numbers(11)} }`;

scenario("each example shows the rows that the endpoint gives", url, async (page) => {
  const examples = await (await fetch(`${url}/examples`)).json();
  assert.equal(examples.length, 5);
  for (const [place, query] of examples.entries()) {
    await page.locator("#examples button").nth(place).click();
    await settled(page);
    const { head, results } = await (await fetch(`${url}/sparql?${new URLSearchParams({ query })}`)).json();
    const shown = await cells(page);
    assert(shown.length > 0);
    assert.equal(shown.length, results.bindings.length);
    results.bindings.forEach((row, place) =>
      head.vars.forEach((name, column) => {
        if (row[name].type === "literal" && !row[name].datatype) assert.equal(shown[place][column], row[name].value);
      }),
    );
  }
});

scenario("shows each kind of term", url, async (page) => {
  const terms = String.raw`"a\tb\n\"c\" \\n"@en 01 "x"^^e:t e:s <x:y> UNDEF "" true`;
  await run(page, `PREFIX e: <http://e/> SELECT * { VALUES (?a ?b ?c ?d ?e ?f ?g ?h) { (${terms}) } }`);
  const expected = ['a\tb\n"c" \\n@en', "01", "xe:t", "e:s", "x:y", "", "empty", "truexsd:boolean"];
  assert.deepEqual(await cells(page), [expected]);
});

scenario("answers ASK, CONSTRUCT and an update", url, async (page) => {
  const update = String.raw`INSERT DATA { <x:s> <x:p> "two words\t." }`;
  await run(page, update);
  assert.match(await page.getByRole("alert").textContent(), /one store/);
  await page.getByLabel("Send to").selectOption("Only species");
  await run(page, update);
  assert.equal(await page.locator(".verdict").textContent(), "Updated");
  await button(page, "species 108 triples").waitFor();
  await run(page, "ASK { <x:s> ?p ?o }");
  assert.equal(await page.locator(".verdict").textContent(), "true");
  await run(page, "CONSTRUCT WHERE { <x:s> ?p ?o }");
  assert.deepEqual(await cells(page), [["x:s", "x:p", "two words\t."]]);
  assert.match(await download(page, "Turtle"), /^<x:s> <x:p> "two words/m);
  await run(page, "DELETE WHERE { <x:s> ?p ?o }");
});

scenario("an empty answer shows its hints", url, async (page) => {
  await run(page, "PREFIX : <http://example.org/> SELECT * { ?s :causedby ?o ; :génė ?g }");
  const [first, second] = (await page.getByRole("note").allTextContents()).sort();
  assert.match(first, /:causedby; the nearest known is :causedBy$/);
  assert.match(second, /:génė/);
});

scenario("100,000 rows put only a few on the page, and all can be reached", url, async (page) => {
  await run(page, `SELECT ?n { ${numbers(5)} } ORDER BY ?n`);
  assert.match(await status(page), /^100,000 rows/);
  assert((await cells(page)).length < 100);
  await page.getByRole("grid").evaluate((grid) => (grid.scrollTop = grid.scrollHeight / 2));
  await page.getByRole("gridcell", { name: "50000", exact: true }).waitFor();
  for (const rows of [5, -9, 30]) {
    const top = await page.getByRole("grid").evaluate((grid, rows) => (grid.scrollTop += 32 * rows), rows);
    const shown = (await cells(page)).flat().map(Number);
    assert(shown.includes(Math.floor(top / 32)) && shown.every((number, place) => number === shown[0] + place));
  }
  await page.getByRole("grid").press("End");
  assert.match(await page.locator(".inspector dd").textContent(), /^99999/);
  const [row, grid] = await Promise.all(["#row-99999", ".grid"].map((part) => page.locator(part).boundingBox()));
  assert(row.y > grid.y && row.y + row.height <= grid.y + grid.height + 1);
  await page.getByRole("button", { name: "n", exact: true }).dblclick();
  assert.deepEqual((await cells(page)).slice(0, 2), [["99999"], ["99998"]]);
  assert.equal(await page.locator(".rows [aria-selected=true]").getAttribute("id"), "row-0");
});

scenario("an answer without end is cut, and says so", url, async (page) => {
  await run(page, "SELECT ?unbound { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?n ?o }");
  assert.match(await status(page), /^First 500,000 rows/);
  assert.match(await page.getByRole("note").textContent(), /stops at 500,000/);
});

scenario("an answer that breaks off is not shown", url, async (page) => {
  await button(page, "Options").click();
  await page.getByLabel("Time limit").fill("1");
  await page.keyboard.press("Escape");
  await run(page, `SELECT (UUID() AS ?id) { { ${numbers(4)} } UNION { ${ENDLESS} } }`);
  assert.match(await page.getByRole("alert").textContent(), /^The time is up.*Lift the time limit/);
  assert.deepEqual(await cells(page), []);

  breakReplies(url, "/sparql");
  await run(page, `SELECT (UUID() AS ?id) { ${numbers(4)} }`);
  assert.match(await page.getByRole("alert").textContent(), /broke off/);
  assert.deepEqual(await cells(page), []);
});

scenario("cancelling stops the server's work", url, async (page) => {
  const atWork = async (count) => {
    for (let tries = 0; tries < 200; tries++, await sleep(100)) {
      if ((await (await fetch(`${url}/metrics`)).text()).includes(`confed_requests_at_work ${count}\n`)) return;
    }
    assert.fail(`the server never had ${count} requests at work`);
  };
  await editor(page).fill(ENDLESS);
  for (const cancel of [() => button(page, "Cancel").click(), () => page.keyboard.press("Escape")]) {
    await button(page, "Run").click();
    await atWork(1);
    await cancel();
    await page.getByText("Cancelled.").waitFor();
    await atWork(0);
  }
  await button(page, "Run").click();
  await run(page, "SELECT (1 AS ?one) {}");
  assert.deepEqual(await cells(page), [["1"]]);
});

scenario("draws a witness, coloured by store and with arrows as stored", url, async (page) => {
  await button(page, "By what path").click();
  await page.locator(".witness svg").waitFor();
  const nodes = ["disease:HaemophiliaB", "gene:F9", "gene:dog-F9", "species:Dog", "species:Canis", "species:Wolf"];
  await page.locator(".node .label").first().waitFor();
  assert.deepEqual(await page.locator(".node .name").allTextContents(), nodes);
  const stores = await page.locator(".edge .holder").allTextContents();
  assert.deepEqual(stores, ["diseases", "genes", "genes", "species", "species"]);
  const style = (elements, property) => elements.map((element) => getComputedStyle(element)[property]);
  const [diseases, genes, species] = await page.locator("#store-summary .dot").evaluateAll(style, "backgroundColor");
  assert.equal(new Set([diseases, genes, species]).size, 3);
  assert.deepEqual(await page.locator(".edge path").evaluateAll(style, "stroke"), [
    diseases,
    genes,
    genes,
    species,
    species,
  ]);
  const starts = await page
    .locator(".edge path")
    .evaluateAll((paths) => paths.map((path) => path.getPointAtLength(0).x));
  assert(
    starts[1] > (await page.locator(".node .name").nth(1).getAttribute("x")) * 1 + 100,
    "the second edge points back",
  );

  await page.getByRole("grid").press("End");
  await page.locator(".edge").nth(8).waitFor({ state: "attached" });
  await button(page, "Explore").click();
  await page.getByRole("gridcell", { name: "species:Panthera" }).waitFor();
});

scenario("shows the plan and the sources", url, async (page) => {
  await run(page, "PREFIX : <http://example.org/> SELECT * { ?d :causedBy ?g }");
  await turnTo(page, "Plan");
  const figures = page.locator("li .step", { hasText: ":causedBy" }).locator("> span");
  const [what, , rows, time] = await figures.allTextContents();
  assert.deepEqual([what, rows], ["match?d :causedBy ?gdiseases", "11"]);
  assert.match(time, /^[\d.]+ m?s$/);
  await page.getByLabel("Run to measure").uncheck();
  await settled(page);
  assert.equal(await figures.nth(2).textContent(), "");

  await page.getByRole("tab", { name: "Plan" }).press("ArrowRight");
  assert.deepEqual(await page.locator(".kept").textContent(), "diseases");
  assert.deepEqual(await page.locator(".dropped .chip").allTextContents(), ["genes", "species"]);
  assert.match(await page.locator(".dropped").textContent(), /predicate :causedBy/);
});

scenario("a plan and sources say so when the query has changed since", url, async (page) => {
  const warning = page.getByText("as it was before your changes");
  const [first, second] = ["causedBy", "chromosome"].map((name) => `ASK { ?s <http://example.org/${name}> ?o }`);
  await run(page, first);
  await editor(page).fill(second);
  for (const pane of ["Plan", "Sources"]) {
    await turnTo(page, pane);
    assert(await warning.isVisible(), pane);
  }
  await editor(page).fill(first);
  assert(await warning.isHidden());
  await page.getByLabel("Send to").selectOption("Only genes");
  assert(await warning.isVisible());
  await run(page, second);
  assert(await warning.isHidden());
  assert.equal(await page.locator(".kept").textContent(), "genes");
});

scenario("the sources of a query to one store name no other", url, async (page) => {
  await page.getByLabel("Send to").selectOption("Only genes");
  await run(page, "ASK { ?s ?p ?o }");
  await turnTo(page, "Sources");
  assert.deepEqual(await page.locator(".sources .chip").allTextContents(), ["genes"]);
});

scenario("queries the indexes, and shows their warning", url, async (page) => {
  await page.getByLabel("Send to").selectOption("The indexes");
  await run(page, "SELECT DISTINCT ?store { GRAPH ?store { ?g <http://example.org/orthologOf> ?h } }");
  assert.deepEqual(await cells(page), [["urn:confed:store:genes"]]);
  await run(page, "ASK { <x:s> <x:p> ?o }");
  assert.match(await page.getByRole("note").first().textContent(), /matches nothing; the sources/);
});
