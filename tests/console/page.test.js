import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { addRemote, button, cells, file, run, scenario, serve, settled, SOURCE, turnTo } from "./harness.js";
import { enterToken, reads } from "./steps.js";

const configuration = file("confed.toml", '[access]\ntoken_env = "WRITER"\nread_token_env = "READER"\n');
const [url, member, empty, guarded] = await Promise.all([
  serve(["--demo"]),
  serve(["--demo"]),
  serve(),
  serve(["--demo", "--config", configuration], { WRITER: "write-token", READER: "read-token" }),
]);

test("the binary serves every file of the console, under a strict policy", async () => {
  const files = readdirSync(SOURCE, { recursive: true }).filter((file) => file.includes("."));
  assert(files.includes("main.js"));
  for (const file of files) {
    const response = await fetch(file === "index.html" ? guarded : `${guarded}/console/${file}`);
    assert.equal(response.status, 200, `${file} is not listed in console.rs`);
    assert.match(response.headers.get("content-security-policy"), /^default-src 'none'; script-src 'self';/);
    if (!process.env.CONSOLE_FROM_DISK) assert.equal(await response.text(), readFileSync(join(SOURCE, file), "utf8"));
  }
  assert.equal((await fetch(`${url}/console/nothing.js`)).status, 404);
  assert.equal((await fetch(`${guarded}/examples`)).status, 401);
});

scenario("follows a remote store from its arrival to its failure", empty, async (page) => {
  const endpoint = `${member}/stores/genes/sparql`;
  await addRemote(empty, "far", endpoint);
  await turnTo(page, "Stores");
  await page.getByText(endpoint).waitFor();
  await reads(page.locator("#store-list"), /^farupremote/);
  await button(page, "Refresh").click();
  await page.getByText("Refreshed.").waitFor();

  await turnTo(page, "Query");
  await turnTo(page, "Plan");
  await run(page, "SELECT * { ?g <http://example.org/chromosome> ?c }");
  await page.getByText("Asks far: 1 request, 10 rows").click();
  assert.match(await page.locator(".subquery code").innerText(), /SELECT.*chromosome/s);

  await fetch(`${member}/stores/genes`, { method: "DELETE" });
  await turnTo(page, "Results");
  await run(page, "SELECT * { ?g <http://example.org/orthologOf> ?h }");
  assert.match(await page.getByRole("alert").textContent(), /^A store failed.*far/);
  await button(page, "Options").click();
  await page.getByLabel("Go on without").check();
  await page.locator("#run").click();
  await page.getByText("This answer is partial. It lacks: far").waitFor();
});

scenario("asks for a token, and keeps it out of the link", guarded, async (page) => {
  const enter = async (opener, token) => {
    await button(page, opener).click();
    await enterToken(page, token);
  };
  await enter("Enter a token", "read-token");
  await button(page, "Which animals").click();
  await settled(page);
  assert.equal((await cells(page)).length, 9);
  await page.getByLabel("Send to").selectOption("Only genes");
  await run(page, "INSERT DATA { <x:s> <x:p> 1 }");
  assert.match(await page.getByRole("alert").textContent(), /may only read/);
  await enter(/^Token/, "write-token");
  await run(page, "INSERT DATA { <x:s> <x:p> 1 }");
  assert.equal(await page.locator(".verdict").textContent(), "Updated");
  assert.doesNotMatch(page.url(), /token/);
});

scenario(
  "follows the system's theme until the user picks one",
  url,
  async (page) => {
    const isDark = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor.match(/\d+/)[0] < 128);
    assert(await isDark());
    await button(page, "Light").click();
    await page.reload();
    await button(page, "Dark").waitFor();
    assert(!(await isDark()));
  },
  { colorScheme: "dark" },
);

scenario(
  "every view fits a narrow window",
  url,
  async (page) => {
    const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
    await button(page, "By what path").click();
    await page.locator(".witness svg").waitFor();
    for (const pane of ["Results", "Plan", "Sources"]) {
      await turnTo(page, pane);
      assert((await overflow()) <= 0, pane);
    }
    await turnTo(page, "Search");
    await page.getByRole("searchbox").fill("muscular");
    await page.locator(".hit").first().waitFor();
    assert((await overflow()) <= 0);
    await turnTo(page, "Stores");
    const views = {
      Summary: ".summary",
      "All terms": ".terms",
      "Pattern picture": ".picture img",
      "Pattern list": ".sparql",
    };
    for (const [view, content] of Object.entries(views)) {
      await turnTo(page, view);
      await page.getByRole("tabpanel", { name: view }).locator(content).first().waitFor();
      assert((await overflow()) <= 0, view);
    }
    await button(page, "Map of the federation").click();
    await page.locator("#map .picture img").evaluate((image) => image.decode());
    await page.locator(".links").waitFor();
    assert((await overflow()) <= 0);
  },
  { viewport: { width: 375, height: 700 } },
);
