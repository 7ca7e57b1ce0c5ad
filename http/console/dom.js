// Builds the page. Invariant: a string only ever becomes a text node or an attribute's value, never markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => void)>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes A function listens to the event of its name.
 * @param {Child[]} children
 */
function equip(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined && value !== false) element.setAttribute(name, String(value));
  }
  fill(element, ...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes, ...children) {
  return equip(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes, ...children) {
  return equip(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * Replaces the element's children with those that are present.
 * @param {Element} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => child || []));
}

/**
 * As `fill`, but a child that looks the same stays, and with it its listeners, its focus and what is selected in it.
 * @param {Element} element
 * @param {(Node | false | undefined)[]} children
 */
export function revise(element, ...children) {
  let next = element.firstChild;
  for (const child of children.flatMap((child) => child || [])) {
    let same = next;
    while (same && !same.isEqualNode(child)) same = same.nextSibling;
    if (same) {
      removeUpTo(same);
      next = same.nextSibling;
    } else element.insertBefore(child, next);
  }
  removeUpTo(null);

  /** @param {ChildNode | null} end */
  function removeUpTo(end) {
    while (next && next !== end) {
      const gone = next;
      next = next.nextSibling;
      gone.remove();
    }
  }
}

/**
 * @template {Element} E
 * @param {string} selector
 * @param {new () => E} type
 */
export function find(selector, type) {
  const element = document.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`the page has no ${type.name} at ${selector}`);
  return element;
}

/** A bar that is filled to a share between 0 and 1. @param {number} share */
export function meter(share) {
  const element = html("span", { class: "meter" });
  element.style.setProperty("--share", String(share || 0));
  return element;
}
