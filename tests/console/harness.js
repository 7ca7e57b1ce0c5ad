// Starts the binary that $CONFED names, and the chromium on PATH.
// With CONSOLE_FROM_DISK=1 the console's files come from the checkout, so a change needs no build.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

import { chromium } from "playwright-core";

export const SOURCE = fileURLToPath(new URL("../../http/console/", import.meta.url));

const executablePath = process.env.PATH.split(delimiter)
  .map((folder) => join(folder, "chromium"))
  .find(existsSync);
assert(executablePath, "there is no chromium on PATH");
assert(process.env.CONFED, "set CONFED to the binary under test");

const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
const servers = [];
const folder = mkdtempSync(join(tmpdir(), "confed-console-"));
process.on("exit", () => servers.forEach((server) => server.kill()));
after(async () => {
  await browser.close();
  servers.forEach((server) => server.kill());
  rmSync(folder, { recursive: true });
});

/** Writes a file that lasts as long as the tests, and gives its path. */
export function file(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** So many lines, each made from its number. */
export const many = (count, line) => Array.from({ length: count }, (_, place) => line(place)).join("\n");

/** The URL of a new server. */
export async function serve(flags = [], env = {}) {
  const server = spawn(process.env.CONFED, ["serve", "--bind", "127.0.0.1:0", "--log-level", "error", ...flags], {
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  servers.push(server);
  let log = "";
  server.stderr.on("data", (text) => (log += text));
  const [line] = await Promise.race([once(createInterface(server.stdout), "line"), once(server, "close")]);
  assert.match(String(line), /^listening on /, log);
  return line.replace("listening on ", "");
}

export async function addStore(url, name, turtle) {
  assert((await fetch(`${url}/stores/${name}`, { method: "PUT" })).ok);
  const upload = { method: "POST", headers: { "content-type": "text/turtle" }, body: turtle };
  const response = await fetch(`${url}/stores/${name}/data?default`, upload);
  assert(response.ok, await response.text());
}

export async function addRemote(url, name, endpoint) {
  const request = {
    method: "PUT",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ endpoint }),
  };
  assert((await fetch(`${url}/stores/${name}`, request)).ok);
}

/** A store's status, once something holds of it. */
export async function storeOnce(url, name, holds = ({ index }) => index.state === "ready") {
  for (let tries = 0; tries < 600; tries++, await sleep(100)) {
    const store = (await (await fetch(`${url}/stores`)).json()).find((store) => store.name === name);
    if (holds(store)) return store;
  }
  assert.fail(`it never happened: ${holds}`);
}

/** A test on a fresh page. It also fails on a script error, a breach of the policy, or a request to elsewhere. */
export function scenario(name, url, steps, options = {}) {
  test(name, async (t) => {
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
    t.after(() => context.close());
    const [page, faults] = [await context.newPage(), []];
    page.setDefaultTimeout(60_000);
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on("console", (message) => /Security Policy|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on(
      "request",
      (request) =>
        request
          .url()
          .replace(/^blob:/, "")
          .startsWith(url) || faults.push(request.url()),
    );
    if (process.env.CONSOLE_FROM_DISK) {
      await context.route(`${url}/`, (route) => route.fulfill({ path: join(SOURCE, "index.html") }));
      await context.route(`${url}/console/**`, (route) =>
        route.fulfill({ path: join(SOURCE, route.request().url().split("/console/")[1]) }),
      );
    }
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

/** The forms that the page sends to a route from now on. */
export function requestsTo(page, route) {
  const sent = [];
  page.on("request", (request) => {
    const { pathname, searchParams } = new URL(request.url());
    if (pathname === route) sent.push(new URLSearchParams(request.postData() ?? searchParams));
  });
  return sent;
}

export async function download(page, format) {
  await button(page, "Download").click();
  const [saved] = await Promise.all([page.waitForEvent("download"), button(page, format).click()]);
  return readFileSync(await saved.path(), "utf8");
}
