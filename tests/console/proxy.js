// A loopback proxy before each server. It keeps the server's URL through a restart, and stands for a bad network.
// It works alike for every browser, and for a server that asks another as its member.
//
// A route is a path, perhaps after a method, or a RegExp for the path with its query. Each rule gives a function that
// ends it, and none outlasts its scenario.

import { once } from "node:events";
import { createServer, request as send } from "node:http";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

/** @typedef {{ status?: number, headers?: Record<string, string>, body?: string | Buffer }} Reply */

/** The latest first. A rule's `act` is given an exchange, and a function that leaves it to the earlier rules. */
let rules = [];

/** One request, and the ways to end it. */
class Exchange {
  constructor(request, body, response, target) {
    Object.assign(this, { request, body, response, target });
  }

  /** The server's reply, or nothing if it gives none. A client that hangs up is passed on, which cancels its query. */
  ask() {
    const { method, url, headers } = this.request;
    if (!this.target() || this.response.destroyed) return undefined;
    return new Promise((resolve) => {
      const onward = send(this.target() + url, { method, headers, agent: false }, resolve);
      this.response.on("close", () => onward.destroy());
      onward.on("error", () => resolve(undefined)).end(this.body);
    });
  }

  async relay() {
    const reply = await this.ask();
    if (!reply) return this.response.destroy();
    this.response.writeHead(reply.statusCode, reply.rawHeaders).flushHeaders();
    reply.on("error", () => this.response.socket?.end()).pipe(this.response);
  }

  /** @param {Reply} reply */
  answer({ status = 200, headers = {}, body = "" }) {
    this.response.writeHead(status, headers).end(body);
  }
}

/**
 * @param {() => string | undefined} target The server's own URL, while it runs.
 * @param {(path: string) => Reply | undefined} own What the proxy serves in place of a running server.
 */
export async function proxy(target, own) {
  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const exchange = new Exchange(request, body, response, target);
    const path = request.url.split("?")[0];
    const fits = ({ url: ruled, route }) =>
      ruled === url &&
      (route instanceof RegExp ? route.test(request.url) : [path, `${request.method} ${path}`].includes(route));
    const follow = ([rule, ...earlier]) => {
      if (rule) return rule.act(exchange, () => follow(earlier));
      const reply = target() && own(path);
      return reply ? exchange.answer(reply) : exchange.relay();
    };
    follow(rules.filter(fits));
  });
  // A browser silently repeats a request that meets the closing of an idle connection.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  return { url, close: () => server.close().closeAllConnections() };
}

function addRule(url, route, act, onEnd = () => {}) {
  const rule = { url, route, act, onEnd };
  rules = [rule, ...rules];
  return () => {
    rules = rules.filter((other) => other !== rule);
    onEnd();
  };
}

export function endRules() {
  for (const { onEnd } of rules.splice(0)) onEnd();
}

/** The server never sees these requests. @param {Reply} reply */
export const answerWith = (url, route, reply) => addRule(url, route, (exchange) => exchange.answer(reply));

export const delay = (url, route, ms) => addRule(url, route, (_, next) => sleep(ms).then(next));

/** Requests hang until `release` is called. `arrived` resolves with the first. */
export function hold(url, route) {
  let onArrival, onRelease;
  const arrived = new Promise((resolve) => (onArrival = resolve));
  const released = new Promise((resolve) => (onRelease = resolve));
  const act = (_, next) => {
    onArrival();
    released.then(next);
  };
  return { arrived, release: addRule(url, route, act, onRelease) };
}

/** The server carries these requests out, but the client gets no reply, or else this one. @param {Reply} [reply] */
export function loseReplies(url, route, reply) {
  return addRule(url, route, async (exchange) => {
    await exchange.ask();
    if (reply) return exchange.answer(reply);
    // A browser would answer a bare reset by sending the request again. It gives up on a reply that makes no sense.
    exchange.response.socket?.end("HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\n");
  });
}

/** The server carries out the next request, and then its connection is reset. Resolves once that has happened. */
export function resetOnce(url, route) {
  return new Promise((resolve) => {
    const end = addRule(url, route, async (exchange) => {
      end();
      await exchange.ask();
      resolve(exchange.response.destroy());
    });
  });
}

/** The connection ends halfway through each reply's body. */
export function breakReplies(url, route) {
  return addRule(url, route, async (exchange) => {
    const [reply, { response }] = [await exchange.ask(), exchange];
    if (!reply) return response.destroy();
    const body = await buffer(reply);
    response.writeHead(reply.statusCode, reply.rawHeaders);
    response.write(body.subarray(0, body.length / 2), () => response.socket?.end());
  });
}

/** The forms that are sent to a route from now on, but for those that a later rule keeps back. */
export function requestsTo(url, route) {
  const sent = [];
  addRule(url, route, ({ request, body }, next) => {
    sent.push(new URLSearchParams(body.toString() || new URL(request.url, url).search));
    next();
  });
  return sent;
}

/** Resolves with the status of the reply to the next request, once it is sent. */
export function replyTo(url, route) {
  return new Promise((resolve) => {
    const end = addRule(url, route, ({ response }, next) => {
      end();
      response.on("close", () => resolve(response.statusCode));
      next();
    });
  });
}
