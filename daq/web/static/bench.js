// Live displays, countdowns, and steps that are done in place. Every form also works without it.

const cards = document.querySelector("[data-cards]");
const SILENCE_MS = 3000;

// What is typed into a step outlives a reload, until that step is done.
const draftKey = (field) => `${field.form.action} ${field.form.elements.turn.value} ${field.name}`;

function settle(card) {
  card.waitEnds = performance.now() + 1000 * card.dataset.wait;
  for (const field of card.querySelectorAll("input[type=text]")) {
    field.value = sessionStorage.getItem(draftKey(field)) ?? field.value;
  }
}

function focusOn(card) {
  const wanted = ["[data-reason] input", "[data-step] input[type=text]", "[data-step] button", "a.button", "a"];
  wanted.map((selector) => card.querySelector(selector)).find(Boolean).focus();
}

// The server's card takes the place of ours. Anything else is a page that must be seen whole.
async function fetchCard(url, options) {
  const answer = await fetch(url, { headers: { "X-Wants": "card" }, ...options });
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  const card = page.querySelector("body > [data-run]");
  if (!card) return location.reload();
  const old = document.getElementById(card.id);
  const focused = old?.contains(document.activeElement);
  const moved = old && ["turn", "open"].some((key) => old.dataset[key] !== card.dataset[key]);
  if (moved && "whole" in cards.dataset) {
    return location.replace(`/runs/${card.id}`);
  }
  old ? old.replaceWith(card) : cards.append(card);
  settle(card);
  if (focused) focusOn(card);
}

const underWay = new Set();

async function update(run, url, options) {
  if (underWay.has(run)) return;
  underWay.add(run);
  try {
    await fetchCard(url, options);
  } catch {
    document.getElementById(run)?.setAttribute("aria-busy", "false"); // the banner says why
  } finally {
    underWay.delete(run);
  }
}

function showDisplays(instruments) {
  for (const display of document.querySelectorAll("[data-instrument]")) {
    const now = instruments.find(({ name }) => name === display.dataset.instrument);
    display.dataset.state = now?.state ?? "disconnected";
    for (const part of display.querySelectorAll("[data-part]")) {
      const words = now?.[part.dataset.part] ?? part.dataset.otherwise ?? "";
      if (part.textContent !== words) part.textContent = words;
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
      if (meant.length === 1 && !(loaded && toWeigh.length > 1)) meant[0].requestSubmit();
    }
    wasLoaded.set(name, loaded);
  }
}

// Another tab, the API or a command may have started a run, or moved one on.
function followTurns(turns) {
  const shown = [...cards.querySelectorAll("[data-open]")].map((card) => card.id);
  for (const run of "whole" in cards.dataset ? shown : new Set([...shown, ...Object.keys(turns)])) {
    const turn = document.getElementById(run)?.dataset.turn ?? -1;
    if (!(run in turns) || turns[run] > turn) update(run, `/runs/${run}/card`);
  }
}

let stream;
let heardAt;

// A browser allows few connections to one server, so a hidden tab gives its own up.
function listen() {
  stream?.close();
  heardAt = performance.now();
  if (document.hidden) return;
  stream = new EventSource("/live");
  stream.onmessage = ({ data }) => {
    const { instruments, turns } = JSON.parse(data);
    heardAt = performance.now();
    document.getElementById("offline").hidden = true;
    showDisplays(instruments);
    followTurns(turns);
    noticeLoads(instruments);
  };
}

function tick() {
  if (!document.hidden && performance.now() - heardAt > SILENCE_MS) {
    document.getElementById("offline").hidden = false;
    showDisplays([]);
    listen();
  }
  for (const clock of cards.querySelectorAll("[data-clock]")) {
    const left = Math.ceil((clock.closest("[data-run]").waitEnds - performance.now()) / 1000);
    const time = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
    clock.textContent = left > 0 ? `Wait ${time}` : "The wait is over";
    clock.classList.toggle("over", left <= 0);
  }
}

cards.addEventListener("submit", (event) => {
  event.preventDefault();
  const card = event.target.closest("[data-run]");
  const body = new URLSearchParams(new FormData(event.target));
  if (!underWay.has(card.id)) card.setAttribute("aria-busy", "true");
  update(card.id, event.target.action, { method: "POST", body });
});
cards.addEventListener("input", ({ target }) => sessionStorage.setItem(draftKey(target), target.value));

// A double click or a held key must not fall on the button of the step after.
cards.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")) event.preventDefault();
});
cards.addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter") event.preventDefault();
});

cards.querySelectorAll("[data-run]").forEach(settle);
const first = document.getElementById(new URLSearchParams(location.search).get("run"));
if (!document.querySelector("[autofocus]")) {
  const card = first ?? cards.querySelector("[data-open]");
  if (card) focusOn(card);
}
document.addEventListener("visibilitychange", listen);
listen();
setInterval(tick, 250);
