// Receive a selected or dropped file, and show the verdict on the latest file only.

import { fromBuffer } from "./bytes.js";
import { CONSTANTS } from "./constants.js";
import { showAddition, showFailure, showVerified } from "./display/verdict.js";
import { element } from "./display/elements.js";
import { AddedAfterSigning, VerificationError, ensure } from "./errors.js";
import { inGroupsOfEight } from "./text.js";
import { verifyDocument } from "./verify.js";

const LARGEST_BYTES = 50 * 2 ** 20;
const [fileInput, output] = [document.querySelector("input"), document.getElementById("answer")];
let latestRequest = null;

async function verdictOn(file) {
  try {
    ensure(
      crypto.subtle && window.DecompressionStream,
      "This browser cannot verify the file here. Save this page, and open it in a browser of 2023 or later.",
    );
    ensure(file.size <= LARGEST_BYTES, "The file is over 50 MiB, so it is not a signed document.");
    return showVerified(file.name, await verifyDocument(fromBuffer(await file.arrayBuffer())));
  } catch (error) {
    if (!(error instanceof AddedAfterSigning)) return showFailure(file.name, describe(error));
    return verifyDocument(error.original).then(
      () => showAddition(file.name, error.message, file.slice(0, error.original.length, "application/pdf")),
      (cause) => showFailure(file.name, `${error.message} ${describe(cause)}`),
    );
  }
}

function describe(error) {
  const prefix =
    error instanceof VerificationError ? "" : "The results cannot be recalculated from the PDF's attached data: ";
  return prefix + error.message;
}

async function receiveFiles(files) {
  const request = Symbol();
  latestRequest = request;
  const isOneFile = files.length === 1;
  output.replaceChildren(
    element(
      "p",
      isOneFile ? `Checking ${files[0].name}…` : "Nothing was checked. Select one PDF at a time.",
    ),
  );
  const verdict = isOneFile && (await verdictOn(files[0]));
  if (verdict && request === latestRequest) output.replaceChildren(...verdict);
}

fileInput.addEventListener("change", () => {
  const files = [...fileInput.files];
  fileInput.value = ""; // so that selecting the same file again checks it again
  receiveFiles(files);
});
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  receiveFiles([...event.dataTransfer.files]);
});
document
  .getElementById("keys")
  .append(...CONSTANTS.keys.map((key) => element("li", element("code", inGroupsOfEight(key)))));
