// Labels beside IRIs.

import assert from "node:assert/strict";

import {
  addStore,
  answerWith,
  button,
  cells,
  download,
  editor,
  hold,
  many,
  replyTo,
  requestsTo,
  run,
  scenario,
  serve,
  turnTo,
  until,
} from "./harness.js";

const PREFIXES = `PREFIX : <http://e/> PREFIX obo: <http://purl.obolibrary.org/obo/>
  PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX confed: <urn:confed:>\n`;
const MARKUP = "<img src=x onerror=alert(1)></text>";

const url = await serve();
// The labels are in another store than the data.
await addStore(
  url,
  "data",
  `${PREFIXES} :d1 a obo:C_1 ; obo:RO_0002200 obo:HP_0001250 . obo:HP_0001250 :up :bare .
  ${many(3000, (place) => `:n${place} :rank ${place} .`)}
  ${many(2100, (place) => `:i${place} a :K${place} .`)}`,
);
await addStore(
  url,
  "names",
  String.raw`${PREFIXES} :d1 rdfs:label "Dravet syndrome" . obo:C_1 rdfs:label "disease" .
  obo:RO_0002200 rdfs:label "has phenotype" . obo:HP_0001250 rdfs:label "Seizure"@en, "Krampfanfall"@de .
  :markup rdfs:label "${MARKUP}" . :long rdfs:label "${"word ".repeat(2000)}" . :turned rdfs:label "\u202Eשלום\n1" .
  :changing rdfs:label "before" . :K999 rdfs:label "last of the kinds" .
  ${many(3000, (place) => `:n${place} rdfs:label "number ${place}" .`)}`,
);

const PHENOTYPES = `${PREFIXES} SELECT ?s ?p ?o { ?s ?p ?o FILTER(?p = obo:RO_0002200) }`;
const NAMES = [[":d1", "obo:RO_0002200", "obo:HP_0001250"]];
const LABELS = ["Dravet syndrome", "has phenotype", "Seizure"];

/** The labels in a part of the page, once it has one. */
async function labels(page, part) {
  const found = page.locator(`${part} .label:not(:empty)`);
  await found.first().waitFor();
  return found.allTextContents();
}

scenario("rows and triples show labels beside names, and downloads have none", url, async (page) => {
  const asked = requestsTo(url, "/labels");
  await run(page, PHENOTYPES);
  assert.deepEqual(await labels(page, ".rows"), LABELS);
  assert.deepEqual(await cells(page), NAMES);
  await page.locator("#row-0").click();
  assert.deepEqual(await labels(page, ".inspector"), LABELS);
  assert.equal(await page.getByRole("link").last().textContent(), "http://purl.obolibrary.org/obo/HP_0001250");
  assert.doesNotMatch(await download(page, "spreadsheet"), /Seizure/);

  await run(page, `${PREFIXES} CONSTRUCT WHERE { ?s obo:RO_0002200 ?o }`);
  assert.deepEqual(await labels(page, ".rows"), LABELS);
  assert.equal(asked.length, 1);
});

scenario(
  "labels are in the browser's language",
  url,
  async (page) => {
    await run(page, PHENOTYPES);
    assert.equal((await labels(page, ".rows")).at(-1), "Krampfanfall");
  },
  { locale: "de-DE" },
);

scenario("only the rows in view are asked about, each once", url, async (page) => {
  const asked = requestsTo(url, "/labels");
  await run(page, `${PREFIXES} SELECT ?s { ?s :rank ?rank } ORDER BY ?rank`);
  for (const [key, label] of [
    ["Home", "number 0"],
    ["End", "number 2999"],
    ["Home", "number 0"],
  ]) {
    await page.getByRole("grid").press(key);
    await page.locator(".rows").getByText(label, { exact: true }).waitFor();
  }
  const iris = asked.flatMap((form) => form.getAll("iri"));
  assert(iris.length < 80 && asked.length < 5, `${iris.length} IRIs in ${asked.length} requests`);
  assert.equal(new Set(iris).size, iris.length);
});

scenario("an answer neither waits for labels nor fails with them", url, async (page) => {
  const mend = answerWith(url, "/labels", { status: 502, body: "a store failed" });
  await Promise.all([replyTo(url, "/labels"), run(page, PHENOTYPES)]);
  assert.deepEqual(await cells(page), NAMES);
  assert.equal(await page.getByRole("alert").count(), 0);

  mend();
  const { arrived, release } = hold(url, "/labels");
  await Promise.all([arrived, run(page, PHENOTYPES)]);
  assert.deepEqual(await page.getByRole("gridcell").allTextContents(), NAMES[0]);
  release();
  assert.deepEqual(await labels(page, ".rows"), LABELS);
});

scenario("an update brings new labels", url, async (page) => {
  const query = `${PREFIXES} SELECT * { VALUES ?s { :changing :fresh } }`;
  await run(page, query);
  assert.deepEqual(await labels(page, ".rows"), ["before"]);
  await page.getByLabel("Send to").selectOption("Only names");
  const insert = 'INSERT DATA { :changing rdfs:label "after" . :fresh rdfs:label "new" }';
  await run(page, `${PREFIXES} DELETE WHERE { :changing ?p ?o } ; ${insert}`);
  await run(page, query);
  assert.deepEqual(await labels(page, ".rows"), ["after", "new"]);
});

scenario("a label is one line of text, cut, and keeps its direction to itself", url, async (page) => {
  await run(page, `${PREFIXES} SELECT * { VALUES ?s { :markup :long :turned } }`);
  const [markup, long, turned] = await labels(page, ".rows");
  assert.deepEqual([markup, turned], [MARKUP, "שלום 1"]);
  assert(long.length <= 300 && long.endsWith("…"));
  assert.equal(await page.locator("#results img").count(), 0);
  for (const row of ["#row-1", "#row-2"]) {
    const [name, label] = await Promise.all(
      ["span:nth-child(2)", ".label"].map((part) => page.locator(`${row} .iri > ${part}`).boundingBox()),
    );
    assert(name.width > 20 && name.x + name.width < label.x && label.x + label.width < 1280, row);
  }
});

scenario("witnesses and supports are drawn at once, and again with labels", url, async (page) => {
  const pictures = {
    ".witness": "SELECT (confed:witness(:d1, :r, :bare) AS ?path) {}",
    ".support": "SELECT * { (:d1 :r :bare) confed:support (?s ?p ?o) }",
  };
  for (const [picture, query] of Object.entries(pictures)) {
    await page.reload();
    const { release } = hold(url, "/labels");
    await run(page, `${PREFIXES} PATH :r { obo:RO_0002200 / :up } ${query}`);
    await page.locator(`${picture} svg`).waitFor();
    const names = await page.locator(`${picture} .name`).allTextContents();
    assert(names.includes("obo:HP_0001250"));
    release();
    assert.deepEqual((await labels(page, picture)).sort(), LABELS.toSorted());
    assert.deepEqual(await page.locator(`${picture} .name`).allTextContents(), names);
    const spilling = await page.locator(`${picture} .node text`).evaluateAll(
      (texts) =>
        texts.filter((text) => {
          const [inner, outer] = [text, text.parentNode.querySelector("rect")].map((part) =>
            part.getBoundingClientRect(),
          );
          return (
            inner.left < outer.left || inner.right > outer.right || inner.top < outer.top || inner.bottom > outer.bottom
          );
        }).length,
    );
    assert.equal(spilling, 0);
    await page.getByRole("img", { name: "Dravet syndrome" }).waitFor();
  }
});

scenario("completion finds a name by a word of its label, and inserts the name", url, async (page) => {
  const asked = requestsTo(url, "/labels");
  const { release } = hold(url, "/labels");
  await editor(page).fill("ASK { ?s ");
  await page.keyboard.type("phenotype");
  release();
  assert.deepEqual(await labels(page, "#completions"), ["has phenotype"]);
  await page.keyboard.press("Enter");
  assert.equal(await editor(page).inputValue(), "ASK { ?s obo:RO_0002200");
  assert.equal(asked.length, 2);

  const expected = { hasPheno: "obo:RO_0002200", "obo:phen": "obo:RO_0002200", "a dise": "obo:C_1", kinds: ":K999" };
  for (const [typed, name] of Object.entries(expected)) {
    await editor(page).fill(`${PREFIXES} ASK { ?s ${typed}`);
    await page.keyboard.press("Control+Space");
    await page.locator("#completions").waitFor();
    assert.deepEqual(await page.locator("#completions code").allTextContents(), [name]);
  }
});

scenario("labels that come late do not reopen completion", url, async (page) => {
  const asked = requestsTo(url, "/labels");
  const { release } = hold(url, "/labels");
  await editor(page).fill("ASK { ?s obo:RO");
  await page.keyboard.press("Control+Space");
  await page.locator("#completions").waitFor();
  await page.keyboard.press("Escape");
  await page.keyboard.press("Control+Enter");
  release();
  await until(() => asked.some((form) => form.getAll("iri").includes("http://e/K999")));
  // Labels are asked for in turn, so these come after the completion's.
  await page.evaluate(async () => {
    const { wantLabels } = await import("./console/labels.js");
    await new Promise((done) => wantLabels(document.body, ["http://e/d1"], done));
  });
  await cells(page);
  assert(await page.locator("#completions").isHidden());
});

scenario("the summary and the lists of terms have labels", url, async (page) => {
  await button(page, /^data /).click();
  await turnTo(page, "All terms");
  await page.locator(".terms").getByRole("button", { name: "obo:RO_0002200 has phenotype" }).waitFor();
  await button(page, /^names /).click();
  await turnTo(page, "Summary");
  await page.locator(".summary .group", { hasText: "obo:HP_0001250Seizure" }).waitFor();
});
