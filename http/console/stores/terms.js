// Every class and predicate of a store, commonest first.

import { briefIri } from "../answer/cell.js";
import { html, meter } from "../dom.js";
import { indexOf } from "../federation.js";
import { grouped } from "../format.js";
import { membersQuery, propertyQuery } from "../sparql/samples.js";
import { inPortions } from "./parts.js";

/** @typedef {import("../sparql/prefixes.js").Prefixes} Prefixes */

/** @param {import("../federation.js").Store} store @param {import("../stores.js").TryOut} tryOut */
export async function terms({ name: store }, tryOut) {
  const index = await indexOf(store);
  const prefixes = new Map(Object.entries(index.prefixes));
  const instances = index.classes.map(({ iri, instances }) => ({ iri, count: instances.distinct }));
  const uses = index.predicates.map(({ iri, triples }) => ({ iri, count: triples }));
  return [
    html(
      "div",
      { class: "terms" },
      ranking("Classes", instances, prefixes, (iri) => tryOut({ store, text: membersQuery({ class: iri }, prefixes) })),
      ranking("Predicates", uses, prefixes, (iri) => tryOut({ store, text: propertyQuery(iri, prefixes) })),
    ),
  ];
}

/**
 * @param {string} title
 * @param {{ iri: string, count: number | null }[]} entries
 * @param {Prefixes} prefixes
 * @param {(iri: string) => void} sample
 */
function ranking(title, entries, prefixes, sample) {
  const ranked = entries.toSorted((a, b) => (b.count ?? 0) - (a.count ?? 0));
  const list = inPortions(ranked, ({ iri, count }) =>
    html(
      "button",
      { click: () => sample(iri) },
      briefIri(iri, prefixes),
      meter((count ?? 0) / (ranked[0].count ?? 1)),
      html("small", {}, count === null ? "" : grouped(count)),
    ),
  );
  const none = ranked.length === 0 && html("p", {}, "None.");
  return html("div", {}, html("h3", {}, title), html("div", { class: "choices" }, list, none));
}
