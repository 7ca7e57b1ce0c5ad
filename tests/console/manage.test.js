// Adding, filling and removing stores.

import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";

import {
  addStore,
  button,
  cells,
  editor,
  file,
  hold,
  loseReplies,
  requestsTo,
  restart,
  run,
  scenario,
  serve,
  settled,
  turnTo,
  until,
} from "./harness.js";
import { card, dialog, enterToken, press, reads, storeNames } from "./steps.js";

const TOKENS = { WRITER: "write-token", ADMIN: "admin-token" };
const [url, member, frozen, guarded, filed] = await Promise.all([
  serve(),
  serve(["--demo"]),
  serve(["--demo", "--read-only"]),
  serve(
    ["--demo", "--config", file("guarded.toml", '[access]\ntoken_env = "WRITER"\nadmin_token_env = "ADMIN"\n')],
    TOKENS,
  ),
  serve(["--store", `lab=${file("lab.ttl", "<x:s> <x:p> 1 .")}`]),
]);
const endpoint = `${member}/stores/genes/sparql`;

const name = (page) => page.getByLabel("Name of the store");
const choose = (page, ...paths) => dialog(page).locator("[type=file]").setInputFiles(paths);
const outcome = (page) => page.locator("#store-outcome");

/** A scenario on a server that starts with no stores. */
const fromNothing = (title, steps) =>
  scenario(title, url, async (page) => {
    await restart(url);
    await page.getByText("There are no stores yet").waitFor();
    await steps(page);
  });

fromNothing("a server with no stores invites a table, which can then be queried", async (page) => {
  await button(page, "Add files or a table").click();
  await choose(page, file("Étude 2.csv", "\ufeffid;name\r\n007;Ann\r\n008;Bo\r\n"));
  assert.equal(await name(page).inputValue(), "Etude-2");
  await press(page, "Add");
  await reads(outcome(page), /^Uploaded: 4 triples added\./);
  assert(await page.locator("#welcome").isHidden());
  await page.locator(".summary button", { hasText: ":id" }).click();
  await settled(page);
  assert.deepEqual((await cells(page)).map((row) => row[1]).sort(), ["007", "008"]);
});

fromNothing("a notice that asks for a store has the button, and names no route or flag", async (page) => {
  await run(page, "INSERT DATA { <x:s> <x:p> 1 }");
  assert.doesNotMatch(await page.getByRole("alert").textContent(), /PUT|\/stores|--store/);
  await page.getByRole("alert").getByRole("button", { name: "Add a store" }).click();
  await name(page).fill("notes");
  await press(page, "Add");
  await reads(card(page, "notes"), /local · 0 triples/);
});

fromNothing("several files make one store, and keep their graphs", async (page) => {
  await button(page, "Add files or a table").click();
  await name(page).fill("mine");
  await choose(page, file("a.nt.gz", gzipSync("<x:a> <x:p> <x:b> .\n")), file("b.trig", "<x:g> { <x:b> <x:p> 2 }"));
  await press(page, "Add");
  await reads(card(page, "mine"), /2 triples/);
  await turnTo(page, "Query");
  await run(page, "SELECT ?o { GRAPH <x:g> { ?s ?p ?o } }");
  assert.deepEqual(await cells(page), [["2"]]);
});

fromNothing("a failed add leaves no store, and keeps the form", async (page) => {
  await button(page, "Add files or a table").click();
  await name(page).fill("no spaces");
  await press(page, "Add");
  await reads(dialog(page).getByRole("alert"), /A name has up to 64/);
  await name(page).fill("mine");
  for (const [path, message] of [
    [file("nothing.ttl", "# only a comment\n"), /no triples in nothing\.ttl/],
    [file("broken.nt", "<x:s> <x:p> <x:o> .\n<x:s> oops .\n"), /line 2/],
  ]) {
    await choose(page, path);
    await press(page, "Add");
    await reads(dialog(page).getByRole("alert"), message);
    assert.deepEqual(await storeNames(url), []);
    assert.equal(await name(page).inputValue(), "mine");
  }
  await press(page, "Skip what is faulty");
  await reads(outcome(page), /^Uploaded: 1 triple added\..*line 2/);
});

fromNothing("a name that is taken harms no store", async (page) => {
  await button(page, "Add files or a table").click();
  await name(page).fill("theirs");
  await choose(page, file("mine.ttl", "<x:s> <x:p> 1, 2 ."));
  await addStore(url, "theirs", "<x:s> <x:p> 3 .");
  await reads(page.locator("#store-summary"), /theirs/);
  await press(page, "Add");
  await reads(dialog(page).getByRole("alert"), /already a store theirs/);
  assert.equal((await (await fetch(`${url}/stores/theirs`)).json()).triples, 1);
});

fromNothing("an endpoint is added if it answers, and a wrong URL is not kept", async (page) => {
  await button(page, "Add an endpoint").click();
  await page.getByLabel("URL that takes").fill(`${member}/nothing`);
  await name(page).fill("far");
  await press(page, "Add");
  await reads(dialog(page).getByRole("alert"), /does not look like a SPARQL endpoint/);
  assert.deepEqual(await storeNames(url), []);
  await page.getByLabel("URL that takes").fill(endpoint);
  await page.getByLabel("Copy its triples").check();
  await press(page, "Add");
  await reads(card(page, "far"), /^farupmirror · 76 triples/);
  await page.locator(".summary").waitFor();
});

fromNothing("an add that hangs is sent once, and Cancel takes it back", async (page) => {
  const [held, sent] = [hold(member, /./), requestsTo(url, "/stores/far")];
  await button(page, "Add an endpoint").click();
  await page.getByLabel("URL that takes").fill(endpoint);
  await name(page).fill("far");
  await dialog(page).getByRole("button", { name: "Add" }).dblclick();
  await held.arrived;
  await name(page).press("Enter");
  assert.equal(sent.length, 1);
  await press(page, "Cancel");
  await page.locator('#add-dialog [aria-busy="false"]').waitFor({ state: "attached" });
  held.release();
  assert.deepEqual(await storeNames(url), []);
  await button(page, "Add an endpoint").click();
  await press(page, "Add");
  await reads(card(page, "far"), /^farupremote/);
});

fromNothing("files are added to a store or replace its data, and a broken one changes nothing", async (page) => {
  await addStore(url, "lab", "<x:s> <x:p> 1, 2 .");
  await turnTo(page, "Stores");
  await button(page, "Upload").click();
  await choose(page, file("more.ttl", "<x:s> <x:p> 2, 3 ."));
  await press(page, "Upload");
  await reads(outcome(page), /^Uploaded: 1 triple added\./);

  await button(page, "Upload").click();
  await page.getByLabel("Replace its 3 triples").check();
  await choose(page, file("bad.ttl", "<x:s> <x:q> ."));
  await press(page, "Upload");
  await reads(dialog(page).getByRole("alert"), /line 1/);
  await choose(page, file("new.ttl", "<x:s> <x:q> 4 ."));
  await press(page, "Upload");
  await reads(outcome(page), /^Uploaded: 1 triple added, 3 triples removed\./);
  await reads(page.locator(".summary"), /:q/);

  await button(page, "Upload").click();
  assert(await page.getByLabel("Add to what it has").isChecked());
  await choose(page, file("last.ttl", "<x:s> <x:q> 5 ."));
  const { arrived, release } = hold(url, "/stores/lab/data");
  await press(page, "Upload");
  await arrived;
  await press(page, "Cancel");
  await reads(dialog(page).getByRole("alert"), /cancelled, perhaps too late/);
  release();
  loseReplies(url, "/stores/lab/data");
  await press(page, "Upload");
  await reads(dialog(page).getByRole("alert"), /may have been carried out.*No reply came/);
  await reads(card(page, "lab"), /2 triples/);
});

fromNothing("a store is removed only after a question that says what is lost", async (page) => {
  await addStore(url, "one", "<x:s> <x:p> 1, 2 .");
  await addStore(url, "two", "<x:s> <x:p> 3 .");
  await turnTo(page, "Stores");
  await card(page, "one").click();
  await button(page, "Remove").press("Enter");
  await reads(dialog(page), /Remove one\?\s*This deletes its 2 triples, and cannot be undone/);
  await page.keyboard.press("Enter");
  await dialog(page).waitFor({ state: "detached" });
  assert.deepEqual(await storeNames(url), ["one", "two"]);
  for (const rest of [["two"], []]) {
    await button(page, "Remove").click();
    await press(page, "Remove");
    await dialog(page).waitFor({ state: "detached" });
    assert.deepEqual(await storeNames(url), rest);
    await until(() =>
      page.evaluate(() => document.activeElement.matches("main, main *") && document.activeElement.checkVisibility()),
    );
  }
  await page.getByText("There are no stores yet").waitFor();
});

scenario("a refresh that would undo updates offers a button, and asks first", filed, async (page) => {
  await fetch(`${filed}/stores/lab/data?default`, { method: "POST", body: "<x:s> <x:p> 2 ." });
  await turnTo(page, "Stores");
  await button(page, "Refresh").click();
  await button(page, "Refresh anyway").waitFor();
  assert.doesNotMatch(await page.getByRole("alert").textContent(), /force=|POST|\/stores/);
  await button(page, "Refresh anyway").click();
  await reads(dialog(page), /updates and uploads to it are lost/);
  await press(page, "Refresh");
  await reads(outcome(page), /^Refreshed: 1 triple removed\.$/);
});

const refused = (page) => page.locator('#stores-view [aria-disabled="true"]:visible').allTextContents();

scenario("a read-only server's controls say so, and do nothing", frozen, async (page) => {
  await turnTo(page, "Stores");
  await page.locator("#stores-bar").getByText("This server is read-only").waitFor();
  assert.deepEqual(await refused(page), ["Add a store", "Upload", "Remove"]);
  await button(page, "Remove").focus();
  await page.keyboard.press("Enter");
  assert.equal(await dialog(page).count(), 0);
  assert.equal(await button(page, "Enter a token").count(), 0);
  await turnTo(page, "Query");
  assert(await page.locator("#editor .refused").isHidden());
  await editor(page).fill("CLEAR ALL");
  await page.locator("#editor").getByText("This server is read-only").waitFor();
});

scenario("controls follow the token's rights", guarded, async (page) => {
  await turnTo(page, "Stores");
  const note = page.locator("#stores-bar .refused");
  await reads(note, /^It takes a token to change stores/);
  await button(page, "Enter a token").click();
  await enterToken(page, TOKENS.WRITER);
  await reads(note, /^This token may not add or remove stores/);
  assert.deepEqual(await refused(page), ["Add a store", "Remove"]);
  await button(page, "Remove").focus();
  await page.keyboard.press("Enter");
  await enterToken(page, TOKENS.ADMIN);
  await note.waitFor({ state: "hidden" });
  assert.deepEqual(await refused(page), []);
});
