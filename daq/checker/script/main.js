// Taking a file, chosen or dropped, and showing only the verdict on the latest.

import { fromBuffer } from "./bytes.js";
import { check } from "./check.js";
import { CONSTANTS } from "./constants.js";
import { element } from "./elements.js";
import { Fault, insist } from "./faults.js";
import { inEights, showFailure, showVerified } from "./show.js";

const LARGEST_BYTES = 50 * 2 ** 20;
const [chooser, answer] = [document.querySelector("input"), document.getElementById("answer")];
let latest = null;

async function verdictOn(file) {
  try {
    insist(
      crypto.subtle && window.DecompressionStream,
      "This browser cannot check it here. Save this page, and open it in a browser of 2023 or later.",
    );
    insist(file.size <= LARGEST_BYTES, "The file is far larger than a certificate.");
    return showVerified(file.name, await check(fromBuffer(await file.arrayBuffer())));
  } catch (error) {
    return showFailure(
      file.name,
      error instanceof Fault ? error.message : `It cannot be worked out again: ${error.message}`,
    );
  }
}

async function take(files) {
  const turn = (latest = Symbol());
  const isOne = files.length === 1;
  answer.replaceChildren(
    element(
      "p",
      isOne ? `Checking ${files[0].name}…` : "Nothing was checked. Give one PDF at a time.",
    ),
  );
  const shown = isOne && (await verdictOn(files[0]));
  if (shown && turn === latest) answer.replaceChildren(...shown);
}

chooser.addEventListener("change", () => {
  const files = [...chooser.files];
  chooser.value = ""; // so that the same file, saved anew, is checked anew
  take(files);
});
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  take([...event.dataTransfer.files]);
});
document
  .getElementById("keys")
  .append(...CONSTANTS.keys.map((each) => element("li", element("code", inEights(each)))));
