// Short names for IRIs.

import { iriRef } from "./terms.js";
import { after, tokenize } from "./tokens.js";

/** @typedef {Map<string, string>} Prefixes The namespace of each prefix, which has no colon. */

/** @param {string} text @returns {Prefixes} */
export function declaredIn(text) {
  const whole = after(tokenize(text), "PREFIX").filter(([name, iri]) => name.endsWith(":") && /^<.*>$/.test(iri));
  return new Map(whole.map(([name, iri]) => [name.slice(0, -1), iri.slice(1, -1)]));
}

/** The PREFIX line. @param {string} prefix @param {Prefixes} prefixes */
export const declaration = (prefix, prefixes) => `PREFIX ${prefix}: <${prefixes.get(prefix)}>\n`;

/** A PREFIX line for each. @param {Prefixes} prefixes */
export const prologue = (prefixes) => [...prefixes.keys()].map((prefix) => declaration(prefix, prefixes)).join("");

/** Adds those of `others` whose prefix and namespace are both new. @param {Prefixes} own @param {Prefixes} others */
export function extended(own, others) {
  const namespaces = new Set(own.values());
  return new Map([...own, ...[...others].filter(([name, iri]) => !own.has(name) && !namespaces.has(iri))]);
}

/** The prefixes that the text can use. Its own come first, and win. @param {string} text @param {Prefixes} predeclared */
export function prefixesOf(text, predeclared) {
  const own = declaredIn(text);
  return new Map([...own, ...[...predeclared].filter(([name]) => !own.has(name))]);
}

/** The prefixed name with the shortest local part, or the IRI in brackets. @param {string} iri @param {Prefixes} prefixes */
export function shorten(iri, prefixes) {
  let [name, longest] = [iriRef(iri), 0];
  for (const [prefix, namespace] of prefixes) {
    if (namespace.length <= longest || !iri.startsWith(namespace)) continue;
    const local = iri.slice(namespace.length);
    if (/^(?![.-])[\p{L}\p{N}_.-]*(?<!\.)$/u.test(local)) [name, longest] = [`${prefix}:${local}`, namespace.length];
  }
  return name;
}

/** The IRI of a prefixed name, or of one in brackets. @param {string} name @param {Prefixes} prefixes */
export function expand(name, prefixes) {
  if (name.startsWith("<")) return name.slice(1, -1);
  const colon = name.indexOf(":");
  return (prefixes.get(name.slice(0, colon)) ?? "") + name.slice(colon + 1).replaceAll("\\", "");
}

/** Names the namespace of each IRI after its last telling word. @param {string[]} iris @param {Prefixes} known */
export function withGuesses(iris, known) {
  const [prefixes, named] = [new Map(known), new Set(known.values())];
  for (const iri of iris) {
    const namespace = /^.*[^/][/#]/.exec(iri)?.[0];
    if (!namespace || named.has(namespace)) continue;
    const words = namespace.match(/[a-z]{2,}/gi)?.filter((word) => !/^(https?|www|org|com|net|owl)$/.test(word));
    const word = words?.at(-1)?.toLowerCase() ?? "ns";
    let prefix = word;
    for (let number = 2; prefixes.has(prefix); number++) prefix = word + number;
    prefixes.set(prefix, namespace);
    named.add(namespace);
  }
  return prefixes;
}
