import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { addStore, button, cells, scenario, serve, settled, turnTo } from "./harness.js";

const folder = mkdtempSync(join(tmpdir(), "confed-console-"));
after(() => rmSync(folder, { recursive: true }));
writeFileSync(join(folder, "confed.toml"), '[stores.lab]\nfiles = ["lab.ttl"]\nwatch = true\n');
writeFileSync(join(folder, "lab.ttl"), "<x:s> <x:p> 1 .");
const [url, wide, watching] = await Promise.all([
  serve(["--demo"]),
  serve(),
  serve(["--config", join(folder, "confed.toml")]),
]);

/** The first store of a server, once something holds of it. */
async function storeOnce(url, holds) {
  for (let tries = 0; tries < 600; tries++, await sleep(100)) {
    const [store] = await (await fetch(`${url}/stores`)).json();
    if (holds(store)) return store;
  }
  assert.fail(`it never happened: ${holds}`);
}

scenario("shows a store's state, terms and patterns", url, async (page) => {
  await button(page, "genes 76 triples").click();
  assert.match(await page.locator("[aria-pressed=true]").textContent(), /^genesreadylocal · 76 triples\d+ patterns/);
  const picture = page.getByAltText("The patterns of genes");
  await picture.evaluate((image) => image.decode());
  assert.match(await picture.getAttribute("src"), /orthologOf/);
  assert.match(await page.locator("#rules").textContent(), /PATH :sameGeneration/);
  await button(page, ":chromosome 10").click();
  await settled(page);
  assert.equal((await cells(page)).length, 10);
});

scenario("the lists and the picture spell a name alike", url, async (page) => {
  await button(page, "genes 76 triples").click();
  const drawing = decodeURIComponent(await page.getByAltText("The patterns of genes").getAttribute("src"));
  const names = await page.locator(".terms code").allTextContents();
  assert(names.includes("example:Gene") && names.includes("rdfs:label"), String(names));
  for (const name of names) assert(name === "rdf:type" || drawing.includes(`>${name}<`), name);
});

scenario("every predicate and pattern can be reached", wide, async (page) => {
  const triples = Array.from({ length: 229 }, (_, n) => `<http://lab/s${n}> <http://lab/p${n}> ${n} .`);
  await addStore(wide, "wide", triples.join("\n"));
  const { index } = await storeOnce(wide, ({ index }) => index.state === "ready");
  await turnTo(page, "Stores");
  await page.locator(".terms").getByText("Show 29 more").click();
  assert.equal(new Set(await page.locator(".terms code").allTextContents()).size, 229);

  await button(page, `List all ${index.patterns}`).click();
  await page.locator(".listing .more").click();
  const listed = await page.locator(".listing code").allTextContents();
  assert.equal(new Set(listed).size, index.patterns);
  assert(listed.some((line) => line.startsWith("?a lab:p228 ")));
  assert.equal(await page.locator(".more:visible, .picture:visible").count(), 0);
  await button(page, "Draw the commonest").click();
  assert(await page.locator(".picture").isVisible());
});

scenario("says why a store no longer follows its file", watching, async (page) => {
  writeFileSync(join(folder, "lab.ttl"), "<x:s> oops");
  await storeOnce(watching, ({ error }) => error);
  await turnTo(page, "Stores");
  assert.match(await page.getByRole("alert").textContent(), /lab\.ttl, line 1/);
});
