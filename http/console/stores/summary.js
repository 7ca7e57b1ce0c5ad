// A store's classes, each with its properties: how many instances have them, what they lead to, and an example.

import { briefIri, briefTerm } from "../answer/cell.js";
import { request, storeRoute } from "../api.js";
import { html, meter } from "../dom.js";
import { code } from "../editor/highlight.js";
import { storeChip } from "../federation.js";
import { counted, estimated, grouped } from "../format.js";
import { learnLabels } from "../labels.js";
import { blank, remark } from "../notice.js";
import { prologue, shorten } from "../sparql/prefixes.js";
import { membersQuery, propertyQuery } from "../sparql/samples.js";
import { parseTerm } from "../sparql/terms.js";
import { countedHeading, headedTable, scopeOf } from "./parts.js";

/**
 * @typedef {object} Summary
 * @property {boolean} estimate Whether the numbers of instances with a property are from a sample.
 * @property {string | null} hint About a remote store that has not given all its samples.
 * @property {Record<string, string>} prefixes
 * @property {Record<string, string>} labels
 * @property {Group[]} classes
 * @property {number} more_classes
 */
/**
 * @typedef {object} Group A class, or resources that have none.
 * @property {string | null} class
 * @property {string | null} prefix
 * @property {boolean} blank
 * @property {number | null} instances
 * @property {string | null} example
 * @property {Property[]} properties
 * @property {number} more_properties
 */
/**
 * @typedef {object} Property
 * @property {string} predicate
 * @property {number | null} instances
 * @property {number | null} triples
 * @property {string | null} example An object.
 * @property {Target[]} targets
 * @property {number} more_targets
 */
/**
 * @typedef {object} Target One kind of object.
 * @property {"iri" | "blank" | "literal"} kind
 * @property {string[]} classes
 * @property {string | null} prefix
 * @property {string | null} datatype
 * @property {string[]} stores Those that describe these objects.
 * @property {number | null} triples
 */
/** @typedef {import("../sparql/prefixes.js").Prefixes} Prefixes */
/** @typedef {import("../sparql/samples.js").Scope} Scope */
/** @typedef {Scope & { store: string, isSampled: boolean, run: (query: string) => void }} Context */

const TITLES = ["Class and its properties", "Instances", "Leads to", "Example"];
const SAMPLED = "This store is remote. The numbers marked ≈ are estimated from a sample.";

/**
 * @param {import("../federation.js").Store} store
 * @param {import("../stores.js").TryOut} tryOut
 * @param {AbortSignal} signal
 */
export async function summary({ name: store }, tryOut, signal) {
  const response = await request(storeRoute(store, "index?format=summary"), "application/json", { signal });
  /** @type {Summary} */
  const { estimate, hint, prefixes, labels, classes, more_classes } = await response.json();
  if (classes.length === 0) return [blank("Its index has no classes and no properties.")];
  learnLabels(labels);
  /** @type {Context} */
  const context = {
    store,
    ...scopeOf(store, prefixes),
    isSampled: estimate,
    run: (text) => tryOut({ store, text }),
  };
  const table = headedTable("summary", TITLES);
  table.append(...classes.map((group) => groupRows(group, context)));
  return [
    estimate && remark(`${SAMPLED} ${hint ?? ""}`.trimEnd()),
    countedHeading("Classes and other groups", classes.length + more_classes),
    table,
    more_classes > 0 && leftOut(more_classes, "class", "classes"),
    html("h3", {}, "Prefixes"),
    code(prologue(context.prefixes).trimEnd()),
  ];
}

/** @param {Group} group @param {Context} context */
function groupRows(group, context) {
  const { prefixes, run } = context;
  const click = () => run(membersQuery(group, context));
  const name = html("button", { click, "data-key": keyOf(group) }, ...groupName(group, prefixes));
  const heading = html(
    "tr",
    { class: "group" },
    html("th", { scope: "rowgroup" }, name),
    html("td", { class: "count" }, group.instances !== null && grouped(group.instances)),
    html("td", {}),
    exampleCell(group.example, prefixes),
  );
  const rest =
    group.more_properties > 0 &&
    html("tr", {}, html("td", { colspan: TITLES.length }, leftOut(group.more_properties, "property", "properties")));
  return html("tbody", {}, heading, ...group.properties.map((property) => propertyRow(property, group, context)), rest);
}

/** @param {Group} group */
const keyOf = (group) => `${group.class} ${group.prefix} ${group.blank}`;

/** @param {Group} group @param {Prefixes} prefixes */
function groupName(group, prefixes) {
  if (group.class) return [briefIri(group.class, prefixes)];
  const name = group.prefix ? namespace(group.prefix, prefixes) : group.blank ? "Blank nodes" : "Other resources";
  return [name, html("small", {}, "without a class")];
}

/** @param {Property} property @param {Group} group @param {Context} context */
function propertyRow({ predicate, instances, triples, example, targets, more_targets }, group, context) {
  const { prefixes, isSampled, run } = context;
  const click = () => run(propertyQuery(predicate, context, group));
  return html(
    "tr",
    {},
    html(
      "th",
      { scope: "row" },
      html("button", { click, "data-key": `${keyOf(group)} ${predicate}` }, briefIri(predicate, prefixes)),
    ),
    html(
      "td",
      { class: "count", title: triples !== null && counted(triples, "triple") },
      instances !== null && group.instances !== null && meter(instances / group.instances),
      instances !== null && estimated(instances, isSampled),
    ),
    html(
      "td",
      { class: "targets" },
      ...targets.map((target) => targetLine(target, targets.length > 1, context)),
      more_targets > 0 && html("small", {}, `and ${grouped(more_targets)} more`),
    ),
    exampleCell(example, prefixes),
  );
}

/** @param {Target} target @param {boolean} isOneOfSeveral @param {Context} context */
function targetLine({ kind, classes, prefix, datatype, stores, triples }, isOneOfSeveral, { store, prefixes }) {
  const isKnown = classes.length > 0 || prefix || datatype;
  const leadsElsewhere = stores.some((other) => other !== store);
  return html(
    "div",
    {},
    ...classes.map((iri) => briefIri(iri, prefixes)),
    prefix && namespace(prefix, prefixes),
    datatype && html("span", { title: datatype }, shorten(datatype, prefixes)),
    (kind === "blank" || !isKnown) && html("span", {}, { iri: "IRI", blank: "blank node", literal: "literal" }[kind]),
    ...(leadsElsewhere ? stores.map(storeChip) : []),
    isOneOfSeveral && triples !== null && html("small", {}, counted(triples, "triple")),
  );
}

/** The IRIs that start alike. @param {string} prefix @param {Prefixes} prefixes */
function namespace(prefix, prefixes) {
  const name = shorten(prefix, prefixes);
  return html("span", { title: `${prefix}…` }, `${name.startsWith("<") ? prefix : name}…`);
}

/** @param {string | null} example @param {Prefixes} prefixes */
function exampleCell(example, prefixes) {
  const term = parseTerm(example ?? "");
  return html("td", { class: "example", title: term?.value }, ...briefTerm(term, prefixes));
}

/** @param {number} count @param {string} one @param {string} several */
function leftOut(count, one, several) {
  const text = `And ${grouped(count)} more ${count === 1 ? one : several}. The tab “All terms” has every one.`;
  return html("p", { class: "aside" }, text);
}
