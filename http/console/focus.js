// Keeps the keyboard's place.
//
// Invariant: when the control that has the focus is removed, hidden or disabled, the focus goes to the one that was
// drawn in its stead, or else to the nearest thing around it that is left. It never falls to the page.

const CONTROLS = "button, input, select, textarea, a[href], [tabindex]";

/** @typedef {{ control: HTMLElement, around: HTMLElement[] }} Spot */

/** @type {Spot | undefined} */
let last;
/** Where to return when a dialog closes. @type {Spot | undefined} */
let lastOnPage;

/** A control whose text can change says by `data-key` which it is. @param {HTMLElement} control */
const identity = (control) => control.dataset.key ?? `${control.tagName} ${control.id} ${control.textContent}`;

/** @param {HTMLElement} element */
const isUsable = (element) => element.checkVisibility() && !element.matches(":disabled");

/** Focuses what is no control, so that Tab goes on from there. @param {HTMLElement} element */
export function focusOn(element) {
  if (!element.matches(CONTROLS)) {
    element.tabIndex = -1;
    element.addEventListener("blur", () => element.removeAttribute("tabindex"), { once: true });
  }
  element.focus({ preventScroll: true });
}

function rescue() {
  const active = document.activeElement;
  if (!last || (active !== document.body && active !== last.control) || isUsable(last.control)) return;
  const hasLeftDialog = last.around.some((element) => element.matches("dialog:not([open])"));
  const { control, around } = (hasLeftDialog && lastOnPage) || last;
  const region = around.find(isUsable) ?? document.querySelector("main");
  if (!region) return;
  const controls = /** @type {NodeListOf<HTMLElement>} */ (region.querySelectorAll(CONTROLS));
  focusOn([...controls].find((other) => identity(other) === identity(control) && isUsable(other)) ?? region);
}

export function keepFocus() {
  addEventListener("focusin", ({ target }) => {
    if (!(target instanceof HTMLElement)) return;
    last = { control: target, around: [] };
    for (let up = target.parentElement; up && up !== document.body; up = up.parentElement) last.around.push(up);
    if (!target.closest("dialog")) lastOnPage = last;
  });
  // A click on the bare page gives the focus up on purpose.
  addEventListener("pointerdown", ({ target }) => {
    if (target instanceof Element && !target.closest(`${CONTROLS}, dialog`)) last = undefined;
  });
  const attributeFilter = ["hidden", "disabled", "open"];
  new MutationObserver(rescue).observe(document.body, { subtree: true, childList: true, attributeFilter });
}
