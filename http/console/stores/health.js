// How a store is doing, in a word.

import { federation } from "../federation.js";

/** @typedef {{ word: string, tone: "good" | "warn" | "bad" | "faint" }} Health */

/** The worst that is true of it. @param {import("../federation.js").Store} store @returns {Health} */
export function healthOf({ kind, problem, health, mirror, index }) {
  if (federation.trouble) return { word: "not known", tone: "faint" };
  if (problem) return { word: "broken file", tone: "bad" };
  // A mirror answers from its copy.
  if (health === "down") return { word: "down", tone: mirror?.copied ? "warn" : "bad" };
  if (mirror?.error) return { word: "copy failed", tone: "bad" };
  if (index.state === "failed") return { word: "index failed", tone: "warn" };
  if (index.state === "building") return { word: "indexing", tone: "warn" };
  if (kind === "local") return { word: "ready", tone: "good" };
  return health === "up" ? { word: "up", tone: "good" } : { word: "not asked yet", tone: "faint" };
}
