// An RDF term on the page. Invariant: only an http or https IRI becomes a link.

import { boxed, withControlsShown } from "../direction.js";
import { html } from "../dom.js";
import { storeColour } from "../federation.js";
import { counted, truncated } from "../format.js";
import { labelElement } from "../labels.js";
import { shorten } from "../sparql/prefixes.js";
import { isNumber } from "../sparql/terms.js";
import { parseWitness } from "./witness.js";

/** @typedef {import("../sparql/terms.js").Term} Term */
/** @typedef {import("../sparql/prefixes.js").Prefixes} Prefixes */

const CELL_TEXT = 400;
const BEADS = 24;

/** All of the term, with ways to follow an IRI. @param {Term | undefined} term @param {Prefixes} prefixes */
export function fullTerm(term, prefixes) {
  if (!term) return [html("small", {}, "unbound")];
  if (term.kind === "literal") return [boxed(term.value, term.language), annotation(term, prefixes)];
  if (term.kind === "bnode") return [term.value];
  const link = { href: term.value, target: "_blank", rel: "noopener noreferrer" };
  const click = () => dispatchEvent(new CustomEvent("explore", { detail: term.value }));
  const text = withControlsShown(term.value);
  return [
    /^https?:\/\//i.test(term.value) ? html("a", link, text) : text,
    labelElement(term.value),
    html("button", { title: "Ask for its triples", click }, "Explore"),
  ];
}

/** The term on one line. @param {Term | undefined} term @param {Prefixes} prefixes */
export function briefTerm(term, prefixes) {
  if (!term) return [];
  const steps = parseWitness(term);
  if (steps) {
    const beads = steps.slice(0, BEADS).map(({ store }) => html("span", { class: `bead ${storeColour(store)}` }));
    return [...beads, html("small", {}, `path of ${counted(steps.length, "edge")}`)];
  }
  if (term.kind === "literal") {
    return [boxed(truncated(term.value, CELL_TEXT), term.language), !isNumber(term) && annotation(term, prefixes)];
  }
  if (term.kind === "bnode") return [html("span", { class: "bnode" }, term.value)];
  return [briefIri(term.value, prefixes)];
}

/** The short name and the label, on one line. @param {string} iri @param {Prefixes} prefixes */
export function briefIri(iri, prefixes) {
  const name = shorten(iri, prefixes);
  const text = withControlsShown(name.startsWith("<") ? iri : name);
  // IRIs differ at their ends, so it is the namespace that gives way in a narrow column.
  const cut = Math.max(0, text.search(/[/#][^/#]+$/));
  const parts = [text.slice(0, cut), text.slice(cut)].map((part) => html("span", {}, part));
  return html("span", { class: "iri", title: withControlsShown(iri) }, ...parts, labelElement(iri));
}

/** @param {Term} literal @param {Prefixes} prefixes */
function annotation({ language, datatype, value }, prefixes) {
  const text = language ? `@${language}` : datatype ? shorten(datatype, prefixes) : value === "" && "empty";
  return text && html("small", {}, withControlsShown(text));
}
