// Shows the answer to a query that uses `confed:support` as a graph, or says why it shows less.

import { html } from "../dom.js";
import { drawGraph } from "../drawing/graph.js";
import { captionOf, fittedCanvas, spoken } from "../drawing/shapes.js";
import { counted, grouped } from "../format.js";
import { remark } from "../notice.js";
import { supportPatterns } from "../sparql/support.js";
import { nearest, readSupport, sourcesOf } from "./triples.js";

/** A picture of more is no longer read. */
const MOST_TRIPLES = 200;
/** Choosing among more would keep the table waiting. */
const MOST_ROWS = 20_000;
/** So many starts and ends are named to a screen reader. */
const MOST_TOLD = 5;

/**
 * @param {string} query
 * @param {{ columns: string[], rows: string[], isGraph: boolean }} answer
 * @param {import("../sparql/prefixes.js").Prefixes} prefixes
 * @returns {HTMLElement | undefined} Nothing unless the answer holds a support's triples.
 */
export function supportFigure(query, { columns, rows, isGraph }, prefixes) {
  const sources = sourcesOf(supportPatterns(query, prefixes), columns, isGraph);
  if (sources.length === 0) return undefined;
  if (rows.length > MOST_ROWS) {
    const most = counted(MOST_ROWS, isGraph ? "triple" : "row");
    return remark(`The support is not drawn, since the answer has more than ${most}.`);
  }
  const support = readSupport(sources, rows);
  const { triples, starts, ends } = support;
  if (triples.length === 0) return undefined;

  const drawn = triples.length > MOST_TRIPLES ? nearest(support, MOST_TRIPLES) : triples;
  const nodes = new Set(drawn.flatMap(({ s, o }) => [s, o]));
  const tagOf = (/** @type {string} */ term) =>
    [starts.has(term) && "start", ends.has(term) && "end"].filter(Boolean).join(", ") || undefined;
  const named = (/** @type {string} */ word, /** @type {Set<string>} */ terms) => {
    const shown = [...terms].filter((term) => nodes.has(term));
    const names = shown.slice(0, MOST_TOLD).map((term) => spoken(captionOf(term, prefixes)));
    return shown.length > 0 ? `, ${word} ${names.join(", ")}${shown.length > MOST_TOLD ? " and others" : ""}` : "";
  };
  const size = `${counted(nodes.size, "node")} and ${counted(drawn.length, "edge")}`;
  const told = () => `A graph of ${size}${named("from", starts)}${named("to", ends)}. The table lists its triples.`;
  const draw = (/** @type {number} */ room) =>
    Object.assign(drawGraph(drawn, tagOf, prefixes, room), { ariaLabel: told() });

  const near = [...starts].some((term) => nodes.has(term)) ? ", those nearest the start" : "";
  const cut = `The picture has ${grouped(drawn.length)} of the ${grouped(triples.length)} triples${near}. The table has them all.`;
  return html(
    "div",
    { class: "support" },
    drawn.length < triples.length && remark(cut),
    fittedCanvas({ class: "canvas", role: "group", tabindex: 0, "aria-label": "Support" }, drawn, draw, scrollToStart),
  );
}

/** The start is the first node. The page itself stays where it is. @param {HTMLElement} canvas */
function scrollToStart(canvas) {
  const [view, start] = [canvas.getBoundingClientRect(), canvas.querySelector(".node")?.getBoundingClientRect()];
  if (!start) return;
  canvas.scrollBy(start.x + start.width / 2 - view.x - view.width / 2, start.y - view.y - view.height / 2);
}
