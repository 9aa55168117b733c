// Reads the server's event stream, updates the live displays, and sends a "live" event to other scripts.

const SILENCE_MS = 3000;

function showDisplays(instruments, stateWithoutData = "") {
  for (const display of document.querySelectorAll("[data-instrument]")) {
    const current = instruments.find(({ name }) => name === display.dataset.instrument);
    display.dataset.state = current?.blocked ? "blocked" : (current?.state ?? "stale");
    display.querySelector("[data-blocked]")?.toggleAttribute("hidden", Boolean(current && !current.blocked));
    for (const part of display.querySelectorAll("[data-part]")) {
      const otherwise = part.dataset.part === "words" ? stateWithoutData : part.dataset.otherwise;
      const text = current?.[part.dataset.part] ?? otherwise ?? "";
      if (part.textContent !== text) part.textContent = text;
    }
  }
}

let stream;
let lastMessageAt; // or the time of the last attempt to connect
let lastDataAt = 0;

// A browser allows few connections to one server, so a hidden tab closes its connection.
function listen() {
  stream?.close();
  lastMessageAt = performance.now();
  if (document.hidden) return;
  stream = new EventSource("/live");
  stream.onmessage = ({ data }) => {
    const detail = JSON.parse(data);
    lastMessageAt = lastDataAt = performance.now();
    showConnectionProblem(null);
    document.getElementById("settings-problem").hidden = !detail.settings_problem;
    document.querySelector("#settings-problem span").textContent = detail.settings_problem;
    showDisplays(detail.instruments);
    document.dispatchEvent(new CustomEvent("live", { detail }));
  };
}

function showConnectionProblem(banner) {
  for (const id of ["offline", "logged-out"]) document.getElementById(id).hidden = id !== banner;
}

// The event stream does not say why it failed, so an ordinary request finds the cause.
async function reportSilence() {
  const [askedAt, signal] = [performance.now(), AbortSignal.timeout(1000)];
  const response = await fetch("/api/instruments", { signal }).catch(() => null);
  if (lastDataAt > askedAt) return;
  const isLoggedOut = response?.status === 401;
  showConnectionProblem(isLoggedOut ? "logged-out" : "offline");
  showDisplays([], isLoggedOut ? "Login expired" : "No connection to the server");
}

setInterval(() => {
  if (!document.hidden && performance.now() - lastMessageAt > SILENCE_MS) {
    reportSilence();
    listen();
  }
}, 250);
document.addEventListener("visibilitychange", listen);
listen();
