// What the page says of the server and its members stays true, with no click and no reload.

import assert from "node:assert/strict";

import {
  addRemote,
  addStore,
  button,
  editor,
  file,
  hold,
  restart,
  scenario,
  serve,
  stop,
  turnTo,
  until,
} from "./harness.js";
import { card, dialog, enterToken, press, reads } from "./steps.js";

file("lab.ttl", "<x:s> <x:p> 1 .");
const guard = ["--demo", "--config", file("guarded.toml", '[access]\ntoken_env = "WRITER"\n')];
const [url, hub, dying, hanging, watching, guarded] = await Promise.all([
  serve(["--demo"]),
  serve(),
  serve(["--demo"]),
  serve(["--demo"]),
  serve(["--config", file("watch.toml", '[stores.lab]\nfiles = ["lab.ttl"]\nwatch = true\n')]),
  serve(guard, { WRITER: "write-token" }),
]);

const line = (page, name) => page.locator(`#store-summary [data-key="${name}"]`);

scenario("a member that dies and one that hangs are down, and then up again", hub, async (page) => {
  await addRemote(hub, "dying", `${dying}/stores/genes/sparql`);
  await addRemote(hub, "hanging", `${hanging}/stores/species/sparql`);
  await reads(page.locator("#store-summary"), /^dyingup · 76 tripleshangingup/);
  await stop(dying);
  const held = hold(hanging, /./);
  await reads(line(page, "dying"), /down$/);
  await reads(line(page, "hanging"), /down$/);
  await line(page, "dying").click();
  await reads(page.locator("#store-list .state.bad"), /^down,down$/);
  await reads(page.locator("#store-state [role=alert]"), /^It is down./);

  await restart(dying);
  held.release();
  await reads(page.locator("#store-list .state.good"), /^up,up$/);
  assert.equal(await page.locator("#store-state [role=alert]").count(), 0);
});

scenario("the page recovers from a restart by itself, completion too", url, async (page) => {
  await stop(url);
  await reads(page.locator("#trouble"), /does not answer/);
  await reads(line(page, "genes"), /not known$/);
  await editor(page).fill("");
  await editor(page).pressSequentially("ASK { ?s caused");
  await line(page, "genes").click();
  await button(page, "Try again").waitFor();

  await restart(url);
  await page.locator("#trouble [role=alert]").waitFor({ state: "detached" });
  await page.locator(".summary").waitFor();
  await turnTo(page, "Query");
  await editor(page).press("Control+Space");
  await page.getByRole("option", { name: "causedBy" }).waitFor();
});

scenario("another client's store and its writes show up", url, async (page) => {
  await addStore(url, "notes", "<x:s> <x:old> 1 .");
  await page.getByLabel("Send to").getByText("Only notes").waitFor({ state: "attached" });
  await line(page, "notes").click();
  await reads(page.locator(".summary"), /:old/);
  await fetch(`${url}/stores/notes/data?default`, { method: "PUT", body: "<x:s> <x:new> 1 ." });
  await reads(page.locator(".summary"), /:new/);
  await fetch(`${url}/stores/notes`, { method: "DELETE" });
  await page.getByText("There is no store notes.").waitFor();
});

scenario("a store whose file is broken says so everywhere, until it is mended", watching, async (page) => {
  file("lab.ttl", "<x:s> oops");
  await reads(line(page, "lab").locator(".bad"), /^broken file$/);
  await turnTo(page, "Stores");
  assert.equal(await card(page, "lab").locator(".state.bad").textContent(), "broken file");
  await page.locator("#refresh").click();
  await page.locator('#refresh[aria-busy="false"]').waitFor();
  assert.match(await page.getByRole("alert").textContent(), /lab\.ttl, line 1/);
  file("lab.ttl", "<x:s> <x:p> 1, 2 .");
  await reads(card(page, "lab"), /^labreadylocal · 2 triples/);
  assert.equal(await page.getByRole("alert").count(), 0);
});

scenario("only a token that the server accepts gets a tick", guarded, async (page) => {
  const mark = page.locator("#token-button");
  await mark.click();
  await page.locator("#token").fill("guess");
  await press(page, "Save");
  await reads(dialog(page).getByRole("alert"), /does not know this token/);
  assert.equal(await mark.textContent(), "Token");
  await enterToken(page, "write-token");
  await reads(mark, /^Token ✓$/);
  await restart(guarded, guard, { WRITER: "another-token" });
  await reads(mark, /^Token ✗$/);
  await restart(guarded, ["--demo"]);
  await until(async () => /has no tokens/.test(await mark.getAttribute("title")));
  assert.equal(await mark.textContent(), "Token");
});
