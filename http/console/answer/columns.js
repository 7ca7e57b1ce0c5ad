// The widths of the table's columns: fitted to what they hold, until the user sets one.

import { html } from "../dom.js";
import { grouped } from "../format.js";
import { isNumber, parseRow } from "../sparql/terms.js";
import { briefTerm } from "./cell.js";

/** @typedef {import("../sparql/terms.js").Term} Term */
/** @typedef {{ least: number, most: number }} Need Below `least` the table scrolls sideways. `most` shows it all. */

/** So many rows are sampled from the top, and as many again from all over. */
const SAMPLE = 60;
/** In pixels, like all that follows. The first three are as in results.css. */
const [PADDING, GAP, BEAD] = [24, 8, 13];
/** What a heading needs for the arrow of its order. */
const ARROW = 20;
/** What is left of a namespace that has given way. */
const STUB = 40;
const NARROWEST = 48;
/** The most that a column asks for, and the most that it can be given. */
const [WIDEST, LIMIT] = [720, 4000];
/** How far a column of text gives way, and one with labels or numbers, which are of little use once cut. */
const [SQUEEZED, SPARED] = [200, 560];
/** For each press of an arrow key. */
const STEP = 24;

const { fontFamily } = getComputedStyle(document.body);
const ruler = /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(0, 0).getContext("2d"));

/** @param {string | null | undefined} text */
const widthOf = (text, weight = 400) => {
  ruler.font = `${weight} 13px ${fontFamily}`;
  return Math.ceil(ruler.measureText(text ?? "").width);
};

export class Columns {
  /**
   * @param {HTMLElement} grid
   * @param {string[]} names
   * @param {string[]} rows Lines of TSV.
   * @param {import("../sparql/prefixes.js").Prefixes} prefixes
   */
  constructor(grid, names, rows, prefixes) {
    this.grid = grid;
    this.prefixes = prefixes;
    this.gutter = widthOf(grouped(rows.length).replace(/\d/g, "0")) + PADDING + GAP;
    /** @type {Need[]} */
    this.needs = names.map((name) => {
      const most = Math.max(NARROWEST, widthOf(name, 600) + ARROW + PADDING);
      return { least: Math.min(most, SQUEEZED), most };
    });
    /** Once the user has set one, all stay as they are. @type {number[] | undefined} */
    this.widths = undefined;
    this.handles = names.map((name, column) => this.handle(name, column));
    const sample = sampled(rows, names.length).map(parseRow);
    this.isNumeric = names.map((_, column) => sample.every((row) => !row[column] || isNumber(row[column])));
    this.fit(sample);
  }

  /** Makes room for these rows too, with the labels that are known by now. @param {(Term | undefined)[][]} rows */
  fit(rows) {
    this.needs = this.needs.map((need, column) => {
      const all = [need, ...rows.map((row) => needOf(row[column], this.prefixes))];
      return { least: Math.max(...all.map(({ least }) => least)), most: Math.max(...all.map(({ most }) => most)) };
    });
    this.draw();
  }

  draw() {
    // On a narrow screen, a column has to fit the screen.
    const floors = this.widths?.map((width) => `${width}px`) ?? this.needs.map(({ least }) => `min(${least}px, 85vw)`);
    const share = (/** @type {number} */ column) => Math.min(this.needs[column].most, WIDEST);
    const tracks = this.widths ? floors : floors.map((floor, column) => `minmax(${floor}, ${share(column)}fr)`);
    this.grid.style.setProperty("--columns", [`${this.gutter}px`, ...tracks].join(" "));
    this.grid.style.setProperty("--least", `calc(${[`${this.gutter}px`, ...floors].join(" + ")})`);
  }

  /** @param {number} column */
  width(column) {
    return this.handles[column].parentElement?.offsetWidth ?? 0;
  }

  /** Tells screen readers the widths, which the browser's layout decides. */
  announce() {
    const widths = this.handles.map((_, column) => this.width(column));
    this.handles.forEach((handle, column) => (handle.ariaValueNow = String(widths[column])));
  }

  /** @param {number} column @param {number} width */
  resize(column, width) {
    this.widths ??= this.handles.map((_, other) => this.width(other));
    this.widths[column] = Math.max(NARROWEST, Math.min(Math.round(width), LIMIT));
    this.draw();
    this.announce();
  }

  /** As wide as the sample and the rows on the page need. @param {number} column */
  resizeToFit(column) {
    const cells = this.grid.querySelectorAll(`.rows > * > :nth-child(${column + 2})`);
    this.resize(column, Math.max(this.needs[column].most, ...[...cells].map(wholeWidth)));
  }

  /** The edge of a heading, which is a WAI-ARIA window splitter. @param {string} name @param {number} column */
  handle(name, column) {
    const handle = html("span", {
      role: "separator",
      tabindex: 0,
      title: "Drag to resize, or double-click to fit",
      "aria-label": `Width of ${name}`,
      "aria-orientation": "vertical",
      "aria-valuemin": NARROWEST,
      "aria-valuemax": LIMIT,
      dblclick: () => this.resizeToFit(column),
    });
    let leftEdge = 0;
    handle.addEventListener("pointerdown", ({ pointerId, clientX }) => {
      leftEdge = clientX - this.width(column);
      handle.setPointerCapture(pointerId);
    });
    handle.addEventListener("pointermove", ({ pointerId, clientX }) => {
      if (handle.hasPointerCapture(pointerId)) this.resize(column, clientX - leftEdge);
    });
    handle.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -STEP, ArrowRight: STEP }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || (!step && event.key !== "Enter")) return;
      event.preventDefault();
      if (step) this.resize(column, this.width(column) + step);
      else this.resizeToFit(column);
      handle.scrollIntoView({ block: "nearest", inline: "nearest" });
    });
    return handle;
  }
}

/** The first rows, rows at even steps, and the one with each column's longest text. @param {string[]} rows @param {number} count */
function sampled(rows, count) {
  const longest = Array.from({ length: count }, () => ({ row: rows[0], length: 0 }));
  for (const row of rows) {
    for (let [column, start] = [0, 0]; column < count; column++) {
      const end = column === count - 1 ? row.length : row.indexOf("\t", start);
      if (end - start > longest[column].length) longest[column] = { row, length: end - start };
      start = end + 1;
    }
  }
  const spread = Array.from({ length: SAMPLE }, (_, step) => rows[Math.ceil(((step + 1) * rows.length) / SAMPLE) - 1]);
  return [...new Set([...rows.slice(0, SAMPLE), ...spread, ...longest.map(({ row }) => row)])];
}

/** What shows all of a cell. @param {Element} cell */
function wholeWidth(cell) {
  const count = (/** @type {string} */ selector) => cell.querySelectorAll(selector).length;
  return widthOf(cell.textContent) + PADDING + GAP * (1 + count("small, .label:not(:empty)")) + BEAD * count(".bead");
}

/** @param {Term | undefined} term @param {import("../sparql/prefixes.js").Prefixes} prefixes @returns {Need} */
function needOf(term, prefixes) {
  const cell = html("div", {}, ...briefTerm(term, prefixes));
  const most = wholeWidth(cell);
  const slack = Math.max(0, widthOf(cell.querySelector(".iri > :first-child")?.textContent) - STUB);
  const isSpared = isNumber(term) || cell.querySelector(".label:not(:empty)");
  return { least: Math.min(most - slack, isSpared ? SPARED : SQUEEZED), most };
}
