// Every class and predicate of a store, commonest first.

import { briefIri } from "../answer/cell.js";
import { html, meter } from "../dom.js";
import { indexOf } from "../federation.js";
import { grouped } from "../format.js";
import { inPortions } from "../portions.js";
import { membersQuery, propertyQuery } from "../sparql/samples.js";
import { countedHeading, scopeOf } from "./parts.js";

/** @typedef {import("../sparql/prefixes.js").Prefixes} Prefixes */

/** @param {import("../federation.js").Store} store @param {import("../stores.js").TryOut} tryOut */
export async function terms({ name: store }, tryOut) {
  const index = await indexOf(store);
  const scope = scopeOf(store, index.prefixes);
  const context = { store, prefixes: scope.prefixes };
  const instances = index.classes.map(({ iri, instances }) => ({ iri, count: instances.distinct }));
  const uses = index.predicates.map(({ iri, triples }) => ({ iri, count: triples }));
  return [
    html(
      "div",
      { class: "terms" },
      ranking("Classes", instances, context, (iri) => tryOut({ store, text: membersQuery({ class: iri }, scope) })),
      ranking("Predicates", uses, context, (iri) => tryOut({ store, text: propertyQuery(iri, scope) })),
    ),
  ];
}

/**
 * @param {string} title
 * @param {{ iri: string, count: number | null }[]} entries
 * @param {{ store: string, prefixes: Prefixes }} context
 * @param {(iri: string) => void} sample
 */
function ranking(title, entries, { store, prefixes }, sample) {
  const ranked = entries.toSorted((a, b) => (b.count ?? 0) - (a.count ?? 0));
  const list = inPortions(`${title} of ${store}`, ranked, ({ iri, count }) =>
    html(
      "button",
      { click: () => sample(iri), "data-key": `${title} ${iri}` },
      briefIri(iri, prefixes),
      meter((count ?? 0) / (ranked[0].count ?? 1)),
      html("small", {}, count === null ? "" : grouped(count)),
    ),
  );
  const none = ranked.length === 0 && html("p", {}, "None.");
  return html("div", {}, countedHeading(title, ranked.length), html("div", { class: "choices" }, list, none));
}
