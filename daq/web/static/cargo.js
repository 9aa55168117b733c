// Recalculates the total during typing, and accepts rows pasted from a spreadsheet.
// The form also works without this script.

const form = document.querySelector("[data-tanks]");
const bodies = [...form.querySelectorAll(".tanks tbody")];
const PAUSE_MS = 400;
const DRAFT_KEY = `cargo${location.search}`;
let timer;
let latestRequest = 0;

function enteredValues() {
  const values = new URLSearchParams(new FormData(form));
  values.delete("password");
  return values;
}

async function recalculate(request) {
  const response = await fetch(form.action, { method: "POST", body: enteredValues() });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (request !== latestRequest) return;
  // The justification fields stay while their warnings are unchanged, because the user may be typing.
  const labelsOf = (root) => root.querySelector("#justifications").textContent;
  const digest = form.elements.digest;
  const keepsFields = digest && labelsOf(page) === labelsOf(form);
  if (keepsFields) digest.value = page.querySelector("[name=digest]").value;
  const fieldError = page.querySelector("#figures .field-error");
  for (const id of ["total", "working", ...(keepsFields ? [] : ["justifications"])]) {
    document.getElementById(id).replaceChildren(...page.getElementById(id).childNodes);
  }
  if (fieldError) document.getElementById("total").append(fieldError);
  form.classList.remove("outdated");
}

function scheduleRecalculation() {
  form.classList.add("outdated");
  clearTimeout(timer);
  timer = setTimeout((request) => recalculate(request).catch(() => {}), PAUSE_MS, ++latestRequest); // after a failure, the total stays marked as outdated
}

function ensureRowCount(count) {
  for (const body of bodies) {
    while (body.rows.length < Math.min(count, form.dataset.tanks)) {
      const rowIndex = body.rows.length;
      const row = body.appendChild(body.rows[0].cloneNode(true));
      row.cells[0].textContent = rowIndex + 1;
      for (const field of row.querySelectorAll("input")) {
        field.value = "";
        field.name = field.name.replace(/\d+$/, rowIndex);
        field.ariaLabel = field.ariaLabel.replace(/\d+$/, rowIndex + 1);
      }
    }
  }
}

form.addEventListener("input", ({ target }) => {
  if (target.closest("tr")) ensureRowCount(target.closest("tr").sectionRowIndex + 2);
  if (!/^(answer-.*|reason|reviewer|password)$/.test(target.name)) scheduleRecalculation();
});

// Calculating without a page load keeps the Back button working.
form.addEventListener("submit", (event) => {
  if (event.submitter?.name === "then") return;
  event.preventDefault();
  clearTimeout(timer);
  recalculate(++latestRequest).then(() => document.getElementById("total").scrollIntoView({ block: "nearest" }), () => form.submit());
});

// Browsers do not cache this page, so the entries are restored after the Back button.
addEventListener("pagehide", () => sessionStorage.setItem(DRAFT_KEY, enteredValues()));
if (performance.getEntriesByType("navigation")[0]?.type === "back_forward") {
  for (const [name, value] of new URLSearchParams(sessionStorage.getItem(DRAFT_KEY) ?? "")) {
    ensureRowCount(Number(name.match(/-(\d+)$/)?.[1] ?? 0) + 1);
    const field = form.elements[name];
    if (field && field.type !== "hidden") field.value = value;
  }
  scheduleRecalculation();
}

form.addEventListener("paste", (event) => {
  const cell = event.target.closest("td");
  const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
  if (!cell || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  const lines = text.split(/\r?\n/).map((line) => line.split("\t"));
  const { sectionRowIndex: top, cells, parentElement: body } = cell.parentElement;
  const fits = top + lines.length <= form.dataset.tanks && lines.every((line) => cell.cellIndex + line.length <= cells.length);
  event.target.setCustomValidity(fits ? "" : "The pasted cells do not fit in the table, so nothing was pasted. Upload the spreadsheet instead.");
  event.target.reportValidity();
  event.target.setCustomValidity("");
  if (!fits) return;
  ensureRowCount(top + lines.length + 1);
  for (const [down, line] of lines.entries()) {
    for (const [across, value] of line.entries()) {
      body.rows[top + down].cells[cell.cellIndex + across].firstElementChild.value = value;
    }
  }
  scheduleRecalculation();
});
