// The parts of a page that follow the records. What their fields show is kept.

const shown = new Map();
const contentOf = (part) => part.innerHTML.replaceAll(/name="once" value="[^"]*"/g, "");
const fieldsOf = (part) => [...part.querySelectorAll("input:not([type=hidden]), select, button")];
const keyOf = ({ form, name }) => `${form?.getAttribute("action")} ${form?.dataset.of} ${name}`;

function replace(old, part) {
  const fields = new Map(fieldsOf(part).map((field) => [keyOf(field), field]));
  const focused = fieldsOf(old).find((field) => field === document.activeElement);
  for (const field of fieldsOf(old)) {
    const twin = fields.get(keyOf(field));
    const suggested = field.form?.dataset.of && field.selectedIndex === 0; // by the work list
    if (twin && field.name) twin.value = field.value; // a choice that has gone leaves a blank
    if (twin && suggested && !twin.value) twin.selectedIndex = 0;
  }
  old.replaceWith(part);
  if (focused) fields.get(keyOf(focused))?.focus({ preventScroll: true });
}

export function freshen(page) {
  for (const part of page.querySelectorAll("[data-fresh]")) {
    const old = document.getElementById(part.id);
    const content = contentOf(part);
    if (old && !old.querySelector("[role=alert]") && shown.get(part.id) !== content) {
      shown.set(part.id, content);
      replace(old, part);
    }
  }
}

for (const part of document.querySelectorAll("[data-fresh]")) shown.set(part.id, contentOf(part));
