// Tabs, as the WAI-ARIA pattern has them: one stop for Tab, and arrows between them.

import { find } from "./dom.js";

/**
 * @param {string} selector Of the tab list.
 * @param {(panel: string, click: Event) => void} onChoice Told the id of the panel that the user turns to.
 * @returns {(panel: string) => void} Shows a panel.
 */
export function tabs(selector, onChoice) {
  const buttons = [...find(selector, HTMLElement).querySelectorAll("button")];
  const panels = buttons.map((button) => button.getAttribute("aria-controls") ?? "");
  const show = (/** @type {string} */ panel) =>
    buttons.forEach((button, place) => {
      const isShown = panels[place] === panel;
      button.ariaSelected = String(isShown);
      button.tabIndex = isShown ? 0 : -1;
      find(`#${panels[place]}`, HTMLElement).hidden = !isShown;
    });
  buttons.forEach((button, place) => {
    button.addEventListener("click", (click) => {
      show(panels[place]);
      onChoice(panels[place], click);
    });
    button.addEventListener("keydown", ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      const next = step ? buttons.at((place + step) % buttons.length) : undefined;
      next?.focus();
      next?.click();
    });
  });
  show(panels[0]);
  return show;
}
