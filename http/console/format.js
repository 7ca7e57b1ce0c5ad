// Numbers and times as people read them.

/** @param {number} number */
export const grouped = (number) => number.toLocaleString("en");

/** @param {number} number @param {string} noun */
export const counted = (number, noun) => `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;

/** @param {number} number @param {boolean} isEstimate */
export const estimated = (number, isEstimate) => `${isEstimate ? "≈ " : ""}${grouped(number)}`;

/** @param {number} ms */
export function duration(ms) {
  if (ms >= 1000) return `${(ms / 1000).toFixed(1)} s`;
  return `${ms.toFixed(ms < 10 ? 2 : 0)} ms`;
}

/** @param {string} time In RFC 3339. */
export function age(time) {
  const minutes = Math.floor((Date.now() - Date.parse(time)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${counted(minutes, "minute")} ago`;
  if (minutes < 48 * 60) return `${counted(Math.floor(minutes / 60), "hour")} ago`;
  return `${counted(Math.floor(minutes / (24 * 60)), "day")} ago`;
}

/**
 * @param {string} text
 * @param {number} length
 * @param {number} head How much of the start is kept. By default it is little, since IRIs differ at their ends.
 */
export function clipped(text, length, head = Math.floor(length / 3)) {
  if (text.length <= length) return text;
  // A cut can leave half of a surrogate pair.
  return `${text.slice(0, head)}…${text.slice(text.length + head + 1 - length)}`.replace(/\p{Cs}/gu, "");
}

/** Cuts off the end, which suits words. @param {string} text @param {number} length */
export const truncated = (text, length) => clipped(text, length, length - 1);
