// What completion offers, in what order, and what taking it does to the text.

import assert from "node:assert/strict";

import { addStore, answerWith, cells, editor, many, restart, run, scenario, serve, stop, until } from "./harness.js";

const PREFIXES = "PREFIX : <http://e/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n";
const [url, demo] = await Promise.all([serve(), serve(["--demo"])]);
await addStore(
  url,
  "terms",
  `${PREFIXES} PREFIX oio: <http://www.geneontology.org/formats/oboInOwl#>
  :t a :Term ; rdfs:label "a term" ; oio:hasExactSynonym "another" ; :nameSpace "x" ; :profile 1 ; :P1 2 ; :vessel 3 .
  :P1 rdfs:label "age of onset" . :t <http://unnamed.example/things/weight> 4 .`,
);
await addStore(
  url,
  "people",
  `${PREFIXES} :pet a :Pet ; :nameTag "Rex" . ${many(5, (place) => `:p${place} a :Person ; :nameAtBirth "n" .`)}
  ${many(150, (place) => `:wide :column${place} 1 .`)}`,
);

/** Asks for completions at the `‸`. */
async function ask(page, marked) {
  await editor(page).fill(marked.replace("‸", ""));
  await editor(page).evaluate((input, caret) => input.setSelectionRange(caret, caret), marked.indexOf("‸"));
  await page.keyboard.press("Control+Space");
}

async function offered(page, marked) {
  await ask(page, marked);
  await page.locator("#completions").waitFor();
  return page.locator("#completions code").allTextContents();
}

scenario("a completion replaces the whole word at the caret, and no more", url, async (page) => {
  const expected = {
    "ASK { ?s rdfs:lab‸el ?o }": "ASK { ?s rdfs:label ?o }",
    "ASK { ?s rdfs:labe‸l. }": "ASK { ?s rdfs:label. }",
    "ASK { ?s rdfs‸:comment?o }": "ASK { ?s rdfs:label?o }",
    "ASK { ?s :prof‸essor/:P1 ?o }": "ASK { ?s :profile/:P1 ?o }",
    "ASK { ?s <http://e/prof‸essor> ?o }": "ASK { ?s <http://e/profile> ?o }",
    "ASK { ?s <http://e/prof‸ ?o FILTER(?o > 1) }": "ASK { ?s <http://e/profile> ?o FILTER(?o > 1) }",
    "ASK { ?animal ?p ?an‸t }": "ASK { ?animal ?p ?animal }",
    "ASK { ?s a ‸:Other }": "ASK { ?s a :Person }",
    "ASK { ?s <http://www.w3.org/2000/01/rdf-schema#la‸": "ASK { ?s <http://www.w3.org/2000/01/rdf-schema#label>",
    "ASK { ?s a ‸?o }": "ASK { ?s a :Person?o }",
    "SEL‸CT * {}": "SELECT * {}",
    "PREFIX ow‸n: <x:y> ASK {}": "PREFIX owl: <http://www.w3.org/2002/07/owl#> ASK {}",
  };
  for (const [marked, text] of Object.entries(expected)) {
    await offered(page, marked);
    await page.keyboard.press("Enter");
    assert.equal(await editor(page).inputValue(), text);
  }
});

scenario("Enter after a name of one's own ends the line, unless a completion was chosen", url, async (page) => {
  for (const [keys, end] of [
    [["Enter"], ":file\n"],
    [["ArrowDown", "Enter"], ":profile"],
  ]) {
    await editor(page).fill("INSERT DATA { :s :p ");
    await page.keyboard.type(":file");
    await page.locator("#completions").getByText(":profile").waitFor();
    for (const key of keys) await page.keyboard.press(key);
    assert.equal(await editor(page).inputValue(), `INSERT DATA { :s :p ${end}`);
  }
});

scenario("completion matches anywhere in a name or a label", url, async (page) => {
  const expected = {
    synonym: "oio:hasExactSynonym",
    xactsyn: "oio:hasExactSynonym",
    "oio:exact": "oio:hasExactSynonym",
    "<http://e/prof": "<http://e/profile>",
    onset: ":P1",
    nse: ":P1",
  };
  for (const [typed, name] of Object.entries(expected)) {
    assert.deepEqual(await offered(page, `ASK { ?s ${typed}‸`), [name], typed);
  }
  assert.deepEqual(await offered(page, "PATH :sameKind { a/^a } ASK { ?s kind‸"), [":sameKind"]);
});

scenario("the data ranks above keywords and unused prefixes, where a name can stand", url, async (page) => {
  const order = async (marked, ...texts) => {
    const all = await offered(page, marked);
    assert.deepEqual(
      all.filter((text) => texts.includes(text)),
      texts,
      marked,
    );
  };
  await order("ASK { ?s la‸", "rdfs:label", "LATERAL", "LANG");
  await order("ASK { ?s pro‸", ":profile", "prov:");
  await order("ASK { ?s fil‸", ":profile", "FILTER");
  await order("ASK { ?s ?p ?o . fil‸", "FILTER", ":profile");
  await order("ASK { ?s ?p ?o fil‸", "FILTER", ":profile");
  await order("ASK { FILTER(LA‸", "LANG", "rdfs:label");
  await order("sel‸", "SELECT", ":vessel");
  await order("ASK { BIND(adj‸", "ADJUST");
  await order("ASK { BIND(log‸", "math:log", "math:log10");
});

scenario("completion keeps to the chosen store, or to that of a SERVICE", url, async (page) => {
  assert.deepEqual(await offered(page, "ASK { ?s :name‸"), [":nameAtBirth", ":nameTag", ":nameSpace"]);
  assert.deepEqual(await offered(page, "ASK { SERVICE <urn:confed:store:terms> { ?s :name‸"), [":nameSpace"]);
  await page.getByLabel("Send to").selectOption("Only people");
  assert.deepEqual(await offered(page, "ASK { ?s :name‸"), [":nameAtBirth", ":nameTag"]);
  const classes = (await offered(page, "ASK { ?s a ‸")).filter((text) => !text.endsWith(":"));
  assert.deepEqual(classes, [":Person", ":Pet"]);
});

scenario("the predicates of the subject's class come first", url, async (page) => {
  const ofPets = [
    "?s a :Pet ; name‸",
    "?s a :Pet . ?t a :Term . $s name‸",
    "?s name‸ ?o . ?s rdf:type <http://e/Pet>",
    "?s a :Unknown, :Pet ; :profile/:P1* 1, 'a'@en ; name‸",
    "?t a :Term ; :P1 [ a :Pet ; name‸",
    "?s a :Pet ; :P1 [ a :Term ] ; :P1|name‸",
    "?s a :Pet FILTER(?s != :t) OPTIONAL { ?s name‸",
  ];
  for (const pattern of ofPets) assert.equal((await offered(page, `ASK { ${pattern}`))[0], ":nameTag", pattern);
  assert.equal(await page.locator("#completions small").first().textContent(), "of :Pet");
  for (const pattern of ["?s a :Pet . ?other name‸", "?s a :Pet ; :P1/name‸", "?s a :Pet ; ^name‸"]) {
    assert.equal((await offered(page, `ASK { ${pattern}`))[0], ":nameAtBirth", pattern);
  }
});

scenario("only a prefix that the server does not know gets a PREFIX line", url, async (page) => {
  await offered(page, "# Title\nSELECT ?o { ?s synonym‸ ?o }");
  await page.keyboard.press("Enter");
  assert.equal(await editor(page).inputValue(), "# Title\nSELECT ?o { ?s oio:hasExactSynonym ?o }");
  await run(page, "SELECT ?p { ?s ?p 'another' }");
  assert.deepEqual(await cells(page), [["oio:hasExactSynonym"]]);
  await run(page, "PREFIX oio: <x:y> PREFIX mine: <http://e/> SELECT ?s ?p { ?s ?p 'another' }");
  assert.deepEqual(await cells(page), [["mine:t", "http://www.geneontology.org/formats/oboInOwl#hasExactSynonym"]]);

  await offered(page, "# Title\nSELECT ?o { ?s weight‸ ?o }");
  await page.keyboard.press("Enter");
  const text = await editor(page).inputValue();
  assert.match(text, /^# Title\nPREFIX (\w+): <http:\/\/unnamed.example\/things\/>\nSELECT \?o { \?s \1:weight \?o }$/);
  await run(page, text);
  assert.deepEqual(await cells(page), [["4"]]);
});

scenario("every function that completion offers exists", url, async (page) => {
  const names = await offered(page, "ASK { BIND(math:‸");
  const call = (name) => `${name}(${{ "math:pi": "", "math:pow": "1, 1", "math:atan2": "1, 1" }[name] ?? "1"})`;
  await run(page, `ASK { FILTER(${names.map((name) => `isNumeric(${call(name)})`).join(" && ")}) }`);
  assert.equal(await page.locator(".verdict").textContent(), "true");
});

scenario("a long list of completions says how long it is, and stays in the window", url, async (page) => {
  assert.equal((await offered(page, "ASK { ?s column‸")).length, 100);
  assert.equal(await page.locator("#completions .total").textContent(), "The first 100 of 150");
  await page.keyboard.press("ArrowUp");
  const [last, total] = await page
    .locator("#completions")
    .evaluate((list) =>
      ["[aria-selected=true]", ".total"].map((part) => list.querySelector(part).getBoundingClientRect().toJSON()),
    );
  assert(last.y + last.height <= total.y + 1 && total.y + total.height <= 800);
});

scenario("completion keeps no failure", demo, async (page) => {
  const mend = answerWith(demo, /\/index\?|\/prefixes/, { status: 503 });
  assert.deepEqual(await offered(page, "ASK { ?s chr‸ ?o } PATH :chrono { a }"), [":chrono"]);
  mend();
  assert((await offered(page, "ASK { ?s chromo‸")).includes(":chromosome"));

  await stop(demo);
  await page.locator("#trouble [role=alert]").waitFor();
  assert.deepEqual(await offered(page, "SELE‸"), ["SELECT"]);
  await restart(demo);
  await until(async () => {
    await ask(page, "ASK { ?s chromo‸");
    return page.locator("#completions", { hasText: ":chromosome" }).isVisible();
  });
});
