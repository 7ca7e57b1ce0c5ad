// Starts the browser on PATH that $CONSOLE_BROWSER names: `chromium`, which is the default, or `firefox`.

import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";

import { chromium, firefox } from "playwright-core";

const DOWNLOADS = mkdtempSync(join(tmpdir(), "confed-downloads-"));

/** By whether they are dark. */
const launched = new Map();

/** @param {string[]} names */
function program(...names) {
  const folders = process.env.PATH.split(delimiter);
  const path = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  assert(path, `there is no ${names.join(" or ")} on PATH`);
  return path;
}

/** Each takes the port of a proxy for every host but loopback, and whether the system is to seem dark. */
const BROWSERS = {
  chromium: (port) =>
    chromium.launch({
      downloadsPath: DOWNLOADS,
      executablePath: program("chromium"),
      args: ["--disable-gpu", "--disable-quic", `--proxy-server=127.0.0.1:${port}`],
    }),
  // This channel drives a stock Firefox, by WebDriver BiDi. From 1.65, Playwright needs a command that Firefox 153 lacks.
  firefox: (port, isDark) =>
    firefox.launch({
      downloadsPath: DOWNLOADS,
      channel: "moz-firefox",
      executablePath: program("firefox-esr", "firefox"),
      firefoxUserPrefs: {
        // The driver cannot emulate it.
        "ui.systemUsesDarkTheme": Number(isDark),
        "network.proxy.type": 1,
        "network.proxy.http": "127.0.0.1",
        "network.proxy.http_port": port,
        "network.proxy.ssl": "127.0.0.1",
        "network.proxy.ssl_port": port,
        "network.proxy.allow_bypass": false,
        "network.proxy.failover_direct": false,
        "network.dns.disabled": true,
        "network.trr.mode": 5,
        "network.captive-portal-service.enabled": false,
      },
    }),
};

/** @param {boolean} isDark */
async function launch(isDark) {
  const name = process.env.CONSOLE_BROWSER || "chromium";
  assert(Object.hasOwn(BROWSERS, name), "CONSOLE_BROWSER is chromium or firefox");
  // Browsers call their makers unasked. Those calls end here.
  const deadEnd = createServer((socket) => socket.destroy()).unref();
  await once(deadEnd.listen(0, "127.0.0.1"), "listening");
  return BROWSERS[name](deadEnd.address().port, isDark);
}

/** @param {import("playwright-core").BrowserContextOptions} options */
export async function newContext(options) {
  const isDark = options.colorScheme === "dark";
  if (!launched.has(isDark)) launched.set(isDark, launch(isDark));
  return (await launched.get(isDark)).newContext(options);
}

export async function closeBrowsers() {
  await Promise.all([...launched.values()].map(async (browser) => (await browser).close()));
  rmSync(DOWNLOADS, { recursive: true, force: true });
}

/** Takes the text of a file that has been downloaded whole, if there is one. Firefox's driver tells of none. */
export function takeDownload() {
  const names = readdirSync(DOWNLOADS);
  if (names.length !== 1 || /\.(part|crdownload)$/.test(names[0])) return undefined;
  const path = join(DOWNLOADS, names[0]);
  const text = readFileSync(path, "utf8");
  if (text) rmSync(path);
  return text;
}
