// What a test imports: scenarios, the steps that many of them take, and the servers that they run against.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import { closeBrowsers, newContext, takeDownload } from "./browser.js";
import { endRules } from "./proxy.js";
import { stopAll, until } from "./servers.js";

export { answerWith, breakReplies, delay, hold, loseReplies, replyTo, requestsTo, resetOnce } from "./proxy.js";
export { addRemote, addStore, file, restart, serve, SOURCE, stop, storeOnce, until } from "./servers.js";

after(() => Promise.all([closeBrowsers(), stopAll()]));

/** So many lines, each made from its number. */
export const many = (count, line) => Array.from({ length: count }, (_, place) => line(place)).join("\n");

/** A test on a fresh page. It also fails on a script error, a breach of the policy, or a request to elsewhere. */
export function scenario(name, url, steps, options = {}) {
  test(name, { timeout: 120_000 }, async (t) => {
    const context = await newContext({ viewport: { width: 1280, height: 800 }, ...options });
    t.after(() => context.close().finally(endRules));
    const [page, faults] = [await context.newPage(), []];
    context.setDefaultTimeout(30_000);
    page.on("pageerror", (error) => faults.push(error.stack || error.message));
    page.on("console", (message) => /Security.Policy|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => {
      const address = request.url().replace(/^blob:/, "");
      if (!address.startsWith(url) && !address.startsWith("data:")) faults.push(address);
    });
    await page.goto(url);
    await page.locator("#examples button").first().waitFor();
    await steps(page);
    assert.deepEqual(faults, []);
  });
}

export const editor = (page) => page.getByRole("textbox", { name: "SPARQL" });
export const button = (page, name) => page.getByRole("button", { name });
export const settled = (page) => page.locator('#answer[aria-busy="false"]').waitFor();

export async function run(page, text) {
  await editor(page).fill(text);
  await editor(page).press("Control+Enter");
  await settled(page);
}

export async function turnTo(page, name) {
  await page.getByRole("tab", { name }).click();
  if (["Results", "Plan", "Sources"].includes(name)) await settled(page);
}

/** The text of each element's children, without labels, which may come at any time. */
export function unlabelled(locator) {
  return locator.evaluateAll((elements) =>
    elements.map((element) => {
      const copy = element.cloneNode(true);
      copy.querySelectorAll(".label").forEach((label) => label.remove());
      return [...copy.children].map((child) => child.textContent);
    }),
  );
}

/** The text of the cells that are on the page. */
export async function cells(page) {
  await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));
  return (await unlabelled(page.locator(".rows > *"))).map((row) => row.slice(1));
}

/** What the clipboard holds. It is pasted, since browsers differ in when a script may read it. */
export async function clipboard(page) {
  const pasted = await page.evaluateHandle(() => {
    const field = document.createElement("textarea");
    (document.querySelector("dialog[open]") ?? document.body).append(field);
    field.focus();
    return field;
  });
  await page.keyboard.press("Control+v");
  return pasted.evaluate((field) => {
    field.remove();
    return field.value;
  });
}

export async function download(page, format) {
  await button(page, "Download").click();
  await button(page, format).click();
  return until(takeDownload);
}
