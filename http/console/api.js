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

/**
 * An error as `application/problem+json` has it.
 * @typedef {object} Problem
 * @property {string} detail The whole message.
 * @property {string} [cause] The message without its advice on routes, flags and keys. It comes with `remedies`.
 * @property {string[]} [remedies] What a client can do about it.
 * @property {string} [store] The store that a remedy is for.
 * @property {number} [line] Of a syntax error.
 * @property {number} [column]
 * @property {string} [declaration] The PREFIX line that the text lacks.
 */

const PROBLEM = "application/problem+json";

/** A reply that says no. Its message is the problem's `detail`. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {Problem} problem
   * @param {boolean} isFromConfed Otherwise it may be a proxy's, which does not know what confed did.
   */
  constructor(status, { detail, cause, remedies = [], store, line, column, declaration }, isFromConfed = true) {
    super(detail);
    this.status = status;
    this.isFromConfed = isFromConfed;
    this.cause = cause;
    this.remedies = remedies;
    this.store = store;
    this.line = line;
    this.column = column;
    this.declaration = declaration;
  }
}

/** No reply came. The request may have arrived all the same. */
export class NoAnswer extends Error {
  /** @param {unknown} cause */
  constructor(cause) {
    super("The server does not answer. Is confed still running?", { cause });
  }
}

/** Whether the request that ended so may have been carried out. @param {unknown} error */
export const isInDoubt = (error) =>
  error instanceof NoAnswer || (error instanceof Refusal && !error.isFromConfed && error.status >= 500);

/** How a write ends that may have been carried out. */
export class Doubt extends Error {}

/**
 * Fails with a `Doubt` if the write got no reply, or was cancelled.
 * @template T
 * @param {Promise<T>} write
 * @param {string} doubt What may have happened, and what to do.
 * @param {AbortSignal} [signal]
 */
export function doubting(write, doubt, signal) {
  return write.catch((cause) => {
    if (!signal?.aborted && !isInDoubt(cause)) throw cause;
    throw new Doubt(`${signal?.aborted ? "It was cancelled, perhaps too late" : "No reply came"}. ${doubt}`, { cause });
  });
}

/** Browsers repeat a request unasked when an open connection dies. With these headers, the server knows the repeat. */
export const onceOnly = () => ({ "idempotency-key": crypto.getRandomValues(new Uint32Array(4)).join("-") });

export const token = {
  get: () => sessionStorage.getItem("confed.token") ?? "",
  set: (/** @type {string} */ value) => sessionStorage.setItem("confed.token", value),
};

/**
 * Fails with a `Refusal` or a `NoAnswer`, unless it is aborted.
 * @param {string} route
 * @param {string} accept
 * @param {RequestInit & { headers?: Record<string, string> }} init Its headers win, if their names are in lower case.
 */
export async function request(route, accept, init = {}) {
  const credentials = token.get() && { authorization: `Bearer ${token.get()}` };
  const headers = { accept: `${accept}, ${PROBLEM}`, ...credentials, ...init.headers };
  const unanswered = (/** @type {unknown} */ error) =>
    Promise.reject(init.signal?.aborted ? error : new NoAnswer(error));
  const response = await fetch(route, { ...init, headers }).catch(unanswered);
  if (!response.ok) throw await refusal(response).catch(unanswered);
  return response;
}

/** @param {Response} response */
async function refusal(response) {
  const { status, statusText, headers } = response;
  const type = headers.get("content-type")?.split(";")[0];
  if (type === PROBLEM) return new Refusal(status, await response.json());
  // A proxy's page of markup says no more than its status does.
  const text = type === "text/html" ? "" : (await response.text()).trimEnd();
  return new Refusal(status, { detail: text || `HTTP ${status} ${statusText}`.trimEnd() }, false);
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
    ...(Number(timeout) > 0 && { timeout }),
    ...(partial && { partial: "true" }),
  };
}

/**
 * @param {Question} question
 * @param {string} accept
 * @param {AbortSignal} signal
 * @param {Record<string, string>} [headers]
 */
export function ask(question, accept, signal, headers) {
  const body = new URLSearchParams(form(question));
  return request(endpoint(question), accept, { method: "POST", body, signal, headers });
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

/** A connection can fail, and the server breaks it when a query fails after its first rows and has no epilogue. */
export const BROKEN =
  "The answer broke off, so none of it is kept. The connection failed, or else the server's log has the cause.";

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

/** The triples that an update or an upload really added and removed, if the reply tells. @param {Response} response */
export function changes({ headers }) {
  const [added, removed] = [headers.get("confed-added"), headers.get("confed-removed")];
  return added && removed ? { added: Number(added), removed: Number(removed) } : undefined;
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
