// Steps that the tests of the stores and of the page around them share.

import { until } from "./harness.js";

export const card = (page, name) => page.locator(`#store-list [data-key="${name}"]`);
export const dialog = (page) => page.locator("dialog[open]");
export const press = (page, name) => dialog(page).getByRole("button", { name, exact: true }).click();

/** Waits until an element's text matches. */
export const reads = (locator, pattern) => until(async () => pattern.test((await locator.allTextContents()).join()));

/** Waits until a field has this text. */
export const holds = (field, text) => until(async () => (await field.inputValue()) === text);

export const storeNames = async (url) => (await (await fetch(`${url}/stores`)).json()).map(({ name }) => name);

export async function enterToken(page, token) {
  await page.locator("#token").fill(token);
  await page.keyboard.press("Enter");
  await page.locator("#token-dialog").waitFor({ state: "hidden" });
}
