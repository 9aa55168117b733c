// A running total, and rows pasted from a spreadsheet. The form also works without this.

const form = document.querySelector("[data-tanks]");
const bodies = [...form.querySelectorAll(".tanks tbody")];
const PAUSE_MS = 400;
let timer;
let asked = 0;

async function workOut(turn) {
  const answer = await fetch(form.action, { method: "POST", body: new URLSearchParams(new FormData(form)) });
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  if (turn !== asked) return;
  for (const id of ["total", "working"]) document.getElementById(id).replaceChildren(...page.getElementById(id).childNodes);
  form.classList.remove("outdated");
}

function changed() {
  form.classList.add("outdated");
  clearTimeout(timer);
  timer = setTimeout((turn) => workOut(turn).catch(() => {}), PAUSE_MS, ++asked); // it stays struck out
}

function haveRows(count) {
  for (const body of bodies) {
    while (body.rows.length < Math.min(count, form.dataset.tanks)) {
      const place = body.rows.length;
      const row = body.appendChild(body.rows[0].cloneNode(true));
      row.cells[0].textContent = place + 1;
      for (const field of row.querySelectorAll("input")) {
        field.value = "";
        field.name = field.name.replace(/\d+$/, place);
        field.ariaLabel = field.ariaLabel.replace(/\d+$/, place + 1);
      }
    }
  }
}

form.addEventListener("input", ({ target }) => {
  if (target.closest("tr")) haveRows(target.closest("tr").sectionRowIndex + 2);
  if (target.name !== "reference") changed();
});

form.addEventListener("paste", (event) => {
  const cell = event.target.closest("td");
  const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
  if (!cell || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  const lines = text.split(/\r?\n/).map((line) => line.split("\t"));
  const { sectionRowIndex: top, cells, parentElement: body } = cell.parentElement;
  const fits = top + lines.length <= form.dataset.tanks && lines.every((line) => cell.cellIndex + line.length <= cells.length);
  event.target.setCustomValidity(fits ? "" : "That is more than the table holds from here, so nothing was pasted. Use From a sheet.");
  event.target.reportValidity();
  event.target.setCustomValidity("");
  if (!fits) return;
  haveRows(top + lines.length + 1);
  lines.forEach((line, down) =>
    line.forEach((value, across) => (body.rows[top + down].cells[cell.cellIndex + across].firstElementChild.value = value)),
  );
  changed();
});
