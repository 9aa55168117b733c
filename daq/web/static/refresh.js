// Refreshes the parts of a page that depend on the records, and keeps the values in their fields.

const shownContent = new Map();
const contentOf = (part) => part.innerHTML.replaceAll(/name="once" value="[^"]*"/g, "");
const fieldsOf = (part) => [...part.querySelectorAll("input:not([type=hidden]), select, button")];
const keyOf = ({ form, name }) => `${form?.getAttribute("action")} ${form?.dataset.of} ${name}`;

function replace(old, part) {
  const fields = new Map(fieldsOf(part).map((field) => [keyOf(field), field]));
  const focused = fieldsOf(old).find((field) => field === document.activeElement);
  for (const field of fieldsOf(old)) {
    const newField = fields.get(keyOf(field));
    const isSuggested = field.form?.dataset.of && field.selectedIndex === 0; // by the work list
    if (newField && field.name) newField.value = field.value; // blank if the option no longer exists
    if (newField && isSuggested && !newField.value) newField.selectedIndex = 0;
  }
  old.replaceWith(part);
  if (focused) fields.get(keyOf(focused))?.focus({ preventScroll: true });
}

export function refreshParts(page) {
  for (const part of page.querySelectorAll("[data-fresh]")) {
    const old = document.getElementById(part.id);
    const content = contentOf(part);
    if (old && !old.querySelector("[role=alert]") && shownContent.get(part.id) !== content) {
      shownContent.set(part.id, content);
      replace(old, part);
    }
  }
}

for (const part of document.querySelectorAll("[data-fresh]")) shownContent.set(part.id, contentOf(part));
