// An update is sent once, and the console says no more of it than it knows.

import assert from "node:assert/strict";

import {
  addStore,
  answerWith,
  button,
  editor,
  hold,
  loseReplies,
  resetOnce,
  run,
  scenario,
  serve,
  settled,
  turnTo,
} from "./harness.js";

const url = await serve();
await addStore(url, "one", "<x:s> <x:p> 0 .");
const ROUTE = "/sparql";

/** An update that adds a triple each time it is applied, and a way to learn how often that was. */
function counter(name) {
  const query = `SELECT * { ?s <x:${name}> 1 }`;
  return {
    text: `INSERT DATA { [] <x:${name}> 1 }`,
    times: async () =>
      (await (await fetch(`${url}/stores/one/sparql?${new URLSearchParams({ query })}`)).json()).results.bindings
        .length,
  };
}

const told = (page) => page.locator("#results").textContent();

scenario("an update says how many triples it added and removed", url, async (page) => {
  await run(page, "INSERT DATA { <x:s> <x:p> 0, 1, 2 }");
  assert.equal(await told(page), "Updated2 triples added, 0 triples removed");
  await run(page, "DELETE { ?s <x:p> ?o } INSERT { ?s <x:q> 1 } WHERE { ?s <x:p> ?o }");
  assert.equal(await told(page), "Updated1 triple added, 3 triples removed");
  await run(page, "DELETE WHERE { ?s <x:typo> ?o }");
  assert.match(await told(page), /Nothing changed0 triples added, 0 triples removed$/);
  answerWith(url, ROUTE, { status: 204, headers: { "confed-hint": "mind the gap" } });
  await run(page, "CLEAR NAMED");
  assert.equal(await told(page), "mind the gapUpdated");
});

scenario("a second Run does not send an update again, while it is under way or after", url, async (page) => {
  const { text, times } = counter("twice");
  await editor(page).fill(text);
  const { arrived, release } = hold(url, ROUTE);
  await button(page, /^Run$/).dblclick();
  await arrived;
  await editor(page).press("Control+Enter");
  release();
  await page.locator(".updated").waitFor();
  assert.equal(await times(), 1);

  await button(page, /^Run$/).click();
  await editor(page).press("Control+Enter");
  await button(page, "Send it again").waitFor();
  assert.match(await told(page), /1 triple added/);
  assert.equal(await times(), 1);

  await button(page, "Send it again").dblclick();
  await settled(page);
  assert.equal(await times(), 2);
  await run(page, "ASK {}");
  await run(page, text);
  for (const pane of ["Plan", "Sources", "Results"]) await turnTo(page, pane);
  assert.equal(await times(), 3);
});

scenario("an update whose reply is lost may have been applied", url, async (page) => {
  const page502 = { status: 502, headers: { "content-type": "text/html" }, body: "<h1>Bad Gateway</h1>" };
  for (const [place, reply] of [undefined, page502, { status: 504, body: "upstream timed out" }].entries()) {
    const [{ text, times }, mend] = [counter(`lost${place}`), loseReplies(url, ROUTE, reply)];
    await run(page, text);
    assert.match(await told(page), /^The update may have been applied/);
    mend();
    await run(page, text);
    await button(page, "Send it again").waitFor();
    assert.equal(await times(), 1);
  }
});

scenario("an update that the browser repeats on a dead connection is applied once", url, async (page) => {
  const { text, times } = counter("repeated");
  const reset = resetOnce(url, ROUTE);
  await run(page, text);
  await reset;
  // A browser repeats a request only if it had used the connection before.
  assert.match(await told(page), /^Updated1 triple added|^The update may have been applied/);
  assert.equal(await times(), 1);
});

scenario("an update that is cancelled, or that another run interrupts, may have been applied", url, async (page) => {
  const endings = [() => button(page, "Cancel").click(), () => run(page, "ASK {}")];
  for (const [place, end] of endings.entries()) {
    const { arrived, release } = hold(url, ROUTE);
    await editor(page).fill(counter(`cut${place}`).text);
    await editor(page).press("Control+Enter");
    await arrived;
    const mend = answerWith(url, ROUTE, { headers: { "content-type": "text/tab-separated-values" }, body: "true\n" });
    await end();
    await page.locator("#results").getByText("may have been applied").waitFor();
    mend();
    release();
  }
});

scenario("an update that was refused has failed, and Run sends it again", url, async (page) => {
  const { text, times } = counter("refused");
  const problem = JSON.stringify({ status: 504, detail: "the time limit passed" });
  const refusals = [
    { status: 504, headers: { "content-type": "application/problem+json" }, body: problem },
    { status: 413, body: "too long for the proxy" },
  ];
  for (const refusal of refusals) {
    const mend = answerWith(url, ROUTE, refusal);
    await run(page, text);
    assert.match(await told(page), /(the time limit passed|too long for the proxy)$/);
    assert.equal(await page.locator("#results .error").count(), 1);
    mend();
  }
  await run(page, text);
  assert.equal(await times(), 1);
});
