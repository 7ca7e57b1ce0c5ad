// The order of a sorted column. This module does not touch the page.
//
// Numbers come first, then instants, times of day, durations, all else by its text, and blank cells.
// That holds in both directions, so that `NA` never hides the largest number.
// A string counts as what it spells, since a table's cells are strings. A time without a zone is taken as UTC.

import { isNumber, NUMERAL, parseTerm, XSD } from "../sparql/terms.js";

/**
 * Keys of one `kind` go by `size`, which is quick but rounded, and then by `rest`, which is exact.
 * @typedef {{ kind: number, size: number, rest: string, unit?: string }} Key
 */

const [NUMBER, INSTANT, TIME, DURATION, TEXT] = [0, 1, 2, 3, 4];

const CLOCK = String.raw`(?<hour>\d\d):(?<minute>\d\d)(?::(?<second>\d\d)(?:\.(?<fraction>\d+))?)?`;
const ZONE = String.raw`(?:Z|(?<sign>[+-])(?<zoneHour>\d\d):(?<zoneMinute>\d\d))?`;
const MOMENTS = [
  {
    kind: INSTANT,
    pattern: new RegExp(String.raw`^(?<year>-?\d{4,})(?:-(?<month>\d\d)(?:-(?<day>\d\d)(?:[T ]${CLOCK})?)?)?${ZONE}$`),
  },
  { kind: TIME, pattern: new RegExp(`^${CLOCK}${ZONE}$`) },
];
/** As in `1,25`, `1.5%` and `0.5 mg/l`. */
const QUANTITY = /^([+-]?\d+(?:[.,]\d+)?)\s*([%°\p{L}/]*)$/u;
const PERIOD = /^(-?)P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/;
/** In seconds, for each part of a duration. Years and months are of average length. */
const UNITS = [31_556_952, 2_629_746, 86_400, 3600, 60, 1];
/** After so many years the calendar repeats. */
const CYCLE = 400;

const collator = new Intl.Collator(undefined, { numeric: true });

/** @param {string[]} rows Lines of TSV. @param {number} column @param {1 | -1} sign @returns {string[]} */
export function sorted(rows, column, sign) {
  /** @type {(Key & { row: string })[]} */
  const keyed = [];
  const blanks = [];
  for (const row of rows) {
    const term = parseTerm(row.split("\t")[column]);
    if (term?.value.trim()) keyed.push({ row, ...keyOf(term) });
    else blanks.push(row);
  }
  keyed.sort((a, b) => a.kind - b.kind || sign * compare(a, b));
  return keyed.map(({ row }) => row).concat(blanks);
}

/** @param {import("../sparql/terms.js").Term} term @returns {Key} */
function keyOf(term) {
  const { kind, value, datatype = "" } = term;
  const text = { kind: TEXT, size: 0, rest: value };
  if (kind !== "literal") return text;
  const isString = datatype === "" || datatype === `${XSD}string`;
  if (isString ? NUMERAL.test(value) : isNumber(term)) return { kind: NUMBER, size: Number(value), rest: value };
  if (!isString && /^[+-]?INF$/.test(value)) {
    const rest = value.replace("INF", `1e${Number.MAX_SAFE_INTEGER}`);
    return { kind: NUMBER, size: Number(rest), rest };
  }
  const other = isString ? quantityKey : /duration$/i.test(datatype) ? durationKey : undefined;
  return momentKey(value) ?? other?.(value) ?? text;
}

/** @param {string} text @returns {Key | undefined} */
function quantityKey(text) {
  const [, numeral, unit] = QUANTITY.exec(text) ?? [];
  const rest = numeral?.replace(",", ".");
  return rest ? { kind: NUMBER, size: Number(rest), rest, unit } : undefined;
}

/** @param {string} text @returns {Key | undefined} */
function momentKey(text) {
  for (const { kind, pattern } of MOMENTS) {
    const parts = pattern.exec(text)?.groups;
    if (!parts) continue;
    const part = (/** @type {string} */ name, absent = 0) => Number(parts[name] ?? absent);
    const offset = (parts.sign === "-" ? -1 : 1) * (60 * part("zoneHour") + part("zoneMinute"));
    // `Date` knows only some years, so whole cycles are counted apart.
    const cycles = Math.floor(part("year") / CYCLE);
    const year = 2000 + part("year") - cycles * CYCLE;
    const ms = Date.UTC(year, part("month", 1) - 1, part("day", 1), part("hour"), part("minute") - offset);
    return { kind, size: cycles * CYCLE * UNITS[0] + ms / 1000 + part("second"), rest: `0.${parts.fraction ?? 0}` };
  }
}

/** @param {string} text @returns {Key | undefined} */
function durationKey(text) {
  const [whole, sign, ...parts] = PERIOD.exec(text) ?? [];
  const seconds = parts.reduce((sum, part, place) => sum + Number(part ?? 0) * UNITS[place], 0);
  return whole ? { kind: DURATION, size: sign ? -seconds : seconds, rest: "0" } : undefined;
}

/** Of one kind. @param {Key} a @param {Key} b */
function compare(a, b) {
  if (a.size !== b.size) return a.size < b.size ? -1 : 1;
  if (a.kind === TEXT) return collator.compare(a.rest, b.rest);
  const byUnit = a.unit === b.unit ? 0 : collator.compare(a.unit ?? "", b.unit ?? "");
  return (a.rest === b.rest ? 0 : compareNumerals(a.rest, b.rest)) || byUnit;
}

/** @param {string} first @param {string} second */
function compareNumerals(first, second) {
  const [a, b] = [scientific(first), scientific(second)];
  return (
    a.sign - b.sign || a.sign * (a.exponent - b.exponent || Number(a.digits > b.digits) - Number(a.digits < b.digits))
  );
}

/** As sign × 0.digits × 10^exponent, with no zero at either end of the digits. @param {string} numeral */
function scientific(numeral) {
  const [mantissa, power = "0"] = numeral.replace(/^[+-]/, "").split(/e/i);
  const [whole, fraction = ""] = mantissa.split(".");
  const digits = (whole + fraction).replace(/^0+/, "");
  const sign = digits === "" ? 0 : numeral.startsWith("-") ? -1 : 1;
  return { sign, exponent: Number(power) + digits.length - fraction.length, digits: digits.replace(/0+$/, "") };
}
