// The map of the federation.

import assert from "node:assert/strict";

import {
  addRemote,
  addStore,
  answerWith,
  button,
  cells,
  file,
  many,
  requestsTo,
  scenario,
  serve,
  settled,
  storeOnce,
  turnTo,
  unlabelled,
} from "./harness.js";

const genes = (triple) => many(40, (place) => triple(1000 + place));
file(
  "cases.ttl",
  genes((id) => `<http://lab/case/c${id}> <http://lab/gene> <https://ids.example/gene/${id}> .`),
);
const symbols = file(
  "genes.ttl",
  genes((id) => `<http://ids.example/gene/${id}> <http://lab/symbol> "G${id}" .`),
);
const configuration = (cases) => `[stores.genes]\nfiles = ["genes.ttl"]\n${cases}\nfiles = ["cases.ttl"]\n`;

const [url, apart, twins, torn, mixed] = await Promise.all([
  serve(["--demo"]),
  serve(["--config", file("apart.toml", configuration("[stores.cases]"))]),
  serve(["--store", `genes=${symbols}`]),
  serve(),
  serve(),
]);

const openMap = (page) => button(page, "Map of the federation").click();

/** Each link's row: the link, its triples, and the example's subject and object. */
async function links(page) {
  await page.locator(".links").waitFor();
  return unlabelled(page.locator(".links > tr"));
}

scenario("is fetched once, only when shown, and lists the links that it draws", url, async (page) => {
  const asked = requestsTo(url, "/links");
  await turnTo(page, "Stores");
  await page.locator(".summary").waitFor();
  assert.equal(asked.length, 0);
  await openMap(page);
  const picture = page.getByAltText("The map of the federation");
  await picture.evaluate((image) => image.decode());
  const drawing = decodeURIComponent(await picture.getAttribute("src"));
  assert.match(drawing, /causedBy/);
  const colour = await page
    .locator("#store-list .dot[title=genes]")
    .evaluate((dot) => getComputedStyle(dot).backgroundColor);
  assert(drawing.includes(`[data-store="genes"] { color: ${colour} }`) && drawing.includes(' data-store="genes"'));
  assert.equal(asked.length, 1);
  assert.deepEqual(
    (await links(page)).map((row) => row.slice(0, 2)),
    [
      ["diseasesexample:causedBy→genes", "11"],
      ["genesexample:inSpecies→species", "19"],
    ],
  );
  await page.locator(".links .example .label:not(:empty)").first().waitFor();
  assert(await page.locator("#store-detail").isHidden());
  await page
    .locator("#store-list")
    .getByRole("button", { name: /^genes/ })
    .click();
  await page.locator(".summary").waitFor();
  assert(await page.locator("#map").isHidden());
});

scenario("a click on a link runs its join", url, async (page) => {
  await openMap(page);
  await button(page, "diseases example:causedBy → genes").click();
  await settled(page);
  // Each of the 11 genes that cause a disease has four triples.
  assert.match(await page.locator("#status").textContent(), /^44 rows/);
  const columns = (await page.getByRole("columnheader").allTextContents()).slice(1);
  const [subject, object] = ["subject", "object"].map((name) => columns.indexOf(name));
  for (const row of await cells(page)) assert(row[subject].includes("disease") && row[object].includes("gene"));
});

scenario("a near miss comes with the lines that turn it into a link", apart, async (page) => {
  await openMap(page);
  await page.getByText("No store points to anything").waitFor();
  const miss = page.locator(".near-miss", { hasText: "[stores.cases]" });
  assert.match(
    await miss.textContent(),
    /^caseshashttps:\/\/ids\.example\/gene\/(\d+)wheregeneshashttp:\/\/ids\.example\/gene\/\1About 40 triples would link, bylab:gene/,
  );
  const mended = await serve(["--config", file("mended.toml", configuration(await miss.locator("pre").textContent()))]);
  const [link] = await (await fetch(`${mended}/links?format=json`)).json();
  assert.deepEqual([link.from, link.to, link.triples], ["cases", "genes", 40]);
});

scenario("a near miss of stores that only describe the same things counts those", twins, async (page) => {
  await addStore(
    twins,
    "more.genes",
    genes((id) => `<https://ids.example/gene/${id}> <http://lab/length> ${id} .`),
  );
  await turnTo(page, "Stores");
  await openMap(page);
  assert.match(await page.locator(".near-miss").textContent(), /Both would describe about 40 resources\[stores\./);
});

scenario("marks estimates, and shows a predicate's label", mixed, async (page) => {
  await addStore(
    mixed,
    "notes",
    `<http://lab/n> <http://lab/R1> <http://example.org/gene/F9> .
    <http://lab/R1> <http://www.w3.org/2000/01/rdf-schema#label> "is about" .`,
  );
  await turnTo(page, "Stores");
  await page.locator(".summary").waitFor();
  assert.equal(await button(page, "Map of the federation").count(), 0);
  await addRemote(mixed, "far", `${url}/stores/genes/sparql`);
  await storeOnce(mixed, "far");
  await turnTo(page, "Stores");
  await openMap(page);
  assert.deepEqual((await links(page))[0].slice(0, 2), ["noteslab:R1→far", "≈ 1"]);
  assert.equal(await page.locator(".links button .label").textContent(), "is about");
});

scenario("a map that failed can be asked for again", url, async (page) => {
  const mend = answerWith(url, "/links", { status: 504, body: "too slow" });
  await openMap(page);
  assert.match(await page.getByRole("alert").textContent(), /too slow/);
  mend();
  await button(page, "Try again").click();
  assert.equal((await links(page)).length, 2);
});

scenario("a near miss says what its line would part, or why it has none", torn, async (page) => {
  const gene = (scheme, id) => `<${scheme}://ids.example/gene/${id}>`;
  const describing = (scheme, first, count) => many(count, (place) => `${gene(scheme, first + place)} a <urn:G> .`);
  await addStore(
    torn,
    "cases",
    many(40, (id) => `[] <urn:gene> ${gene("http", id)} .`),
  );
  await addStore(torn, "new", describing("https", 5, 35) + describing("https", 50, 40));
  await addStore(torn, "old", describing("http", 0, 5) + describing("https", 50, 40));
  await turnTo(page, "Stores");
  await openMap(page);
  assert.match(await page.locator(".near-miss").textContent(), /About 35 triples .* part about 5 that join now/);

  await addStore(torn, "older", describing("http", 0, 30));
  await page.goto(torn);
  await turnTo(page, "Stores");
  await openMap(page);
  const miss = page.locator(".near-miss", { hasText: "About 10 triples" });
  assert.match(await miss.textContent(), /part about 30 that join now\.So no rewrite is given\.$/);
});
