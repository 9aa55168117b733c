// The server's stream: live displays here, and a "live" event for whatever else follows it.

const SILENCE_MS = 3000;

function showDisplays(instruments) {
  for (const display of document.querySelectorAll("[data-instrument]")) {
    const now = instruments.find(({ name }) => name === display.dataset.instrument);
    display.dataset.state = now?.blocked ? "blocked" : (now?.state ?? "disconnected");
    display.querySelector("[data-blocked]")?.toggleAttribute("hidden", Boolean(now && !now.blocked));
    for (const part of display.querySelectorAll("[data-part]")) {
      const words = now?.[part.dataset.part] ?? part.dataset.otherwise ?? "";
      if (part.textContent !== words) part.textContent = words;
    }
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
    const detail = JSON.parse(data);
    heardAt = performance.now();
    document.getElementById("offline").hidden = true;
    document.getElementById("trouble").hidden = !detail.trouble;
    document.querySelector("#trouble span").textContent = detail.trouble;
    showDisplays(detail.instruments);
    document.dispatchEvent(new CustomEvent("live", { detail }));
  };
}

setInterval(() => {
  if (!document.hidden && performance.now() - heardAt > SILENCE_MS) {
    document.getElementById("offline").hidden = false;
    showDisplays([]);
    listen();
  }
}, 250);
document.addEventListener("visibilitychange", listen);
listen();
