// The table of results. Only the rows in view are on the page, so its cost does not grow with the answer.

import { fill, html } from "../dom.js";
import { grouped } from "../format.js";
import { wantLabels } from "../labels.js";
import { irisAmong, parseRow } from "../sparql/terms.js";
import { briefTerm, fullTerm } from "./cell.js";
import { Columns } from "./columns.js";
import { sorted } from "./order.js";
import { drawWitness, parseWitness } from "./witness.js";

/** In pixels, as in results.css. */
const ROW_HEIGHT = 32;
/** Rows beyond each edge of the view, so that scrolling shows no gap. */
const SPARE_ROWS = 12;
/** A path among so many first rows is drawn at once. */
const FIRST_ROWS = 100;

export class Table {
  /**
   * @param {string[]} columns
   * @param {string[]} rows Lines of TSV.
   * @param {import("../sparql/prefixes.js").Prefixes} prefixes
   */
  constructor(columns, rows, prefixes) {
    this.columns = columns;
    this.unsorted = rows;
    this.rows = rows;
    this.prefixes = prefixes;
    /** The rows on the page, by their place. @type {Map<number, HTMLElement>} */
    this.drawn = new Map();
    this.selected = rows.slice(0, FIRST_ROWS).findIndex((row) => parseRow(row).some(parseWitness));
    const size = { "aria-rowcount": rows.length + 1 };
    this.grid = html("div", { class: "grid", role: "grid", tabindex: 0, "aria-label": "Results", ...size });
    this.layout = new Columns(this.grid, columns, rows, prefixes);
    this.headers = columns.map((name, column) => {
      const button = html("button", { title: "Sort", click: () => this.sort(column) }, name);
      return Object.assign(this.cell("columnheader", column, button, this.layout.handles[column]), { ariaLabel: name });
    });
    this.body = html("div", { class: "rows", role: "rowgroup" });
    this.body.style.height = `${rows.length * ROW_HEIGHT}px`;
    const corner = html("div", { role: "columnheader", "aria-label": "Row" });
    fill(
      this.grid,
      html("div", { class: "head", role: "row", "aria-rowindex": 1 }, corner, ...this.headers),
      this.body,
    );
    this.inspector = html("div", { class: "inspector" });
    this.element = html("div", {}, this.grid, this.inspector);
    this.grid.addEventListener("scroll", () => this.draw());
    this.grid.addEventListener("focusin", () => this.layout.announce());
    this.grid.addEventListener("keydown", (event) => this.press(event));
    new ResizeObserver(() => this.draw()).observe(this.grid);
    this.select(this.selected);
  }

  /** @param {string} role @param {number} column @param {import("../dom.js").Child[]} content */
  cell(role, column, ...content) {
    return html("div", { role, class: this.layout.isNumeric[column] && "number" }, ...content);
  }

  /** Rows that stay in view are kept, so a step of scrolling lays out only the new ones. */
  draw() {
    const top = Math.floor(this.grid.scrollTop / ROW_HEIGHT);
    const first = Math.max(0, top - SPARE_ROWS);
    const end = Math.min(this.rows.length, top + Math.ceil(this.grid.clientHeight / ROW_HEIGHT) + SPARE_ROWS);
    for (const [place, row] of this.drawn) {
      if (place >= first && place < end) continue;
      row.remove();
      this.drawn.delete(place);
    }
    for (let place = end - 1; place >= first; place--) {
      if (this.drawn.has(place)) continue;
      const row = this.row(this.rows[place], place);
      this.drawn.set(place, this.body.insertBefore(row, this.drawn.get(place + 1) ?? null));
    }
    this.body.style.paddingTop = `${first * ROW_HEIGHT}px`;
  }

  /** @param {string} line @param {number} place */
  row(line, place) {
    const terms = parseRow(line);
    const click = () => {
      // A click that ends a selection of text is not meant for the row.
      if (this.body.contains(getSelection()?.anchorNode ?? null) && !getSelection()?.isCollapsed) return;
      this.select(place === this.selected ? -1 : place);
      this.inspector.scrollIntoView({ block: "nearest" });
    };
    const state = { "aria-rowindex": place + 2, "aria-selected": String(place === this.selected) };
    const row = html(
      "div",
      { id: `row-${place}`, role: "row", ...state, click },
      html("div", { role: "rowheader" }, grouped(place + 1)),
      ...this.columns.map((_, column) => this.cell("gridcell", column, ...briefTerm(terms[column], this.prefixes))),
    );
    wantLabels(row, irisAmong(terms), () => this.layout.fit([terms]));
    return row;
  }

  /** Shows a row in full below the table. @param {number} place -1 for none. */
  select(place) {
    this.selected = place;
    this.draw();
    this.drawn.forEach((row, other) => (row.ariaSelected = String(other === place)));
    this.inspector.hidden = place < 0;
    if (place < 0) return this.grid.removeAttribute("aria-activedescendant");
    this.grid.setAttribute("aria-activedescendant", `row-${place}`);
    const terms = parseRow(this.rows[place]);
    const paths = terms.flatMap((term) => {
      const steps = parseWitness(term);
      return steps ? drawWitness(steps, this.prefixes) : [];
    });
    const entries = this.columns.flatMap((name, column) =>
      parseWitness(terms[column])
        ? []
        : [html("dt", {}, name), html("dd", {}, ...fullTerm(terms[column], this.prefixes))],
    );
    fill(this.inspector, ...paths, html("dl", { "aria-label": `Row ${place + 1}` }, ...entries));
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const [at, last, height] = [this.selected, this.rows.length - 1, this.grid.clientHeight];
    const page = Math.floor(height / ROW_HEIGHT) - 1;
    const moves = { ArrowDown: at + 1, ArrowUp: at - 1, PageDown: at + page, PageUp: at - page, Home: 0, End: last };
    const wanted = new Map(Object.entries(moves)).get(event.key);
    if (event.key === "Escape") this.select(-1);
    if (wanted === undefined) return;
    event.preventDefault();
    const place = Math.max(0, Math.min(wanted, last));
    const top = place * ROW_HEIGHT;
    this.grid.scrollTop = Math.min(top, Math.max(this.grid.scrollTop, top + 2 * ROW_HEIGHT - height));
    this.select(place);
  }

  /** Ascending, then descending, then as the server sent them. The selected row stays selected. @param {number} column */
  sort(column) {
    const order = { none: "ascending", ascending: "descending" }[this.headers[column].ariaSort ?? "none"] ?? null;
    this.headers.forEach((header, other) => (header.ariaSort = other === column ? order : null));
    const selected = this.rows[this.selected];
    this.rows = order ? sorted(this.unsorted, column, order === "ascending" ? 1 : -1) : this.unsorted;
    this.grid.scrollTop = 0;
    this.drawn.clear();
    fill(this.body);
    this.select(this.rows.indexOf(selected));
  }
}
