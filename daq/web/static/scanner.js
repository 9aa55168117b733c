// Recognises barcode scans. A scanner types wherever the focus is, and ends with Enter or Tab.
//
// Times are those of the key events, so a busy computer does not make a scan look slower.

import { fieldWithKey, keepInput, keyOf, setState, stateOf } from "./kept_input.js";

const MEAN_GAP_MS = 50; // a fast typist averages 80 ms
const LONGEST_GAP_MS = 300; // a wireless scanner may pause within a barcode
const SHORT_LENGTH = 3; // a typist can press fewer keys than this as fast as a scanner
const SECOND_TERMINATOR_MS = 100; // some scanners send Enter twice, or Tab and Enter
const IGNORED_KEYS = ["Shift", "CapsLock", "NumLock", "AltGraph", "Control", "Alt", "Dead"];
const TEXT_FIELD = "textarea, input:not([type=checkbox], [type=radio], [type=file], [type=date])";
const SAMPLE_ID_FIELD = "#scan, [name=sample], [name=name], [type=search]";
const DECIMAL = /^[-+−]?\d*[.,]\d*$/;

let keys = []; // the characters since the last pause, each with the state of its field before it
let scannedAt = -Infinity;

// Returns the endings of `keys` that were typed at a scanner's speed, the longest first.
function fastEndings(endedAt) {
  return keys.flatMap((first, index) => {
    const length = keys.length - index;
    const isSeparate = index === 0 || (length >= SHORT_LENGTH && first.at - keys[index - 1].at > MEAN_GAP_MS);
    const isFast = (endedAt - first.at) / length <= MEAN_GAP_MS;
    const text = keys.slice(index).map(({ key }) => key).join("");
    return isSeparate && isFast && text.trim() ? [{ ...first, text, isWhole: index === 0 }] : [];
  });
}

// The request is synchronous because the answer decides whether this key press takes effect.
function lookUp(text) {
  const request = new XMLHttpRequest();
  try {
    request.open("POST", "/scan/lookup", false);
    request.send(new URLSearchParams({ scan: text }));
    return JSON.parse(request.responseText);
  } catch {
    return {}; // the server cannot record anything either
  }
}

// Decides about fast text that is not a sample ID. Words and decimal numbers count as typed.
function isUnknownBarcode({ text, field, isWhole }) {
  if (!field.matches(TEXT_FIELD)) return isWhole && text.length >= SHORT_LENGTH && field.type !== "date";
  if (field.matches(SAMPLE_ID_FIELD) || field.type === "password") return false;
  if (!isWhole || text.length < SHORT_LENGTH || DECIMAL.test(text)) return false;
  if (field.inputMode === "decimal") return true;
  return field.matches("[name=reason], [name=comment], [name^=accept-], [name^=answer-]") && /^\S*\d\S*$/.test(text);
}

// Removes the barcode from the field that it fell into. A live update may have replaced the field.
function undo({ field, fieldKey, before }) {
  const scanField = document.getElementById("scan");
  const current = field.isConnected ? field : fieldWithKey(fieldKey);
  if (current?.matches("input, select, textarea")) setState(current, before);
  if (scanField) scanField.value = "";
  return current;
}

const element = (name, properties) => Object.assign(document.createElement(name), properties);

function openSample(text, run) {
  const card = run && document.getElementById(run);
  if (card) return card.dispatchEvent(new Event("scanned", { bubbles: true }));
  const form = element("form", { method: "post", action: "/scan", hidden: true });
  const isAtBench = document.querySelector("[data-cards], a[href='/'][aria-current]");
  const values = { scan: text, view_only: isAtBench ? "" : "yes" };
  keepInput();
  for (const [name, value] of Object.entries(values)) form.append(element("input", { type: "hidden", name, value }));
  document.body.append(form);
  form.submit();
}

// The text may have been typed after all, so the notice can put it back.
function reportUnknown(text, field, typed) {
  const notice = element("p", { id: "scan-notice", className: "note caution", role: "alert" });
  const restore = element("button", { type: "button", className: "plain", textContent: `Keep ${text} in the field` });
  restore.onclick = () => {
    setState(field, typed);
    field.focus();
    notice.remove();
  };
  notice.append(`A barcode was scanned, but no sample has the ID ${text}. Nothing was recorded. `, restore);
  (field.closest("form") ?? field).after(notice);
  notice.scrollIntoView({ block: "nearest" });
}

function handleTerminator(event) {
  const endings = fastEndings(event.timeStamp);
  keys = [];
  let found;
  const known = endings.find(({ text }) => {
    found = lookUp(text);
    return found.known;
  });
  const scan = known ?? endings.find(isUnknownBarcode);
  if (!scan) return;
  event.preventDefault();
  event.stopPropagation();
  scannedAt = event.timeStamp;
  document.getElementById("scan-notice")?.remove();
  const typed = stateOf(event.target);
  const field = undo(scan);
  if (!known && field?.matches(TEXT_FIELD)) reportUnknown(scan.text, field, typed);
  else openSample(scan.text, found.run);
}

function handleCharacter({ key, target: field, timeStamp: at }) {
  keys.push({ key, at, field, fieldKey: keyOf(field), before: stateOf(field) });
  if (key === " " || field.matches("input, select, textarea")) return;
  // Neither a space in the barcode nor the final Enter may press the button that has the focus.
  field.blur();
  document.getElementById("scan")?.focus();
  document.getElementById("scan")?.select();
}

function handleKey(event) {
  const { key, timeStamp: at } = event;
  if (!key || IGNORED_KEYS.includes(key)) return; // autofill sends events that have no key
  const isShortcut = (event.ctrlKey || event.metaKey || event.altKey) && !event.getModifierState("AltGraph");
  if (isShortcut || event.repeat || at - keys.at(-1)?.at > LONGEST_GAP_MS) keys = [];
  if (isShortcut || event.repeat) return;
  if (key.length === 1) handleCharacter(event);
  else if (!["Enter", "Tab"].includes(key)) keys = [];
  else if (keys.length) handleTerminator(event);
  else if (at - scannedAt < SECOND_TERMINATOR_MS) event.preventDefault();
}

document.addEventListener("keydown", handleKey, { capture: true });
for (const name of ["pointerdown", "paste"]) document.addEventListener(name, () => (keys = []));
