// Reads the server's event stream, updates the live displays, and sends a "live" event to other scripts.

const SILENCE_MS = 3000;

function showDisplays(instruments) {
  for (const display of document.querySelectorAll("[data-instrument]")) {
    const current = instruments.find(({ name }) => name === display.dataset.instrument);
    display.dataset.state = current?.blocked ? "blocked" : (current?.state ?? "disconnected");
    display.querySelector("[data-blocked]")?.toggleAttribute("hidden", Boolean(current && !current.blocked));
    for (const part of display.querySelectorAll("[data-part]")) {
      const text = current?.[part.dataset.part] ?? part.dataset.otherwise ?? "";
      if (part.textContent !== text) part.textContent = text;
    }
  }
}

let stream;
let lastMessageAt;

// A browser allows few connections to one server, so a hidden tab closes its connection.
function listen() {
  stream?.close();
  lastMessageAt = performance.now();
  if (document.hidden) return;
  stream = new EventSource("/live");
  stream.onmessage = ({ data }) => {
    const detail = JSON.parse(data);
    lastMessageAt = performance.now();
    document.getElementById("offline").hidden = true;
    document.getElementById("trouble").hidden = !detail.trouble;
    document.querySelector("#trouble span").textContent = detail.trouble;
    showDisplays(detail.instruments);
    document.dispatchEvent(new CustomEvent("live", { detail }));
  };
}

setInterval(() => {
  if (!document.hidden && performance.now() - lastMessageAt > SILENCE_MS) {
    document.getElementById("offline").hidden = false;
    showDisplays([]);
    listen();
  }
}, 250);
document.addEventListener("visibilitychange", listen);
listen();
