// The pictures of `confed:support` and `confed:paths`.

import assert from "node:assert/strict";

import { addStore, cells, many, run, scenario, serve } from "./harness.js";

const LONG = "http://elsewhere.example/a_name_that_is_far_too_long_for_any_node";
const url = await serve();
await addStore(
  url,
  "shapes",
  `@prefix : <http://e/> .
  :wolf :up :canis . :dog :up :canis . :canis :up :canidae . :fox :up :vulpes . :vulpes :up :canidae .
  :a :p :b ; :q :b, :c . :b :p :a, :b, [ :p :c ] ; :q :b . :c :p :a, -42, "it's"@en, <${LONG}> .
  ${many(300, (place) => `:n${place} :next :n${place + 1} .`)}
  ${many(100, (place) => `:t${place} :tangle :t${place + 1} . :t${100 - (place % 10)} :tangle :t${Math.floor(place / 10)} .`)}
  ${many(20_001, (place) => `:hub :spoke :s${place} .`)}`,
);

const PROLOGUE = `PREFIX : <http://e/> PREFIX confed: <urn:confed:>
  PATH :peer { :up / :peer? / ^:up } PATH :any { (:p | :q | :next | :tangle | :spoke)+ }\n`;
const PEERS = "(:wolf :peer :fox) confed:support (?s ?p ?o)";
const PEER_EDGES = [":canis :up :canidae", ":fox :up :vulpes", ":vulpes :up :canidae", ":wolf :up :canis"];

/** Runs the query and reads its picture. An edge is known by the nodes that its line starts and ends at. */
async function picture(page, query) {
  await run(page, PROLOGUE + query);
  assert.deepEqual(await page.getByRole("alert").allTextContents(), []);
  return page.locator(".support svg").evaluate((svg) => {
    const name = (group) => group.querySelector("text").lastChild.textContent;
    const box = (group) => group.querySelector("rect").getBBox();
    const [nodes, edges] = [".node", ".edge"].map((kind) => [...svg.querySelectorAll(kind)]);
    const meet = (a, b, slack) =>
      a.x - slack < b.x + b.width &&
      b.x - slack < a.x + a.width &&
      a.y - slack < b.y + b.height &&
      b.y - slack < a.y + a.height;
    const nodeAt = (x, y) => nodes.filter((node) => meet(box(node), { x, y, width: 0, height: 0 }, 5)).map(name);
    const triple = (edge) => {
      const line = edge
        .querySelector("path")
        .getAttribute("d")
        .split("M")[1]
        .match(/[\d.-]+/g)
        .map(Number);
      return `${nodeAt(...line.slice(0, 2))} ${name(edge)} ${nodeAt(...line.slice(-2))}`;
    };
    const boxes = [...nodes, ...edges].map(box);
    const { x, y, width, height } = svg.getBBox();
    return {
      edges: edges.map(triple).sort(),
      marks: [...svg.querySelectorAll(".node.end text")].map((text) => text.textContent).sort(),
      overlaps: boxes.filter((one, place) => boxes.slice(0, place).some((other) => meet(one, other, 0))).length,
      isWhole: x >= 0 && y >= 0 && x + width <= svg.width.baseVal.value && y + height <= svg.height.baseVal.value,
    };
  });
}

scenario("draws a support beside its table, for SELECT and CONSTRUCT", url, async (page) => {
  const queries = [
    `SELECT * { ${PEERS} }`,
    `CONSTRUCT { ?s ?p ?o } WHERE { ${PEERS} }`,
    "SELECT ?z ?x ?y { (<http://e/wolf> :peer :fox) <urn:confed:support> # why\n ($x ?y ?z) }",
    "PREFIX c: <urn:confed:> BASE <http://e/> SELECT * { (<wolf> :peer <fox>)c:support(?s ?p ?o) }",
  ];
  for (const query of queries) {
    const expected = { edges: PEER_EDGES, marks: ["end :fox", "start :wolf"], overlaps: 0, isWhole: true };
    assert.deepEqual(await picture(page, query), expected, query);
    assert.equal((await cells(page)).length, 4);
  }
  await page.getByRole("img", { name: "A graph of 5 nodes and 4 edges, from :wolf, to :fox." }).waitFor();
});

scenario("marks the ends that are selected, and draws a shared triple once", url, async (page) => {
  const pattern =
    "{ VALUES (?a ?b) { (:wolf :fox) (:wolf :dog) (:wolf :wolf) } (?a :peer ?b) confed:support (?s ?p ?o) }";
  const { edges, marks } = await picture(page, `SELECT * ${pattern}`);
  assert.deepEqual(edges, [...PEER_EDGES, ":dog :up :canis"].sort());
  assert.deepEqual(marks, ["end :dog", "end :fox", "start, end :wolf"]);
  assert.deepEqual((await picture(page, `SELECT ?s ?p ?o ${pattern}`)).marks, []);
});

scenario("draws nothing for an answer that is no support", url, async (page) => {
  const queries = [
    `SELECT ?s ?o { ${PEERS} }`,
    `DESCRIBE ?s { ${PEERS} }`,
    `SELECT * { ?s ?p ?o BIND("${PEERS}" AS ?text) } LIMIT 1 # ${PEERS}`,
    `PREFIX confed: <http://e/> SELECT * { { ?s ?p ?o FILTER(?s = :wolf) } UNION { ${PEERS} } }`,
  ];
  for (const query of queries) {
    await run(page, PROLOGUE + query);
    assert((await cells(page)).length > 0, query);
    assert.equal(await page.locator(".support").count(), 0, query);
  }
});

for (const width of [1900, 375]) {
  scenario(
    `keeps cycles, loops, parallel edges and odd terms apart in a window of ${width} pixels`,
    url,
    async (page) => {
      const ends = `VALUES ?b { -42 "it's"@en <${LONG}> }`;
      const query = `SELECT * { ${ends} (:a :any ?b) confed:support (?s ?p ?o) }`;
      const { edges, overlaps, isWhole } = await picture(page, query);
      const expected = `:a :p :b, :a :q :b, :a :q :c, :b :p :a, :b :p :b, :b :q :b, :b :p _, _ :p :c, :c :p :a,
        :c :p -42, :c :p "it's"@en, :c :p …/a_name_…_long_for_any_node`;
      assert.deepEqual(edges.map((edge) => edge.replace(/_:\S+/, "_")).sort(), expected.split(/,\s+/).sort());
      assert.deepEqual([overlaps, isWhole], [0, true]);
      assert((await page.locator(".support title").allTextContents()).includes(`<${LONG}>`));
      assert(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    },
    { viewport: { width, height: 800 } },
  );
}

scenario("finds a literal end, however the query spells it", url, async (page) => {
  const spellings = {
    "-42": "-42",
    '"-42"^^<http://www.w3.org/2001/XMLSchema#integer>': "-42",
    "'it\\'s'@en": `"it's"@en`,
  };
  for (const [end, label] of Object.entries(spellings)) {
    const { marks } = await picture(page, `SELECT * { (:c :any ${end}) confed:support (?s ?p ?o) }`);
    assert.deepEqual(marks, [`end ${label}`, "start :c"]);
  }
});

scenario("draws a tangle whole, a part of a large support, and none of a huge one", url, async (page) => {
  const tangle = await picture(page, "SELECT * { (:t0 :any :t100) confed:support (?s ?p ?o) }");
  assert.deepEqual([tangle.edges.length, tangle.overlaps, tangle.isWhole], [200, 0, true]);
  assert.equal(await page.getByRole("note").count(), 0);

  const { edges } = await picture(page, "SELECT * { (:n0 :any :n300) confed:support (?s ?p ?o) } ORDER BY DESC(?s)");
  assert.deepEqual(
    edges,
    many(200, (place) => `:n${place} :next :n${place + 1}`)
      .split("\n")
      .sort(),
  );
  assert.match(await page.getByRole("note").textContent(), /200 of the 300 triples, those nearest the start/);

  await run(
    page,
    `${PROLOGUE} PATH :round { :spoke / ^:spoke } SELECT * { (:hub :round :hub) confed:support (?s ?p ?o) }`,
  );
  assert.match(await page.getByRole("note").textContent(), /not drawn, since the answer has more than 20,000 rows/);
  assert((await cells(page)).length > 0);
});

scenario("draws each of the ranked paths as a witness", url, async (page) => {
  await run(page, `${PROLOGUE} SELECT * { (:wolf :peer :dog 5) confed:paths (?rank ?length ?path) } ORDER BY ?rank`);
  await page.locator(".witness svg").waitFor();
  assert.deepEqual(await page.locator(".node text").allTextContents(), [":wolf", ":canis", ":dog"]);
  await page.getByRole("grid").press("End");
  await page.locator(".witness .node", { hasText: ":canidae" }).waitFor();
  assert.equal(await page.locator(".support").count(), 0);
});
