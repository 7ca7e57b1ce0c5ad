// How well a typed word matches a name and its label. This module does not touch the page.

/** From best to worst. */
export const [WHOLE, START, WORD_START, INSIDE] = [0, 1, 2, 3];

/** Also cuts `hasExactSynonym` and `HTTPServer` at their humps. @param {string} text */
function wordsOf(text) {
  const parted = text.replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, " ");
  return /** @type {string[]} */ (parted.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []);
}

/**
 * Letter case does not count, nor what stands between words, since a space would end the name: `hasPheno` finds "has
 * phenotype".
 * @param {string} typed Without its prefix.
 * @returns {(name: string, label?: string) => number | undefined} Takes a name without its prefix.
 */
export function matcher(typed) {
  const [lower, sought] = [typed.toLowerCase(), wordsOf(typed).join("")];
  return (name, label = "") => {
    if (name.toLowerCase().startsWith(lower)) return name.length === typed.length ? WHOLE : START;
    const holders = [name, label].filter((text) => sought && squashed(text).includes(sought)).map(wordsOf);
    if (holders.length === 0) return undefined;
    const starts = holders.some((words) => words.some((_, place) => words.slice(place).join("").startsWith(sought)));
    return starts ? WORD_START : INSIDE;
  };
}

/** @param {string} text */
const squashed = (text) => text.toLowerCase().replace(/[^\p{L}\p{M}\p{N}]+/gu, "");
