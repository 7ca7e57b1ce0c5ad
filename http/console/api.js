// Talks to the server. Routes are relative, so the console also works under a reverse proxy's prefix.

import { isUpdate } from "./sparql/tokens.js";

/**
 * What the user asks.
 * @typedef {object} Question
 * @property {string} text A query or an update.
 * @property {string} [store] The one store that it goes to.
 * @property {boolean} [index] Whether it goes to the indexes.
 * @property {string} [timeout] In seconds.
 * @property {boolean} [partial]
 */

/** The server's own words on why it said no. */
export class Refusal extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem("confed.token") ?? "",
  set: (/** @type {string} */ value) => sessionStorage.setItem("confed.token", value),
};

/**
 * @param {string} route
 * @param {string} accept
 * @param {RequestInit} init
 */
export async function request(route, accept, init = {}) {
  const headers = { accept, ...(token.get() && { authorization: `Bearer ${token.get()}` }) };
  const response = await fetch(route, { ...init, headers }).catch((error) => {
    throw init.signal?.aborted ? error : new Error("The server does not answer. Is confed still running?");
  });
  if (!response.ok) throw new Refusal(response.status, (await response.text()).trimEnd());
  return response;
}

/** @param {string} route */
export const getJson = async (route) => (await request(route, "application/json")).json();

/** @param {string} name @param {string} part */
export const storeRoute = (name, part) => `stores/${encodeURIComponent(name)}/${part}`;

/** @param {Pick<Question, "store" | "index">} question */
export function endpoint({ store, index }) {
  if (index) return "index/sparql";
  return store ? storeRoute(store, "sparql") : "sparql";
}

/** @param {Question} question */
function form({ text, timeout, partial }) {
  return {
    [isUpdate(text) ? "update" : "query"]: text,
    ...(timeout && { timeout }),
    ...(partial && { partial: "true" }),
  };
}

/** @param {Question} question @param {string} accept @param {AbortSignal} signal */
export function ask(question, accept, signal) {
  return request(endpoint(question), accept, { method: "POST", body: new URLSearchParams(form(question)), signal });
}

/**
 * Asks how the query would be answered.
 * @param {string} route
 * @param {Question} question
 * @param {AbortSignal} signal
 */
export async function askAbout(route, question, signal) {
  const body = new URLSearchParams({ ...form(question), ...(question.store && { store: question.store }) });
  return (await request(route, "application/json", { method: "POST", body, signal })).json();
}

/** The server breaks the connection when a query fails after its first rows. */
export const BROKEN =
  "The answer broke off, so none of it is kept. The server's log has the cause; it may be the time limit.";

/**
 * The lines of the body, in batches as they arrive. Leaving the loop hangs up.
 * @param {Response} response
 */
export async function* lines(response) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  if (!reader) return;
  let rest = "";
  try {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const batch = chunk.value.split("\n");
      batch[0] = rest + batch[0];
      rest = batch.pop() ?? "";
      yield batch;
    }
  } catch (cause) {
    throw new Error(BROKEN, { cause });
  } finally {
    reader.cancel().catch(() => {});
  }
  if (rest) yield [rest];
}

/** What the server has to say beside an answer. @param {Response} response */
export function remarks({ headers }) {
  const read = (/** @type {string} */ name) =>
    headers.get(name)?.replace(/\\u\{([0-9a-f]{1,5})\}/g, (_, code) => String.fromCodePoint(parseInt(code, 16)));
  const missing = read("confed-missing-stores");
  // Browsers join the headers of one name with a comma and one space. A hint's own commas have two.
  const hints = read("confed-hint")?.split(/, (?! )/) ?? [];
  return [missing && `This answer is partial. It lacks: ${missing}`, read("confed-warning"), ...hints].flatMap(
    (remark) => remark || [],
  );
}
