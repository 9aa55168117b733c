// Submits run steps without a page load, and keeps the run cards up to date.
// Every form also works without this script.

import { keyOf } from "./kept_input.js";
import "./live.js";
import { refreshParts } from "./refresh.js";
import { startTimer } from "./timers.js";

const cards = document.querySelector("[data-cards]");
const isRunPage = "whole" in cards.dataset;

// Text entered for a step is kept across a reload, until the step is done.
const draftKey = (field) => `${field.form.action} ${field.form.elements.turn.value} ${field.name}`;
const DRAFT_FIELDS = "form:not([data-leaves]) input[type=text]";

function initialiseCard(card) {
  startTimer(card);
  for (const field of card.querySelectorAll(DRAFT_FIELDS)) {
    // On a slow connection, a user can type before this script has loaded.
    if (field.value !== field.defaultValue) sessionStorage.setItem(draftKey(field), field.value);
    else field.value = sessionStorage.getItem(draftKey(field)) ?? field.value;
  }
}

function focusCard(card, options) {
  const selectors = ["[aria-invalid]", "[data-reason] input", "[data-step] input[type=text]", "[data-next] button", "[data-step] button", ".aside input[type=text]", "a.button", "a"];
  selectors.map((selector) => card.querySelector(selector)).find(Boolean).focus(options);
}

async function fetchPage(url, options) {
  const response = await fetch(url, options);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

function showCard(card) {
  const old = document.getElementById(card.id);
  const focused = old?.contains(document.activeElement);
  const hasAdvanced = old && ["turn", "open"].some((key) => old.dataset[key] !== card.dataset[key]);
  if (hasAdvanced && isRunPage) return location.replace(`/runs/${card.id}`);
  const typingIn = focused && !hasAdvanced && !submitting.has(card.id) ? document.activeElement : null;
  old ? old.replaceWith(card) : cards.append(card);
  initialiseCard(card);
  if (focused && !continueTyping(typingIn, card)) focusCard(card);
}

// Moves the cursor from a field of a replaced card to the same field of the new card.
function continueTyping(oldField, card) {
  if (!oldField?.matches("input[type=text]")) return false;
  const field = [...card.querySelectorAll("input[type=text]")].find((field) => keyOf(field) === keyOf(oldField));
  if (!field) return false;
  field.value = oldField.value;
  field.closest("details")?.setAttribute("open", "");
  field.focus();
  field.setSelectionRange(oldField.selectionStart, oldField.selectionEnd);
  return true;
}

const submitting = new Set(); // the runs whose form is being submitted
const latestRequest = new Map(); // by run; the response to an earlier request is out of date

// Replaces a card with the server's version. Reloads the page if the response is not a card.
// If the new card matches the selector `unless`, keeps the old card and returns true.
async function update(run, url, options, unless) {
  const request = Symbol();
  latestRequest.set(run, request);
  try {
    const page = await fetchPage(url, { headers: { "X-Wants": "card" }, ...options });
    if (latestRequest.get(run) !== request) return;
    const card = page.querySelector("body > [data-run]");
    if (unless && card?.matches(unless)) return true;
    card ? showCard(card) : location.reload();
  } catch {
    document.getElementById(run)?.setAttribute("aria-busy", "false"); // the offline banner reports the failure
  } finally {
    if (latestRequest.get(run) === request) latestRequest.delete(run);
  }
}

function refresh(run) {
  if (!latestRequest.has(run)) update(run, `/runs/${run}/card`);
}

// Any reading taken after a failed step ends the message, whether or not this page saw the
// instrument while it was disconnected.
function reportReconnections(instruments) {
  for (const note of cards.querySelectorAll("[data-disconnected]")) {
    const { name, state, read_at } = instruments.find(({ name }) => name === note.dataset.disconnected) ?? {};
    if (["stable", "settling", "live"].includes(state) && Date.parse(read_at) > Date.parse(note.dataset.since)) {
      note.className = "note good";
      note.textContent = `The instrument “${name}” is connected again. Nothing was recorded, so repeat the step.`;
      delete note.dataset.disconnected;
    }
  }
}

// Submits a step when a pycnometer is put on or taken off a balance, unless two runs could apply.
const LOADED_G = 1;
const wasLoaded = new Map();

function detectLoadChanges(instruments) {
  for (const { name, state, value, unit } of instruments) {
    if (unit !== "g" || !["stable", "settling"].includes(state)) continue;
    const loaded = value > LOADED_G;
    if (wasLoaded.get(name) === !loaded) {
      const forms = [...cards.querySelectorAll(`[data-when=${loaded ? "hung" : "lifted"}]`)];
      const candidates = forms.filter((form) => form.dataset.balance === name);
      const toWeigh = [...cards.children].filter((card) => card.dataset.reads === name);
      // Only the balance's latest weighing can have its zero checked.
      const latest = candidates.sort((a, b) => b.dataset.weighing - a.dataset.weighing)[0];
      if (!loaded || (candidates.length === 1 && toWeigh.length <= 1)) latest?.requestSubmit();
    }
    wasLoaded.set(name, loaded);
  }
}

// Another tab, the API or a command may have started a run, or performed a step.
function refreshAdvancedRuns({ turns, own }) {
  const shown = [...cards.querySelectorAll("[data-open]")].map((card) => card.id);
  for (const run of isRunPage ? shown : new Set([...shown, ...own])) {
    const turn = document.getElementById(run)?.dataset.turn ?? -1;
    if (!(run in turns) || turns[run] > turn) refresh(run);
  }
}

// Any new record can change the lists, or a card's content without advancing its run. The to-do
// list also changes while the server is rebuilding its status index.
const PAUSE_MS = 1000;
let isRefreshing = false;

async function refreshAfterNewRecords(head) {
  const isCurrent = head <= cards.dataset.head && !document.querySelector("[data-pending]");
  if (isRefreshing || latestRequest.size || isCurrent) return;
  isRefreshing = true;
  try {
    const page = await fetchPage(isRunPage ? `/runs/${cards.firstElementChild.id}` : "/?fresh=yes");
    refreshParts(page);
    for (const card of page.querySelectorAll("[data-run]")) {
      const old = document.getElementById(card.id)?.dataset;
      const newer = old && Number(card.dataset.head) > old.head && card.dataset.mark !== old.mark;
      if (newer && !latestRequest.has(card.id)) showCard(card);
    }
    // The bench page lists only open runs, and later work can end a finished run's actions.
    for (const card of cards.querySelectorAll("[data-run]:not([data-open]):has(form)")) {
      if (!isRunPage && head > card.dataset.head) refresh(card.id);
    }
    cards.dataset.head = head;
  } catch {
    // The offline banner reports the failure.
  }
  setTimeout(() => (isRefreshing = false), PAUSE_MS);
}

document.addEventListener("live", ({ detail }) => {
  refreshAdvancedRuns(detail);
  detectLoadChanges(detail.instruments);
  reportReconnections(detail.instruments);
  refreshAfterNewRecords(detail.head);
});

cards.addEventListener("scanned", ({ target }) => {
  target.scrollIntoView({ block: "nearest" });
  focusCard(target);
});

async function submit(form, unless) {
  const card = form.closest("[data-run]");
  const body = new URLSearchParams(new FormData(form));
  if (submitting.has(card.id)) return false;
  submitting.add(card.id);
  card.setAttribute("aria-busy", "true");
  const isKept = await update(card.id, form.action, { method: "POST", body }, unless);
  submitting.delete(card.id);
  return isKept;
}

// Postpones an event until a zero reading that is typed on its card has been recorded. If the zero
// check does not pass, the card shows the reason instead. Returns whether the event was postponed.
function recordZeroFirst(event, resume) {
  const field = event.target.closest("[data-run]").querySelector("[name=zero]");
  if (!field?.value.trim() || field.form === event.target) return false;
  event.preventDefault();
  submit(field.form, "[data-zero-passed]").then((hasPassed) => {
    if (!hasPassed) return;
    field.closest("[data-run]").setAttribute("aria-busy", "false");
    field.form.remove();
    resume();
  });
  return true;
}

cards.addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (recordZeroFirst(event, () => form.requestSubmit(submitter)) || "leaves" in form.dataset) return;
  event.preventDefault();
  submit(form);
});
cards.addEventListener("click", (event) => {
  const link = event.target.closest("[data-run] a[href]");
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) recordZeroFirst(event, () => link.click());
});
cards.addEventListener("input", ({ target }) => {
  if (target.matches(DRAFT_FIELDS)) sessionStorage.setItem(draftKey(target), target.value);
});

// A double click or a held key must not press the button of the next step.
cards.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")) event.preventDefault();
});
cards.addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter") event.preventDefault();
});

cards.querySelectorAll("[data-run]").forEach(initialiseCard);
const first = document.getElementById(new URLSearchParams(location.search).get("run"));
if (!location.hash && !document.querySelector("[autofocus]")) {
  const card = first ?? cards.querySelector("[data-open]");
  // Scrolling to the first open run would hide the urgent items above it.
  if (card) focusCard(card, { preventScroll: !first && Boolean(document.querySelector(".urgent")) });
}
