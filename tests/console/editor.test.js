import assert from "node:assert/strict";

import { button, clipboard, editor, run, scenario, serve } from "./harness.js";

const url = await serve(["--demo"]);
const options = (page) => page.locator("#completions code");

scenario("highlights SPARQL and rules", url, async (page) => {
  await editor(page).fill('PATH :r { :p / :r? } # note\nselect * { ?s <x:y#z> "a # b" }');
  const kinds = { keyword: ["PATH", "select"], rule: [":r", ":r"], name: [":p"], comment: ["# note"] };
  for (const [kind, texts] of Object.entries({ ...kinds, variable: ["?s"], iri: ["<x:y#z>"], string: ['"a # b"'] })) {
    assert.deepEqual(await page.locator(`#editor .mirror .t-${kind}`).allTextContents(), texts);
  }
});

scenario("highlights templates and repetition", url, async (page) => {
  const body = ":f_{i}_get / <http://e/f#{i}> / <{p}> / :p{2} / :r{1,3} / <x:y>{,4}";
  await editor(page).fill(`PATH :r { ${body} } PATH :t{a} # note`);
  const kinds = {
    hole: ["{i}", "{i}", "{p}"],
    name: [":f_", "_get", ":p"],
    iri: ["<http://e/f#", ">", "<", ">", "<x:y>"],
    number: ["2", "1", "3", "4"],
    rule: [":r", ":r", ":t"],
    keyword: ["PATH", "PATH", "a"],
    comment: ["# note"],
  };
  for (const [kind, texts] of Object.entries(kinds)) {
    assert.deepEqual(await page.locator(`#editor .mirror .t-${kind}`).allTextContents(), texts);
  }
});

scenario("a keyword in a template is neither completed nor taken for an update", url, async (page) => {
  await editor(page).fill("PREFIX : <http://example.org/> PATH :r { ");
  await page.keyboard.type(":caused");
  await options(page).first().waitFor();
  await page.keyboard.type("{ad", { delay: 50 });
  assert(await page.locator("#completions").isHidden());
  await page.keyboard.type("d} } ASK { ?s :r ?o }");
  await run(page, await editor(page).inputValue());
  assert.equal(await page.locator(".verdict").textContent(), "true");
});

scenario("mirrors any text, line for line", url, async (page) => {
  const pieces = [
    '"',
    "'''",
    "<",
    ">",
    "#",
    "\n",
    "\\",
    " ",
    "\t",
    "?",
    ":",
    "a.",
    "😀",
    "é",
    "1e",
    "{",
    "x".repeat(70),
  ];
  let seed = 7;
  const next = () => pieces[(seed = (seed * 48271) % 2147483647) % pieces.length];
  for (let round = 0; round < 20; round++) {
    const text = Array.from({ length: 150 }, next).join("");
    await editor(page).fill(text);
    assert.equal((await page.locator("#editor .mirror .line").allTextContents()).join("\n"), text);
    assert(await editor(page).evaluate((input) => input.scrollHeight <= input.clientHeight + 1));
  }
});

scenario("marks an error at its place, until the next edit", url, async (page) => {
  await run(page, 'SELECT * {\n  BIND("😀😀😀😀😀😀" AS ?x) oops ?p ?o\n}');
  assert.equal(await page.locator(".line:nth-child(2) .fault").textContent(), "oops");
  assert.match(await page.getByRole("alert").textContent(), /line 2, column 24/);
  await page.keyboard.type("?");
  assert.match(await editor(page).inputValue(), /\?oops/);
  assert.equal(await page.locator(".fault").count(), 0);
});

scenario("completes a predicate as it is typed", url, async (page) => {
  await editor(page).fill("ASK { ?s ");
  await page.keyboard.type("subcl");
  await options(page).filter({ hasText: "rdfs:subClassOf" }).waitFor();
  await page.keyboard.press("Enter");
  await page.keyboard.type(" ?o }");
  assert.equal(await editor(page).inputValue(), "ASK { ?s rdfs:subClassOf ?o }");
});

scenario("leaves a new variable that starts like an old one", url, async (page) => {
  await editor(page).fill("ASK { ?gene ");
  await page.keyboard.type("subcl");
  await options(page).first().waitFor();
  await page.keyboard.type(" ?ge", { delay: 50 });
  await page.keyboard.press("Enter");
  assert.equal((await editor(page).inputValue()).trimEnd(), "ASK { ?gene subcl ?ge");
});

scenario("completes classes, rules, prefixes and variables", url, async (page) => {
  const expected = {
    "PREFIX e: <http://example.org/> ASK { ?s a e:Di": ["e:Disease", "e:DiseaseGroup"],
    "ASK { ?s :stu": [":studiedIn"],
    "ASK { ?s <http://example.org/ca": ["<http://example.org/causedBy>"],
    "ASK { () confed:": ["confed:length", "confed:witness", "confed:support", "confed:paths", "confed:search"],
    "PREFIX gen": ["gene: <http://example.org/gene/>"],
    "SELECT ?animal ?b { ?an": ["?animal"],
  };
  for (const [text, suggestions] of Object.entries(expected)) {
    await editor(page).fill(text);
    await page.keyboard.press("Control+Space");
    await options(page).first().waitFor();
    assert.deepEqual(await options(page).allTextContents(), suggestions);
    await page.keyboard.press("Escape");
  }
});

scenario("indents, undoes, and lets Tab leave", url, async (page) => {
  await editor(page).fill("ASK {");
  await page.keyboard.press("Enter");
  assert.equal(await editor(page).inputValue(), "ASK {\n  ");
  await page.keyboard.press("Control+z");
  assert.doesNotMatch(await editor(page).inputValue(), /\n {2}$/);
  await page.keyboard.press("Tab");
  assert.equal(await page.locator(":focus").textContent(), "Run");
});

scenario("a link carries the question, and runs nothing", url, async (page) => {
  const text = 'INSERT DATA { <x:s> <x:p> "a+b & 100% #é" }';
  await editor(page).fill(text);
  await page.getByLabel("Send to").selectOption("Only genes");
  await button(page, "Copy link").click();
  await button(page, "Copied").waitFor();
  const other = await page.context().newPage();
  await other.goto(await clipboard(page));
  await other.locator("#examples button").first().waitFor();
  assert.equal(await editor(other).inputValue(), text);
  assert.equal(await other.getByLabel("Send to").inputValue(), "stores/genes/sparql");
  await other.getByRole("tab", { name: "Plan" }).click();
  await other.getByRole("tab", { name: "Results" }).click();
  await run(page, "ASK { <x:s> ?p ?o }");
  assert.equal(await page.locator(".verdict").textContent(), "false");
});

scenario("neither a reload nor an example loses the text", url, async (page) => {
  await editor(page).fill("ASK { mine");
  await page.reload();
  await button(page, "Which animals").click();
  assert.match(await editor(page).inputValue(), /^# Which animals/);
  await page.goBack();
  await page.locator("#editor .mirror", { hasText: "ASK { mine" }).waitFor();
});
