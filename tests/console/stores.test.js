import assert from "node:assert/strict";

import {
  addRemote,
  addStore,
  button,
  cells,
  clipboard,
  file,
  many,
  requestsTo,
  run,
  scenario,
  serve,
  settled,
  storeOnce,
  turnTo,
  unlabelled,
} from "./harness.js";
import { card } from "./steps.js";

const cases = file(
  "cases.trig",
  `@prefix : <http://lab/> .
  :types { :a a :Case . :b a :Case . :odd a [] } :copy { :a a :Case } :facts { :a :age 7 ; :gene :F9 . :loose :age 9 }`,
);
const genes = file("genes.trig", '<http://lab/g> { <http://lab/F9> <http://lab/name> "factor nine" }');
const [url, wide, mixed, far, graphs, graphsAgain] = await Promise.all([
  serve(["--demo"]),
  serve(),
  serve(),
  serve(),
  serve(["--store", `cases=${cases}`, "--store", `genes=${genes}`]),
  serve(["--store", `cases=${cases}`]),
]);

/** Each row of the summary: the name, the instances, the targets and the example. */
async function summary(page) {
  await page.locator(".summary").waitFor();
  return unlabelled(page.locator(".summary tbody tr"));
}

scenario("shows a store's state, and each class with its properties", url, async (page) => {
  const asked = requestsTo(url, "/stores/genes/index");
  await button(page, "genes 76 triples").click();
  assert.match(
    await page.locator("#store-list [aria-pressed=true]").textContent(),
    /^genesreadylocal · 76 triples\d+ patterns/,
  );
  const rows = await summary(page);
  assert.deepEqual(asked.map(String), ["format=summary"]);
  assert.deepEqual(rows[0].slice(0, 2), ["example:Gene", "19"]);
  const property = (name) => rows.find((row) => row[0] === name).slice(1);
  assert.match(property("example:chromosome").join("|"), /^10\|xsd:string\|(\d+|X)$/);
  assert.match(property("example:orthologOf").join("|"), /^9\|example:Gene.*\|\S*gene.[A-Z\d]+$/);
  const inSpecies = page.locator(".summary tr", { hasText: "example:inSpecies" });
  assert.deepEqual(await inSpecies.locator(".chip").allTextContents(), ["species"]);
  assert.match(await inSpecies.locator(".example .label").textContent(), /\w/);
  assert.match(await page.locator("#summary .sparql").textContent(), /PREFIX example: <http:\/\/example\.org\/>/);

  await button(page, "example:chromosome").click();
  await settled(page);
  assert.equal((await cells(page)).length, 10);
  await turnTo(page, "Stores");
  await page.locator(".group button").click();
  await settled(page);
  assert.equal((await cells(page)).length, 19);
});

scenario("a click finds the rows that the summary counts, with a class or without", mixed, async (page) => {
  await addStore(
    mixed,
    "lab",
    `@prefix : <http://lab/> . @prefix loose: <http://lab/loose/> . @prefix other: <http://lab/other/> .
    :a a :C ; :p 1 . :b a :D ; :p 2 . :c a :D ; :p 3 . loose:a :p 4 . loose:b :p 5 . loose:c :p 6 . other:a :p 7 .
    loose:typed a :D ; :p 8 . [] :p 9 . [] :p 10 . [] a :C ; :p 11 .`,
  );
  const expected = { ":C": [1, 11], ":D": [2, 3, 8], loose: [4, 5, 6], other: [7], "Blank nodes": [9, 10] };
  for (const [name, objects] of Object.entries(expected)) {
    for (const isGroup of [true, false]) {
      await turnTo(page, "Stores");
      const group = page.locator(".summary tbody", { has: page.locator(".group th", { hasText: name }) });
      await group
        .getByRole("button")
        .nth(isGroup ? 0 : -1)
        .click();
      await settled(page);
      const rows = await cells(page);
      assert.equal(rows.length, objects.length, name);
      if (!isGroup) assert.deepEqual(new Set(rows.flat().map(Number).filter(Boolean)), new Set(objects), name);
    }
  }
});

scenario("marks a remote store's estimates", far, async (page) => {
  await addRemote(far, "far", `${url}/stores/genes/sparql`);
  await storeOnce(far, "far");
  await turnTo(page, "Stores");
  assert.match((await summary(page)).find(([name]) => name === "example:chromosome")[1], /^≈ \d+$/);
  assert.match(await page.getByRole("note").textContent(), /sample/);
});

scenario("the summary, the lists and the picture spell a name alike", url, async (page) => {
  await button(page, "genes 76 triples").click();
  const summed = (await summary(page)).map(([name]) => name);
  await turnTo(page, "All terms");
  await page.locator(".terms").waitFor();
  const names = (await unlabelled(page.locator(".terms button:not(.more)"))).map(([name]) => name);
  assert(names.includes("example:Gene") && names.includes("rdfs:label"), String(names));
  for (const name of summed) assert(names.includes(name), name);
  await turnTo(page, "Pattern picture");
  const picture = page.getByAltText("The patterns of genes");
  await picture.evaluate((image) => image.decode());
  const drawing = decodeURIComponent(await picture.getAttribute("src"));
  for (const name of names) assert(name === "rdf:type" || drawing.includes(`>${name}<`), name);

  await turnTo(page, "All terms");
  await button(page, ":chromosome 10").click();
  await settled(page);
  assert.equal((await cells(page)).length, 10);
});

scenario("every class, predicate and pattern can be reached", wide, async (page) => {
  const triples = many(229, (n) => `<http://lab/s${n}> <http://lab/p${n}> ${n} .`);
  const types = many(60, (n) => `<http://lab/t${n}> a <http://lab/C${n}> .`);
  await addStore(wide, "wide", triples + types);
  const { index } = await storeOnce(wide, "wide");
  await turnTo(page, "Stores");
  await page.getByText(/^And 1\d more classes.*All terms/).waitFor();
  await turnTo(page, "All terms");
  await page.locator(".terms").getByText("Show 30 more · 200 of 230 shown").click();
  assert.deepEqual(await page.locator(".terms h3").allTextContents(), ["Classes60", "Predicates230"]);
  assert.equal(new Set(await page.locator(".terms .iri").allTextContents()).size, 229 + 1 + 60);

  await turnTo(page, "Pattern list");
  await page.locator("#pattern-list .more").click();
  const listed = await page.locator("#pattern-list code").allTextContents();
  assert.equal(new Set(listed).size, index.patterns);
  assert(listed.some((line) => line.startsWith("?a lab:p228 ")));
  assert.equal(await page.locator(".more:visible, .picture:visible").count(), 0);
});

scenario("a pattern that is copied is a query that runs", url, async (page) => {
  await button(page, "genes 76 triples").click();
  await turnTo(page, "Pattern list");
  const row = page.locator(".pattern", { hasText: /chromosome \?value1 ; rdfs:label \?value2 \./ }).first();
  await row.getByRole("button", { name: "Copy" }).click();
  const copied = await clipboard(page);
  await row.locator("code").click({ clickCount: 3 });
  await page.keyboard.press("Control+c");
  assert.equal(await clipboard(page), copied);
  await turnTo(page, "Query");
  await run(page, copied);
  assert.equal((await cells(page)).length, 10);
});

scenario("every click finds triples that are in named graphs, each once", graphs, async (page) => {
  await addRemote(graphs, "far", `${graphsAgain}/sparql`);
  await storeOnce(graphs, "far");
  const rowsAfter = async (control) => {
    await control.click();
    await settled(page);
    const { length } = await cells(page);
    await page.evaluate(() => history.back());
    return length;
  };
  await turnTo(page, "Stores");
  for (const store of ["far", "cases"]) {
    await card(page, store).click();
    await turnTo(page, "Summary");
    const group = page.locator(".summary tbody", { hasText: "lab:Case" });
    assert.equal(await rowsAfter(group.locator(".group button")), 2, store);
    assert.equal(await rowsAfter(group.getByRole("button", { name: "lab:age" })), 1, store);
    await turnTo(page, "All terms");
    assert.equal(await rowsAfter(page.locator(".terms button", { hasText: "lab:age" })), 2, store);
  }
  await turnTo(page, "Summary");
  assert.equal(await rowsAfter(page.locator(".group button", { hasText: "lab:…" })), 1);
  await button(page, "Other resources").click();
  await page.locator(".rows").getByText("odd").waitFor();
  await turnTo(page, "Stores");
  await turnTo(page, "Pattern list");
  await page.locator(".pattern").first().waitFor();
  for (const row of await page.locator(".pattern").all()) {
    assert((await rowsAfter(row.getByRole("button", { name: "Run" }))) > 0, await row.textContent());
  }
  await button(page, "Map of the federation").click();
  assert.equal(await rowsAfter(button(page, "cases lab:gene → genes")), 1);
  await turnTo(page, "Search");
  await page.getByRole("searchbox").fill("factor");
  assert.equal(await rowsAfter(page.locator(".hit")), 2);
});
