// Short names for IRIs.

import { iriRef, RDF, XSD } from "./terms.js";
import { after, tokenize } from "./tokens.js";

/** @typedef {Map<string, string>} Prefixes The namespace of each prefix, which has no colon. */

export const WELL_KNOWN = new Map(
  Object.entries({
    confed: "urn:confed:",
    dbo: "http://dbpedia.org/ontology/",
    dc: "http://purl.org/dc/elements/1.1/",
    dcat: "http://www.w3.org/ns/dcat#",
    dcterms: "http://purl.org/dc/terms/",
    foaf: "http://xmlns.com/foaf/0.1/",
    geo: "http://www.opengis.net/ont/geosparql#",
    obo: "http://purl.obolibrary.org/obo/",
    owl: "http://www.w3.org/2002/07/owl#",
    prov: "http://www.w3.org/ns/prov#",
    rdf: RDF,
    rdfs: "http://www.w3.org/2000/01/rdf-schema#",
    schema: "http://schema.org/",
    sh: "http://www.w3.org/ns/shacl#",
    skos: "http://www.w3.org/2004/02/skos/core#",
    up: "http://purl.uniprot.org/core/",
    void: "http://rdfs.org/ns/void#",
    wd: "http://www.wikidata.org/entity/",
    wdt: "http://www.wikidata.org/prop/direct/",
    xsd: XSD,
  }),
);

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

/** The prefixes that an answer to this text is shown with. @param {string} text */
export const prefixesOf = (text) => extended(declaredIn(text), WELL_KNOWN);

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
