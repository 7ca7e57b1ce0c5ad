// The map of the federation: which store points to what another describes, and which would after a `rewrite`.

import { briefIri, briefTerm } from "../answer/cell.js";
import { getJson } from "../api.js";
import { pictureColours } from "../colours.js";
import { html } from "../dom.js";
import { federation, indexOf, mayHaveGraphs, revision, storeChip } from "../federation.js";
import { counted, estimated, grouped } from "../format.js";
import { learnLabels } from "../labels.js";
import { blank } from "../notice.js";
import { inPortions } from "../portions.js";
import { predeclared } from "../predeclared.js";
import { extended, withGuesses } from "../sparql/prefixes.js";
import { joinQuery } from "../sparql/samples.js";
import { irisAmong, parseTerm } from "../sparql/terms.js";
import { countedHeading, headedTable, livePanel, picture } from "./parts.js";

/**
 * @typedef {object} Link `from` has so many triples of the predicate whose object is a subject in `to`.
 * @property {string} from
 * @property {string} predicate
 * @property {string} to
 * @property {number} triples
 * @property {boolean} estimate
 * @property {boolean} echo Whether `to` only repeats labels or types of what another store describes.
 * @property {string | null} label Of the predicate.
 * @property {[string, string] | null} example A subject and its object.
 */
/**
 * @typedef {object} NearMiss Two stores have the same identifiers under two prefixes.
 * @property {string} from
 * @property {string} to
 * @property {string} prefix
 * @property {string} other_prefix
 * @property {string[]} predicates Those that point to them. With none, both stores only describe them.
 * @property {number} triples About how many would become links.
 * @property {number} resources About how many both would describe.
 * @property {number} parted About how many triples and resources that join now would no longer.
 * @property {[string, string]} example
 * @property {string | null} rewrite The line for the configuration of `from`, unless it would part as many.
 */
/** @typedef {import("../sparql/prefixes.js").Prefixes} Prefixes */
/** @typedef {import("../stores.js").TryOut} TryOut */

const TITLES = ["From, predicate, to", "Triples", "Example subject", "Its object"];
const ECHOES = "Links to a store that only repeats labels or types";

const show = livePanel("#map > div");

/** @param {TryOut} tryOut */
export function showMap(tryOut) {
  show({ subject: "map", revision: federation.stores.map(revision).join(), load: () => map(tryOut) });
}

/** @param {TryOut} tryOut */
async function map(tryOut) {
  /** @type {{ links: Link[], near_misses: NearMiss[], svg: string }} */
  const whole = await getJson("links?format=json&whole=true");
  const drawing = whole.svg.replace(/<\/svg>\s*$/, (end) => `<style>${pictureColours()}</style>${end}`);
  return [
    await picture(drawing, "The map of the federation. The list below has its links."),
    ...links(await withPrefixes(whole.links), tryOut),
    ...nearMisses(await withPrefixes(whole.near_misses)),
  ];
}

/** @param {(Link & { prefixes: Prefixes })[]} all @param {TryOut} tryOut */
function links(all, tryOut) {
  if (all.length === 0) return [blank("No store points to anything that another describes.")];
  learnLabels(Object.fromEntries(all.map(({ predicate, label }) => [predicate, label ?? ""])));
  const how = "A link is a predicate whose objects another store describes. Click one to run its join.";
  const marks = all.some(({ estimate }) => estimate) && " The numbers marked ≈ are estimates.";
  const row = (/** @type {(typeof all)[number]} */ link) => linkRow(link, link.prefixes, tryOut);
  const table = (/** @type {string} */ key, /** @type {typeof all} */ some) =>
    inPortions(key, some, row, { list: headedTable("links", TITLES) });
  const [own, echoes] = [false, true].map((isEcho) => all.filter(({ echo }) => echo === isEcho));
  return [
    countedHeading("Links", own.length),
    html("p", { class: "aside" }, how, marks),
    table("links", own),
    ...(echoes.length > 0 ? [countedHeading(ECHOES, echoes.length), table("echoes", echoes)] : []),
  ];
}

/** @param {Link} link @param {Prefixes} prefixes @param {TryOut} tryOut */
function linkRow(link, prefixes, tryOut) {
  const { from, predicate, to, triples, estimate, example } = link;
  const click = () => tryOut({ text: joinQuery(link, prefixes, mayHaveGraphs) });
  const join = html(
    "button",
    { click, "data-key": `${from} ${predicate} ${to}` },
    storeChip(from),
    briefIri(predicate, prefixes),
    "→",
    storeChip(to),
  );
  const terms = (example ?? ["", ""]).map(parseTerm);
  const ends = terms.map((term) => briefTerm(term, withGuesses(irisAmong(terms), prefixes)));
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, join),
    html("td", { class: "count" }, estimated(triples, estimate)),
    ...ends.map((end) => html("td", { class: "example" }, ...end)),
  );
}

/** @param {(NearMiss & { prefixes: Prefixes })[]} all */
function nearMisses(all) {
  if (all.length === 0) return [];
  const what = "These stores seem to spell the same things differently, so they do not join.";
  return [
    countedHeading("Near misses", all.length),
    html("p", { class: "aside" }, what, " If they are the same, add the lines to the configuration."),
    inPortions("near misses", all, (miss) => nearMiss(miss, miss.prefixes)),
  ];
}

/** @param {NearMiss} miss @param {Prefixes} prefixes */
function nearMiss({ from, to, predicates, triples, resources, parted, example, rewrite }, prefixes) {
  const spelling = (/** @type {string} */ store, /** @type {string} */ iri) => [
    storeChip(store),
    "has",
    briefIri(iri, new Map()),
  ];
  const gain =
    predicates.length > 0
      ? [`About ${counted(triples, "triple")} would link, by`, ...predicates.map((iri) => briefIri(iri, prefixes))]
      : [`Both would describe about ${counted(resources, "resource")}`];
  // In TOML a bare dot would start a table inside the table.
  const key = from.includes(".") ? `"${from}"` : from;
  return html(
    "div",
    { class: "near-miss" },
    html("p", {}, ...spelling(from, example[0]), "where", ...spelling(to, example[1])),
    html("p", {}, ...gain),
    parted > 0 && html("p", {}, `It would also part about ${grouped(parted)} that join now.`),
    rewrite ? html("pre", {}, `[stores.${key}]\n${rewrite}`) : html("p", {}, "So no rewrite is given."),
  );
}

/**
 * Adds the prefixes of the store that each comes from, so that its predicates are spelled as in that store's summary.
 * @template {{ from: string }} T
 * @param {T[]} items
 */
function withPrefixes(items) {
  const withOwn = async (/** @type {T} */ item) => {
    const index = await indexOf(item.from).catch(() => undefined);
    return { ...item, prefixes: extended(new Map(Object.entries(index?.prefixes ?? {})), await predeclared()) };
  };
  return Promise.all(items.map(withOwn));
}
