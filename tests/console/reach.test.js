// Narrow windows, the keyboard, and telling stores apart.

import assert from "node:assert/strict";

import { addRemote, addStore, button, editor, hold, many, scenario, serve, settled, turnTo, until } from "./harness.js";
import { card, dialog, reads } from "./steps.js";

const LONG = "patients-of-the-second-cohort-2027";
const NARROW = { viewport: { width: 400, height: 700 } };

const [url, member] = await Promise.all([serve(["--demo"]), serve(["--demo"])]);
await addRemote(url, "far", `${member}/stores/genes/sparql`);
await addStore(
  url,
  LONG,
  many(210, (n) => `<http://lab/s> <http://lab/p${n}> ${n} .`),
);
for (let number = 10; number < 30; number++) await addStore(url, `lab${number}`, "<x:s> <x:p> 1 .");

const focused = (page) => page.locator(":focus");
const hasFocus = (locator) => until(() => locator.evaluate((element) => element.contains(document.activeElement)));
const isInView = (locator) =>
  locator.evaluate((element) => {
    const { top, bottom, left, right } = element.getBoundingClientRect();
    return top >= 0 && left >= 0 && bottom <= innerHeight && right <= innerWidth;
  });

scenario(
  "at 400 pixels the target can be read in full",
  url,
  async (page) => {
    const target = page.getByLabel("Send to");
    await target.selectOption(`Only ${LONG}`);
    const spare = await target.evaluate((select) => {
      const { font, paddingLeft, paddingRight } = getComputedStyle(select);
      const pen = Object.assign(document.createElement("canvas").getContext("2d"), { font });
      const room = select.clientWidth - parseFloat(paddingLeft) - parseFloat(paddingRight);
      return room - pen.measureText(select.selectedOptions[0].text).width;
    });
    assert(spare > -1, `${-spare} pixels are cut off`);
    assert(await isInView(target));
  },
  NARROW,
);

scenario(
  "at 400 pixels what is chosen comes into view, from a card, the editor's list or a link",
  url,
  async (page) => {
    const [heading, remove] = [page.locator("#store-detail h2"), button(page, "Remove")];
    await page.locator("#store-summary").getByText(LONG).click();
    assert((await isInView(heading)) && (await isInView(remove)));
    await card(page, "genes").click();
    assert.equal(await heading.textContent(), "genes");
    assert(await isInView(heading));
    const other = await page.context().newPage();
    await other.goto(page.url());
    await other.locator(".summary").waitFor();
    await until(() => isInView(other.locator("#store-detail h2")));
    await other.close();

    await button(page, "Stored rules").click();
    assert(await isInView(page.locator("#rules h2")));
    await button(page, "Add a store").click();
    assert(await isInView(dialog(page)));
    assert(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  },
  NARROW,
);

scenario("the focus stays with Refresh, and goes from a class to its answer", url, async (page) => {
  await page.locator('#store-summary [data-key="far"]').press("Enter");
  await hasFocus(page.locator("#store-detail"));
  const held = hold(url, "/stores/far/refresh");
  await page.locator("#refresh").press("Enter");
  await held.arrived;
  assert.equal(await focused(page).textContent(), "Refresh");
  held.release();
  await reads(page.locator("#store-outcome"), /^Refreshed/);
  assert.equal(await focused(page).textContent(), "Refresh");

  await page.locator(".group button").first().press("Enter");
  await settled(page);
  assert.equal(await focused(page).textContent(), "Results");
  await page.evaluate(() => history.back());
  await hasFocus(page.locator(".group button").first());
});

scenario("the focus outlasts a control that is redrawn, hidden or removed", url, async (page) => {
  const held = hold(url, "/sparql");
  await editor(page).press("Control+Enter");
  await page.locator("#cancel").press("Enter");
  await settled(page);
  await hasFocus(page.locator("#editor"));
  held.release();

  await turnTo(page, "Stores");
  await card(page, LONG).click();
  await turnTo(page, "All terms");
  await button(page, "Show 10 more").press("Enter");
  assert.equal(await focused(page).evaluate((row) => [...row.parentNode.children].indexOf(row)), 200);

  await card(page, "lab29").focus();
  await fetch(`${url}/stores/lab29/data?default`, { method: "POST", body: "<x:s> <x:p> 2 ." });
  await reads(focused(page), /^lab29.*2 triples/);
  await fetch(`${url}/stores/lab29`, { method: "DELETE" });
  await card(page, "lab29").waitFor({ state: "detached" });
  await hasFocus(page.locator("#store-list"));
});

/** The red, green and blue of each store's dot, by its name. */
async function colours(page) {
  const entries = await page.locator("#store-summary .dot").evaluateAll((dots) =>
    dots.map((dot) => {
      const pen = document.createElement("canvas").getContext("2d");
      pen.fillStyle = getComputedStyle(dot).backgroundColor;
      pen.fillRect(0, 0, 1, 1);
      return [dot.title, [...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)]];
    }),
  );
  return Object.fromEntries(entries);
}

scenario("each store has a colour of its own in both themes, and keeps it", url, async (page) => {
  for (const other of ["Dark", "Light"]) {
    const all = Object.entries(await colours(page));
    assert(all.length > 20);
    all.forEach(([name, colour], place) => {
      for (const [earlier, theirs] of all.slice(0, place)) {
        const distance = Math.hypot(...colour.map((part, channel) => part - theirs[channel]));
        assert(distance > (place < 12 ? 35 : 12), `${name} looks like ${earlier}: ${distance}`);
      }
    });
    await page.locator("#theme", { hasText: other }).click();
  }
  const before = await colours(page);
  await fetch(`${url}/stores/lab10`, { method: "DELETE" });
  await addStore(url, "aardvark", "<x:s> <x:p> 1 .");
  await reads(page.locator("#store-summary"), /^aardvark/);
  await page.reload();
  await page.locator("#examples button").first().waitFor();
  const after = await colours(page);
  for (const name of Object.keys(before)) if (name !== "lab10") assert.deepEqual(after[name], before[name], name);
  assert.equal(new Set(Object.values(after).map(String)).size, Object.keys(after).length);
});
