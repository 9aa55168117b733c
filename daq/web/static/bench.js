// Steps that are done in place. Every form also works without this.

import { freshen } from "./fresh.js";
import "./live.js";
import { startTimer } from "./timers.js";

const cards = document.querySelector("[data-cards]");
const whole = "whole" in cards.dataset; // the page of one run

// What is typed into a step outlives a reload, until that step is done.
const draftKey = (field) => `${field.form.action} ${field.form.elements.turn.value} ${field.name}`;
const DRAFTED = "form:not([data-leaves]) input[type=text]";

function settle(card) {
  startTimer(card);
  for (const field of card.querySelectorAll(DRAFTED)) {
    field.value = sessionStorage.getItem(draftKey(field)) ?? field.value;
  }
}

function focusOn(card) {
  const wanted = ["[data-reason] input", "[data-step] input[type=text]", "[data-step] button", ".aside input[type=text]", "a.button", "a"];
  wanted.map((selector) => card.querySelector(selector)).find(Boolean).focus();
}

async function fetchPage(url, options) {
  const answer = await fetch(url, options);
  return new DOMParser().parseFromString(await answer.text(), "text/html");
}

function show(card) {
  const old = document.getElementById(card.id);
  const focused = old?.contains(document.activeElement);
  const moved = old && ["turn", "open"].some((key) => old.dataset[key] !== card.dataset[key]);
  if (moved && whole) return location.replace(`/runs/${card.id}`);
  old ? old.replaceWith(card) : cards.append(card);
  settle(card);
  if (focused) focusOn(card);
}

const submitting = new Set(); // the runs that have a form under way
const latestRequest = new Map(); // by run; the answer to any earlier request is out of date

// Shows the server's card in place of ours. Any other answer is a page that must be seen whole.
async function update(run, url, options) {
  const request = Symbol();
  latestRequest.set(run, request);
  try {
    const page = await fetchPage(url, { headers: { "X-Wants": "card" }, ...options });
    if (latestRequest.get(run) !== request) return;
    const card = page.querySelector("body > [data-run]");
    card ? show(card) : location.reload();
  } catch {
    document.getElementById(run)?.setAttribute("aria-busy", "false"); // the banner says why
  } finally {
    if (latestRequest.get(run) === request) latestRequest.delete(run);
  }
}

function refresh(run) {
  if (!latestRequest.has(run)) update(run, `/runs/${run}/card`);
}

// Any reading taken after a failed step ends the message, whether or not this page saw the
// instrument while it was disconnected.
function noticeReturns(instruments) {
  for (const note of cards.querySelectorAll("[data-disconnected]")) {
    const { name, state, read_at } = instruments.find(({ name }) => name === note.dataset.disconnected) ?? {};
    if (["stable", "settling", "live"].includes(state) && Date.parse(read_at) > Date.parse(note.dataset.since)) {
      note.className = "note good";
      note.textContent = `The ${name} is back. Nothing was recorded, so do the step again.`;
      delete note.dataset.disconnected;
    }
  }
}

// A balance shows that a vessel was hung or lifted. If two runs could be meant, a person must say.
const LOADED_G = 1;
const wasLoaded = new Map();

function noticeLoads(instruments) {
  for (const { name, state, value, unit } of instruments) {
    if (unit !== "g" || !["stable", "settling"].includes(state)) continue;
    const loaded = value > LOADED_G;
    if (wasLoaded.get(name) === !loaded) {
      const forms = [...cards.querySelectorAll(`[data-when=${loaded ? "hung" : "lifted"}]`)];
      const meant = forms.filter((form) => form.dataset.balance === name);
      const toWeigh = [...cards.children].filter((card) => card.dataset.reads === name);
      // Only the balance's latest weighing can have its zero checked.
      const latest = meant.sort((a, b) => b.dataset.weighing - a.dataset.weighing)[0];
      if (!loaded || (meant.length === 1 && toWeigh.length <= 1)) latest?.requestSubmit();
    }
    wasLoaded.set(name, loaded);
  }
}

// Another tab, the API or a command may have started a run, or moved one on.
function followTurns({ turns, own }) {
  const shown = [...cards.querySelectorAll("[data-open]")].map((card) => card.id);
  for (const run of whole ? shown : new Set([...shown, ...own])) {
    const turn = document.getElementById(run)?.dataset.turn ?? -1;
    if (!(run in turns) || turns[run] > turn) refresh(run);
  }
}

// Any record may change the lists, or what a card says without moving its run on.
const PAUSE_MS = 1000;
let following = false;

async function followRecords(head) {
  if (following || latestRequest.size || head <= cards.dataset.head) return;
  following = true;
  try {
    const page = await fetchPage(whole ? `/runs/${cards.firstElementChild.id}` : "/?fresh=yes");
    freshen(page);
    for (const card of page.querySelectorAll("[data-run]")) {
      const old = document.getElementById(card.id)?.dataset;
      const newer = old && Number(card.dataset.head) > old.head && card.dataset.mark !== old.mark;
      if (newer && !latestRequest.has(card.id)) show(card);
    }
    // The bench page lists only open runs, and a later weighing ends a finished run's zero check.
    for (const card of cards.querySelectorAll("[data-run]:not([data-open]):has(.aside)")) {
      if (!whole && head > card.dataset.head) refresh(card.id);
    }
    cards.dataset.head = head;
  } catch {
    // the banner says why
  }
  setTimeout(() => (following = false), PAUSE_MS);
}

document.addEventListener("live", ({ detail }) => {
  followTurns(detail);
  noticeLoads(detail.instruments);
  noticeReturns(detail.instruments);
  followRecords(detail.head);
});

cards.addEventListener("scanned", ({ target }) => {
  target.scrollIntoView({ block: "nearest" });
  focusOn(target);
});
cards.addEventListener("submit", async (event) => {
  if ("leaves" in event.target.dataset) return;
  event.preventDefault();
  const card = event.target.closest("[data-run]");
  const body = new URLSearchParams(new FormData(event.target));
  if (submitting.has(card.id)) return;
  submitting.add(card.id);
  card.setAttribute("aria-busy", "true");
  await update(card.id, event.target.action, { method: "POST", body });
  submitting.delete(card.id);
});
cards.addEventListener("input", ({ target }) => {
  if (target.matches(DRAFTED)) sessionStorage.setItem(draftKey(target), target.value);
});

// A double click or a held key must not fall on the button of the step after.
cards.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")) event.preventDefault();
});
cards.addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter") event.preventDefault();
});

cards.querySelectorAll("[data-run]").forEach(settle);
const first = document.getElementById(new URLSearchParams(location.search).get("run"));
if (!location.hash && !document.querySelector("[autofocus]")) {
  const card = first ?? cards.querySelector("[data-open]");
  if (card) focusOn(card);
}
