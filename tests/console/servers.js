// Starts the binary that $CONFED names, and fills its stores.
// With CONSOLE_FROM_DISK=1 the console's files come from the checkout, so a change needs no build.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

import { proxy } from "./proxy.js";

export const SOURCE = fileURLToPath(new URL("../../http/console/", import.meta.url));

const MEDIA = { ".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml" };
const PATIENCE_MS = 30_000;

assert(process.env.CONFED, "set CONFED to the binary under test");

/** By the URL of their proxies. */
const servers = new Map();
const folder = mkdtempSync(join(tmpdir(), "confed-console-"));
process.on("exit", () => {
  servers.forEach(({ child }) => child?.kill("SIGKILL"));
  rmSync(folder, { recursive: true });
});

/** Writes a file that lasts as long as the tests, and gives its path. */
export function file(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** The URL of a new server. */
export async function serve(flags = [], env = {}) {
  const server = { flags, env };
  const { url, close } = await proxy(
    () => server.address,
    (path) => process.env.CONSOLE_FROM_DISK && fromDisk(path, server.policy),
  );
  servers.set(url, Object.assign(server, { close }));
  await restart(url);
  return url;
}

/** Kills the server. Its URL then resets every connection. */
export async function stop(url) {
  const server = servers.get(url);
  const { child } = server;
  server.child = server.address = undefined;
  if (child?.kill("SIGKILL")) await once(child, "close");
}

/** Starts the server anew on the same URL, by default as it was first started. */
export async function restart(url, flags = servers.get(url).flags, env = servers.get(url).env) {
  await stop(url);
  const child = spawn(process.env.CONFED, ["serve", "--bind", "127.0.0.1:0", "--log-level", "error", ...flags], {
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const server = Object.assign(servers.get(url), { child });
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), once(child, "close")]);
  assert.match(String(line), /^listening on /, log);
  const address = line.replace("listening on ", "");
  server.policy = (await fetch(address, { method: "HEAD" })).headers.get("content-security-policy");
  server.address = address;
}

export async function stopAll() {
  servers.forEach(({ close }) => close());
  await Promise.all([...servers.keys()].map(stop));
}

function fromDisk(path, policy) {
  const name = path === "/" ? "index.html" : /^\/console\/(.+)/.exec(path)?.[1];
  if (!name || !existsSync(join(SOURCE, name))) return undefined;
  const headers = { "content-type": `${MEDIA[extname(name)]}; charset=utf-8`, "content-security-policy": policy };
  return { headers, body: readFileSync(join(SOURCE, name)) };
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

/** What the function gives, once that is truthy. */
export async function until(holds) {
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(50)) {
    const value = await holds();
    if (value) return value;
  }
  assert.fail(`it never happened: ${holds}`);
}

/** A store's status, once something holds of it. */
export function storeOnce(url, name, holds = ({ index }) => index.state === "ready") {
  return until(async () =>
    (await (await fetch(`${url}/stores`)).json()).find((store) => store.name === name && holds(store)),
  );
}
