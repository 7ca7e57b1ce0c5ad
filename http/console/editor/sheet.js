// A place to write SPARQL: a transparent textarea over a coloured mirror of its text.
//
// Invariant: both lay their text out alike. The browser keeps doing selection, undo and input methods.

import { find } from "../dom.js";
import { lineElement, styledLines } from "./highlight.js";

/** @param {string} selector Of the element that holds the two. */
export function sheet(selector) {
  const input = find(`${selector} textarea`, HTMLTextAreaElement);
  const mirror = find(`${selector} .mirror`, HTMLElement);

  /** What each line of the mirror shows, so that typing redraws only those that change. @type {string[]} */
  let drawn = [];

  /** @param {number} [fault] */
  function draw(fault) {
    const lines = styledLines(input.value, fault);
    const keys = lines.map((line) => JSON.stringify(line));
    keys.forEach((key, place) => {
      if (place >= drawn.length) mirror.append(lineElement(lines[place]));
      else if (key !== drawn[place]) mirror.children[place].replaceWith(lineElement(lines[place]));
    });
    while (mirror.children.length > keys.length) mirror.lastElementChild?.remove();
    drawn = keys;
    input.ariaInvalid = String(fault !== undefined);
  }

  /** @param {string} text */
  function setText(text) {
    input.value = text;
    input.setSelectionRange(0, 0);
    input.dispatchEvent(new Event("input"));
  }

  /** An edit that can be undone. @param {number} start @param {number} end @param {string} text */
  function replace(start, end, text) {
    input.focus();
    input.setSelectionRange(start, end);
    // Only this call adds to the browser's undo history.
    document.execCommand("insertText", false, text);
  }

  /** Both count from 1, and columns count characters, not UTF-16 units. @param {number} line @param {number} column */
  function markFault(line, column) {
    const lines = input.value.split("\n");
    const before = [...lines.slice(0, line - 1), [...(lines[line - 1] ?? "")].slice(0, column - 1).join("")];
    const offset = before.join("\n").length;
    draw(offset);
    input.setSelectionRange(offset, offset);
    mirror.querySelector(".fault")?.scrollIntoView({ block: "nearest" });
  }

  /** Where the character at an offset is in the window. @param {number} offset */
  function boxAt(offset) {
    const before = input.value.slice(0, offset).split("\n");
    const line = mirror.children[before.length - 1];
    const texts = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
    let rest = before[before.length - 1].length;
    for (let text = texts.nextNode(); text instanceof Text; text = texts.nextNode()) {
      if (rest <= text.length) {
        const range = new Range();
        range.setStart(text, rest);
        range.setEnd(text, Math.min(rest + 1, text.length));
        return range.getBoundingClientRect();
      }
      rest -= text.length;
    }
    return line.getBoundingClientRect();
  }

  /** A new line keeps the indentation, and deepens it after a brace. @param {InputEvent} event */
  function indent(event) {
    if (event.inputType !== "insertLineBreak") return;
    const { value, selectionStart, selectionEnd } = input;
    const line = value.slice(0, selectionStart).split("\n").pop() ?? "";
    const indentation = (/^[ \t]*/.exec(line)?.[0] ?? "") + (line.trimEnd().endsWith("{") ? "  " : "");
    if (!indentation) return;
    event.preventDefault();
    replace(selectionStart, selectionEnd, `\n${indentation}`);
  }

  input.addEventListener("input", () => draw());
  input.addEventListener("beforeinput", indent);
  draw();
  return { input, setText, replace, markFault, boxAt };
}
