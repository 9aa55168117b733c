// Counts down waiting times. At the end of a wait, highlights the card, changes the title and chimes.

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
    const remainingS = Math.ceil((card.waitEnds - Date.now()) / 1000);
    const time = `${Math.floor(remainingS / 60)}:${String(remainingS % 60).padStart(2, "0")}`;
    clock.textContent = remainingS > 0 ? `Wait ${time}` : "The waiting time has ended";
    card.classList.toggle("due", remainingS <= 0);
    if (remainingS <= 0) over.push(card.id);
    else if (!(soonest?.remainingS < remainingS)) soonest = { remainingS, text: `${Math.ceil(remainingS / 60)} min` };
  }
  const titlePrefix = over.length ? `● ${over.join(", ")}: the waiting time has ended` : soonest?.text;
  document.title = titlePrefix ? `${titlePrefix} · ${title}` : title;
}

// A hidden tab's intervals are slowed to one a minute, so each wait has an alarm of its own.
export function startTimer(card) {
  const waitMs = 1000 * card.dataset.wait;
  card.waitEnds = Date.now() + waitMs;
  clearTimeout(alarms.get(card.id));
  const ring = () => {
    tick();
    chime();
  };
  if (waitMs > 0) alarms.set(card.id, setTimeout(ring, waitMs + 50));
}

setInterval(tick, 250);
