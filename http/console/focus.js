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
/** @type {Map<Element | null, HTMLElement>} */
const lastInView = new Map();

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
  focusOn(inStead(control, region) ?? region);
}

/** The control, or the one that was drawn in its stead. @param {HTMLElement} control @param {HTMLElement} region */
function inStead(control, region) {
  const controls = /** @type {NodeListOf<HTMLElement>} */ (region.querySelectorAll(CONTROLS));
  const same = [control, ...controls].filter((other) => identity(other) === identity(control));
  return same.find(isUsable);
}

/** Gives the focus back to where it was when the view was left. @param {HTMLElement} view */
export function returnTo(view) {
  const control = lastInView.get(view);
  const found = control && inStead(control, view);
  if (found) focusOn(found);
}

export function keepFocus() {
  addEventListener("focusin", ({ target }) => {
    if (!(target instanceof HTMLElement)) return;
    last = { control: target, around: [] };
    for (let up = target.parentElement; up && up !== document.body; up = up.parentElement) last.around.push(up);
    if (!target.closest("dialog")) lastOnPage = last;
    lastInView.set(target.closest("main > [role=tabpanel]"), target);
  });
  // A click on the bare page gives the focus up on purpose.
  addEventListener("pointerdown", ({ target }) => {
    if (target instanceof Element && !target.closest(`${CONTROLS}, dialog`)) last = undefined;
  });
  const attributeFilter = ["hidden", "disabled", "open"];
  new MutationObserver(rescue).observe(document.body, { subtree: true, childList: true, attributeFilter });
}
