// A barcode scanner types wherever the focus is, and ends with Enter. That must do no step.

const KEY_GAP_MS = 50; // no hand is so quick
let burst = { at: -Infinity };

function toScanField(target) {
  const field = document.getElementById("scan");
  field ? field.focus() : target.blur();
  return field;
}

document.addEventListener("keydown", (event) => {
  const { key, target, timeStamp: at } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (at - burst.at > KEY_GAP_MS) burst = { text: "", before: target.value };
  burst.at = at;
  if (key.length === 1) burst.text += key;

  if (/^\S$/u.test(key) && !target.matches("input, select, textarea")) {
    toScanField(target)?.select();
  } else if (key === "Enter" && target.inputMode === "decimal" && /\p{L}../u.test(burst.text)) {
    event.preventDefault();
    target.value = burst.before;
    target.dispatchEvent(new Event("input", { bubbles: true }));
    const field = toScanField(target);
    if (field) {
      field.value = burst.text;
      field.form.requestSubmit();
    }
  }
});
