// Countdowns. When one ends, its card lights up, the tab's title says so, and a chime sounds.

const title = document.title;
const alarms = new Map();

function chime() {
  if (navigator.userActivation?.hasBeenActive === false) return; // the browser would refuse
  const audio = new AudioContext();
  const [tone, volume] = [audio.createOscillator(), audio.createGain()];
  tone.frequency.value = 880;
  volume.gain.setTargetAtTime(0, audio.currentTime, 0.25);
  tone.connect(volume).connect(audio.destination);
  tone.onended = () => audio.close();
  tone.start();
  tone.stop(audio.currentTime + 1.5);
}

function tick() {
  const over = [];
  let soonest;
  for (const clock of document.querySelectorAll("[data-clock]")) {
    const card = clock.closest("[data-run]");
    const left = Math.ceil((card.waitEnds - Date.now()) / 1000);
    const time = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
    clock.textContent = left > 0 ? `Wait ${time}` : "The wait is over";
    card.classList.toggle("due", left <= 0);
    if (left <= 0) over.push(card.id);
    else if (!(soonest?.left < left)) soonest = { left, words: `${Math.ceil(left / 60)} min` };
  }
  const news = over.length ? `● ${over.join(", ")}: the wait is over` : soonest?.words;
  document.title = news ? `${news} · ${title}` : title;
}

// A hidden tab's intervals are slowed to one a minute, so each wait has an alarm of its own.
export function startTimer(card) {
  const waitMs = 1000 * card.dataset.wait;
  card.waitEnds = Date.now() + waitMs;
  clearTimeout(alarms.get(card.id));
  if (waitMs > 0) alarms.set(card.id, setTimeout(() => (tick(), chime()), waitMs + 50));
}

setInterval(tick, 250);
