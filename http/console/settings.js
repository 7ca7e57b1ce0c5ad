// The theme and the token.

import { request, token } from "./api.js";
import { formDialog } from "./dialog.js";
import { find } from "./dom.js";
import { federation, reload } from "./federation.js";

/** What the button shows and what it says when pointed at, by the server's verdict on the token. */
const VERDICTS = {
  none: ["Token", ""],
  valid: ["Token ✓", "The server accepts this token"],
  wrong: ["Token ✗", "The server does not know this token"],
  unneeded: ["Token", "This server has no tokens, so it ignores this one"],
};

const field = find("#token", HTMLInputElement);
const openDialog = formDialog("#token-dialog", saveToken, reload);

export function askForToken() {
  field.value = token.get();
  openDialog();
}

/** A wrong token does not take the place of the one before. @param {import("./dialog.js").Job} job */
async function saveToken({ signal }) {
  const given = field.value.trim();
  if (given) {
    const headers = { authorization: `Bearer ${given}` };
    /** @type {import("./federation.js").Access} */
    const access = await (await request("access", "application/json", { headers, signal })).json();
    if (access.token === "wrong") throw new Error(`${VERDICTS.wrong[1]}.`);
  }
  token.set(given);
}

export function offerToken() {
  const button = find("#token-button", HTMLButtonElement);
  button.addEventListener("click", askForToken);
  federation.events.addEventListener("status", () => {
    const verdict = federation.access?.token ?? "none";
    [button.textContent, button.title] = VERDICTS[verdict];
    button.classList.toggle("bad", verdict === "wrong");
  });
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
