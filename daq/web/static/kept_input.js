// Keeps unsaved input when a scan leaves the page, and restores it when its form is next shown.

const PREFIX = "kept ";
const FIELDS = "input[name]:not([type=hidden], [type=password], [type=file], #scan), select[name], textarea[name]";

const isToggle = (field) => ["checkbox", "radio"].includes(field.type);

export const stateOf = (field) => (isToggle(field) ? field.checked : field.value);

export function setState(field, state) {
  if (field.type === "file" || stateOf(field) === state) return;
  field[isToggle(field) ? "checked" : "value"] = state;
  for (const name of ["input", "change"]) field.dispatchEvent(new Event(name, { bubbles: true }));
}

// The hidden fields say which record and which step a form is for.
export function keyOf(field) {
  const hidden = [...(field.form?.querySelectorAll("[type=hidden]:not([name=once])") ?? [])];
  const parts = hidden.map(({ name, value }) => [name, value]);
  return JSON.stringify([field.form?.getAttribute("action"), parts, field.name, isToggle(field) && field.value]);
}

export const fieldWithKey = (key) => [...document.querySelectorAll(FIELDS)].find((field) => keyOf(field) === key);

function isUnsaved(field) {
  if (field.form?.querySelector("[role=alert]")) return true; // a rejected form shows what was sent
  if (field.options) return field.selectedIndex !== Math.max([...field.options].findIndex((option) => option.defaultSelected), 0);
  return stateOf(field) !== (isToggle(field) ? field.defaultChecked : field.defaultValue);
}

export function keepInput() {
  for (const field of [...document.querySelectorAll(FIELDS)].filter(isUnsaved)) {
    sessionStorage.setItem(PREFIX + keyOf(field), JSON.stringify(stateOf(field)));
  }
}

for (const field of document.querySelectorAll(FIELDS)) {
  const key = PREFIX + keyOf(field);
  const kept = sessionStorage.getItem(key);
  if (kept === null) continue;
  sessionStorage.removeItem(key);
  setState(field, JSON.parse(kept));
  field.closest("details")?.setAttribute("open", "");
}
