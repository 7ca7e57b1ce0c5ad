// The panes show what is so, and run nothing unasked, also when a member is slow, hangs or dies.

import assert from "node:assert/strict";

import {
  addRemote,
  addStore,
  answerWith,
  breakReplies,
  button,
  cells,
  delay,
  download,
  editor,
  hold,
  many,
  requestsTo,
  restart,
  run,
  scenario,
  serve,
  settled,
  stop,
  storeOnce,
  turnTo,
} from "./harness.js";

const [url, member] = await Promise.all([serve(), serve(["--demo"])]);
await addStore(
  url,
  "near",
  `<x:s> <x:p> "near" . ${many(6000, (place) => `<x:subject${place}> <x:number> ${place} .`)}`,
);
await addRemote(url, "far", `${member}/stores/genes/sparql`);
await storeOnce(url, "far");

const MEMBER = "/stores/genes/sparql";
const NEAR = "SELECT ?o { <x:s> <x:p> ?o }";
let asked = 0;
/** It needs both stores, and differs each time, so that no cache has the member's reply. */
const both = () =>
  `SELECT ?o { { <x:s> <x:p> ?o } UNION { ?gene <http://example.org/chromosome> ?o FILTER(?o != "run ${asked++}") } }`;

const told = (page) => page.locator("#results").textContent();
const alert = (page) => page.locator("#results [role=alert]");

async function limitTime(page, seconds) {
  await button(page, "Options").click();
  await page.getByLabel("Time limit").fill(seconds);
  await page.keyboard.press("Escape");
}

scenario("before the first run, Plan follows the editor and Results stays empty", url, async (page) => {
  const [queries, measured] = [requestsTo(url, "/sparql"), requestsTo(url, /analyze=true/)];
  await turnTo(page, "Plan");
  await editor(page).fill(NEAR);
  await turnTo(page, "Results");
  assert.match(await told(page), /^Run a query/);
  await turnTo(page, "Plan");
  assert.match(await page.locator("#plan").textContent(), /<x:s> <x:p> \?o/);
  assert(await page.locator("#outdated").isHidden());
  assert.deepEqual([queries.length, measured.length], [0, 0]);
  await page.getByLabel("Run to measure").check();
  await settled(page);
  assert.match(await page.locator("#status").textContent(), /^1 row in/);
  await turnTo(page, "Results");
  assert.match(await told(page), /^Run a query/);
});

scenario("no pane starts a query again that was cancelled while it hung", url, async (page) => {
  for (const [first, second] of [
    ["Results", "Plan"],
    ["Plan", "Results"],
  ]) {
    await turnTo(page, first);
    const [{ arrived, release }, runs] = [hold(member, MEMBER), requestsTo(url, /^\/sparql|analyze=true/)];
    await editor(page).fill(both());
    await editor(page).press("Control+Enter");
    await arrived;
    await button(page, "Cancel").click();
    await turnTo(page, second);
    assert.match(await page.locator(`#${second.toLowerCase()}`).textContent(), /chromosome|^Cancelled/);
    assert.equal(runs.length, 1);
    release();
  }
  await run(page, NEAR);
  await turnTo(page, "Plan");
  assert(await page.getByLabel("Run to measure").isChecked());
});

scenario("a step takes at least as long as its requests to a slow member", url, async (page) => {
  delay(member, MEMBER, 400);
  await turnTo(page, "Plan");
  const ms = (text) =>
    /([\d.]+) (m?)s$/
      .exec(text)
      .slice(1)
      .reduce((number, milli) => number * (milli ? 1 : 1000));
  const join = `SELECT * { VALUES ?c { "X" "${asked++}" } ?gene <http://example.org/chromosome> ?c }`;
  for (const query of [both(), join]) {
    await run(page, query);
    const step = page.locator("#plan li:has(> .subquery)");
    const [own, requests] = await Promise.all(
      ["> .step > :last-child", "> .subquery > summary"].map((part) => step.locator(part).textContent()),
    );
    assert(ms(requests) >= 400 && ms(own) >= ms(requests), `${own}, but ${requests}`);
  }
});

scenario("a button lifts the time limit that a hanging member ran into", url, async (page) => {
  const { release } = hold(member, MEMBER);
  await limitTime(page, "0.3");
  await run(page, both());
  assert.doesNotMatch(await alert(page).textContent(), /timeout/);
  release();
  await button(page, "Lift the time limit").click();
  await settled(page);
  assert.equal((await cells(page)).length, 11);
  assert.equal(await page.locator("#timeout").inputValue(), "");
});

scenario("a button chooses the store for an update", member, async (page) => {
  await run(page, "INSERT DATA { <x:s> <x:p> 1 }");
  assert.doesNotMatch(await alert(page).textContent(), /\/stores\//);
  await button(page, "Apply to species").click();
  await page.locator(".updated").waitFor();
  assert.equal(await page.getByLabel("Send to").inputValue(), "stores/species/sparql");
});

scenario("the place of an error and its declaration come from its fields", url, async (page) => {
  const declaration = "PREFIX mine: <x:>";
  const body = JSON.stringify({ status: 400, detail: "line 1, column 1: no", line: 2, column: 5, declaration });
  const mend = answerWith(url, "/sparql", {
    status: 400,
    headers: { "content-type": "application/problem+json" },
    body,
  });
  await run(page, "SELECT ?o {\n ?s mine:p ?o }");
  assert.equal(await page.locator(".fault").textContent(), "mine:p");
  mend();
  await button(page, "Add the prefix and run").click();
  await settled(page);
  assert.deepEqual(await cells(page), [["near"]]);
});

scenario("a failed download's error goes with the next download", url, async (page) => {
  await run(page, NEAR);
  for (const spoil of [() => answerWith(url, "/sparql", { status: 503 }), () => breakReplies(url, "/sparql")]) {
    const mend = spoil();
    for (const format of ["TSV", "spreadsheet"]) {
      await button(page, "Download").click();
      await button(page, format).click();
      await settled(page);
      assert.match(await alert(page).textContent(), /^The download failed/);
    }
    mend();
    assert.equal(await download(page, "TSV"), '?o\n"near"\n');
    assert.equal(await alert(page).count(), 0);
    assert.deepEqual(await cells(page), [["near"]]);
  }
});

scenario("hints show beside any answer, however large", url, async (page) => {
  const hints = () => page.locator("#results [role=note]").allTextContents();
  const pattern = "{ ?s <x:number> ?n OPTIONAL { ?s <x:nubmer> ?typo } BIND(1 / (?n - 5999) AS ?ratio) }";
  for (const form of ["SELECT * WHERE", "CONSTRUCT { ?s <x:ratio> ?ratio } WHERE", "SELECT (COUNT(?ratio) AS ?c)"]) {
    await run(page, `${form} ${pattern}`);
    assert.match(await page.locator("#status").textContent(), /^(6,000 rows|5,999 triples|1 row) /);
    const [typo, error, ...others] = await hints();
    assert.match(typo, /x:nubmer/);
    assert.match(error, /1 row/, form);
    assert.deepEqual(others, []);
  }
  await run(page, "ASK { ?s <x:nubmer> ?n }");
  assert.match((await hints()).join(), /x:nubmer/);
});

for (const [fate, befall] of Object.entries({
  "dies in the middle of a reply": () => breakReplies(member, MEMBER),
  "is dead": () => stop(member),
})) {
  scenario(`a button goes on without a member that ${fate}`, url, async (page) => {
    await befall();
    await run(page, both());
    assert.match(await alert(page).textContent(), /^A store failed.*far/s);
    assert.doesNotMatch(await alert(page).textContent(), /partial=/);
    await button(page, "Go on without").click();
    await page.getByText("This answer is partial. It lacks: far").waitFor();
    assert.deepEqual((await cells(page))[0], ["near"]);
    await restart(member);
  });
}
