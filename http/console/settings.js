// The theme and the token.

import { token } from "./api.js";
import { find } from "./dom.js";

const dialog = find("#token-dialog", HTMLDialogElement);
const field = find("#token", HTMLInputElement);

export function askForToken() {
  field.value = token.get();
  dialog.returnValue = "";
  dialog.showModal();
}

/** @param {() => void} onChange */
export function offerToken(onChange) {
  const button = find("#token-button", HTMLButtonElement);
  const label = () => (button.textContent = token.get() ? "Token ✓" : "Token");
  button.addEventListener("click", askForToken);
  dialog.addEventListener("close", () => {
    if (dialog.returnValue !== "save") return;
    token.set(field.value.trim());
    label();
    onChange();
  });
  label();
}

/** The theme is the system's, until the user picks the other one. */
export function offerThemes() {
  const button = find("#theme", HTMLButtonElement);
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  const system = () => (prefersDark.matches ? "dark" : "light");
  const current = () => localStorage.getItem("confed.theme") ?? system();
  const apply = () => {
    document.documentElement.dataset.theme = current();
    button.textContent = current() === "dark" ? "Light" : "Dark";
  };
  button.addEventListener("click", () => {
    const other = current() === "dark" ? "light" : "dark";
    if (other === system()) localStorage.removeItem("confed.theme");
    else localStorage.setItem("confed.theme", other);
    apply();
  });
  prefersDark.addEventListener("change", apply);
  apply();
}
