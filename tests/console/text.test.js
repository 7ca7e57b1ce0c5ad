// Text stays text, whatever a store holds.

import assert from "node:assert/strict";

import { addStore, cells, download, run, scenario, serve, turnTo } from "./harness.js";

const MARKUP = "<img src=x onerror=alert(1)></text><script>alert(1)</script>";
const url = await serve();
await addStore(
  url,
  "odd",
  `<javascript:alert(1)> a <http://e/?a&lt;b='c'> ; <data:text/html,x> "${MARKUP}" ; <http://e/p> <https://e/ok> .`,
);

async function assertInert(page) {
  assert.equal(await page.locator("main :is(script, img:not(.picture img), [onerror])").count(), 0);
  assert.equal(await page.locator("a:not([href^='http://'], [href^='https://'])").count(), 0);
}

scenario("terms are neither markup nor links to scripts", url, async (page) => {
  await run(page, "SELECT * { ?s ?p ?o } ORDER BY ?p");
  assert.deepEqual((await cells(page))[0], ["javascript:alert(1)", "data:text/html,x", MARKUP]);
  await page.locator("#row-0").click();
  assert.equal(await page.locator(".inspector dd").last().textContent(), MARKUP);
  await assertInert(page);
  await page.locator("#row-1").click();
  assert.deepEqual(await page.getByRole("link").allTextContents(), ["http://e/p", "https://e/ok"]);
});

scenario("nor are they in a witness, a plan, an error or a picture", url, async (page) => {
  const witness = `<urn:confed:witness>(?s, <x:r>, "${MARKUP}")`;
  await run(page, `PATH <x:r> { <data:text/html,x> } SELECT (${witness} AS ?w) { ?s ?p "${MARKUP}" }`);
  assert.equal(await page.locator(".node title").last().textContent(), `"${MARKUP}"`);
  for (const pane of ["Plan", "Sources"]) {
    await turnTo(page, pane);
    assert((await page.getByRole("tabpanel", { name: pane }).textContent()).includes(MARKUP));
  }
  await assertInert(page);
  await run(page, MARKUP);
  assert.match(await page.getByRole("alert").textContent(), /<img src=x/);
  await turnTo(page, "Stores");
  await page.locator(".summary .example", { hasText: MARKUP }).waitFor();
  await turnTo(page, "Pattern picture");
  await page.locator(".picture img").evaluate((image) => image.decode());
  await assertInert(page);
});

scenario("nor in a support", url, async (page) => {
  const pattern = `(<javascript:alert(1)> <x:r> "${MARKUP}") <urn:confed:support> (?s ?p ?o)`;
  await run(page, `PATH <x:r> { <data:text/html,x> } SELECT * { ${pattern} }`);
  assert.equal(await page.locator(".support .node.end title").last().textContent(), `"${MARKUP}"`);
  await assertInert(page);
});

scenario("JSON that is no witness stays a literal", url, async (page) => {
  const texts = ["[null]", '[{"s":1}]', "{", "[]"];
  const values = texts.map((text) => `'${text}'^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON>`);
  await run(page, `SELECT * { VALUES ?v { ${values.join(" ")} } }`);
  assert.deepEqual(
    (await cells(page)).flat(),
    texts.map((text) => `${text}rdf:JSON`),
  );
});

scenario("the download for spreadsheets defuses formulas, and the exact one does not", url, async (page) => {
  const values = String.raw`"=1+1" "+1" "-1" "@x" "\t=1" " =1" "=1"^^<http://www.w3.org/2001/XMLSchema#integer> -5 "é,\"b\""`;
  await run(page, `SELECT * { VALUES ?v { ${values} } }`);
  const defused = ["=1+1", "+1", "-1", "@x", "\t=1", " =1", "=1"].map((text) => `"'${text}"`);
  assert.equal(await download(page, "spreadsheet"), ["\uFEFFv", ...defused, "-5", '"é,""b"""', ""].join("\r\n"));
  assert.match(await download(page, "Exact CSV"), /^v\r\n=1\+1\r\n\+1\r\n/);
  assert.equal(JSON.parse(await download(page, "JSON")).results.bindings[0].v.value, "=1+1");
});
