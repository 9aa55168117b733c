// Recalculates the cargo form during typing, and accepts rows pasted from a spreadsheet.
// The form also works without this script.

const form = document.querySelector("form.job");
const PAUSE_MS = 400;
const CONNECTION_TIMEOUT_MS = 10000;
const STORAGE_KEY = `cargo${location.search}`;
const PASTED_COLUMNS = ["tank", "certificate", "product", "density", "temperature", "volume", "free_water", "gauging"];
const SAVING_ACTIONS = ["save", "add", "closing"];
let timer;
let latestRequest = 0;
let isConnected = false;

function enteredValues() {
  const values = new URLSearchParams(new FormData(form));
  values.delete("password");
  return values;
}

// Returns the form as the server would show it. Nothing is stored.
async function checkedForm(values, action = "check") {
  values.set("then", action);
  const response = await fetch(form.action, { method: "POST", body: values });
  const checked = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("form.job");
  if (!checked) throw new Error("The login has expired.");
  for (const element of checked.querySelectorAll("[autofocus]")) element.autofocus = false;
  return checked;
}

// An unchanged element stays, because the user may be about to tap a button in it.
function copyContent(target, source) {
  if (source && target.innerHTML !== source.innerHTML) target.replaceChildren(...source.childNodes);
}

// The fields themselves are never replaced, because the user may be typing.
function updateField(field, checked) {
  const [label, newLabel] = [field.closest("label"), checked.closest("label")];
  for (const part of [".label", ".help"]) copyContent(label.querySelector(part), newLabel.querySelector(part));
  field.ariaInvalid = checked.ariaInvalid;
  field.inputMode = checked.inputMode;
}

async function recalculate(request, action) {
  const checked = await checkedForm(enteredValues(), action);
  if (request !== latestRequest) return;
  const [justifications, newJustifications] = [form, checked].map((root) => root.querySelector("#justifications"));
  const [digest, newDigest] = [form.elements.digest, checked.elements.digest];
  if (digest && newDigest && justifications.textContent === newJustifications.textContent) digest.value = newDigest.value;
  else justifications.replaceChildren(...newJustifications.childNodes);
  for (const element of form.querySelectorAll("[data-live]")) copyContent(element, checked.querySelector(`#${element.id}`));
  for (const field of form.querySelectorAll("label > [name]:not(#justifications *)")) {
    if (checked.elements[field.name]) updateField(field, checked.elements[field.name]);
  }
  for (const fold of form.querySelectorAll("details:has([role=alert])")) fold.open = true;
  form.classList.remove("outdated");
}

function scheduleRecalculation() {
  form.classList.add("outdated");
  clearTimeout(timer);
  timer = setTimeout((request) => recalculate(request).catch(() => {}), PAUSE_MS, ++latestRequest); // after a failure, the total stays marked as outdated
}

async function showValues(values) {
  latestRequest++;
  form.replaceChildren(...(await checkedForm(values)).childNodes);
  form.classList.remove("outdated");
}

// Without a connection, the browser would replace the entries with its own error page.
async function submitIfConnected(button) {
  const signal = AbortSignal.timeout(CONNECTION_TIMEOUT_MS);
  isConnected = await fetch("/api/health", { signal }).then(() => true, () => false);
  document.getElementById("not-sent").hidden = isConnected;
  if (isConnected) form.requestSubmit(button);
  isConnected = false;
}

form.addEventListener("input", ({ target }) => {
  if (!/^(answer-.*|reason|reviewer|password)$/.test(target.name)) scheduleRecalculation();
});

form.addEventListener("submit", (event) => {
  const button = event.submitter;
  const action = button?.value ?? "check";
  if (button?.dataset.certificate) {
    event.preventDefault();
    button.closest(".gauging").querySelector("[name^=certificate-]").value = button.dataset.certificate;
    scheduleRecalculation();
  } else if (isConnected) {
    clearTimeout(timer);
  } else if (SAVING_ACTIONS.includes(action)) {
    event.preventDefault();
    submitIfConnected(button);
  } else if (["", "check"].includes(action)) {
    // Calculating without a page load keeps the Back button working.
    event.preventDefault();
    clearTimeout(timer);
    const showResult = () => action || (form.querySelector("[role=alert]:not([hidden])") ?? document.getElementById("total")).scrollIntoView({ block: "center" });
    recalculate(++latestRequest, action).then(showResult, () => submitIfConnected(button));
  }
});

// Browsers do not cache this page, so the entries are restored after the Back button.
addEventListener("pagehide", () => sessionStorage.setItem(STORAGE_KEY, enteredValues()));
if (performance.getEntriesByType("navigation")[0]?.type === "back_forward" && sessionStorage.getItem(STORAGE_KEY)) {
  showValues(new URLSearchParams(sessionStorage.getItem(STORAGE_KEY))).catch(() => {});
}

form.addEventListener("paste", (event) => {
  const field = event.target;
  const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
  if (!field.closest(".gauging") || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  const reject = (message) => {
    field.setCustomValidity(message);
    field.reportValidity();
    field.setCustomValidity("");
  };
  const lines = text.split(/\r?\n/).map((line) => line.split("\t"));
  const [name, top] = field.name.split("-");
  const columns = PASTED_COLUMNS.includes(name) ? PASTED_COLUMNS.slice(PASTED_COLUMNS.indexOf(name)) : [name];
  if (Number(top) + lines.length > document.getElementById("gaugings").dataset.most || lines.some((line) => line.length > columns.length)) {
    reject("The pasted cells do not fit in the form, so nothing was pasted. Upload the spreadsheet instead.");
    return;
  }
  const values = enteredValues();
  for (const [down, line] of lines.entries()) {
    const position = Number(top) + down;
    if (!values.has(`key-${position}`)) values.set(`key-${position}`, crypto.getRandomValues(new Uint32Array(2)).join(""));
    for (const [across, value] of line.entries()) values.set(`${columns[across]}-${position}`, value);
  }
  showValues(values).catch(() => reject("The server did not answer, so nothing was pasted. Check the connection and your login."));
});
