// Show the verdict on a file. If the file fails, nothing that it states is shown.

import { CONSTANTS } from "../constants.js";
import { showDocument } from "./documents.js";
import { bullets, dateAndTime, element } from "./elements.js";

const RECALCULATED = {
  certificate: "Recalculation from the instrument readings gives the same density and uncertainty.",
  calibration: "Recalculation from the instrument readings gives the same calibration result.",
  method_verification: "Recalculation from the instrument readings gives the same precision and bias.",
  report: "Recalculation from the gaugings and densities gives the same quantities.",
};

function verdictSection(verdict, ...children) {
  const section = element("section", children);
  section.dataset.verdict = verdict;
  return section;
}

export function showFailure(fileName, problem) {
  return [
    verdictSection(
      "failed",
      element("h2", "Failed. Do not rely on this file."),
      element("p.file", fileName),
      element("p", problem),
      element(
        "p",
        "Ask the laboratory to send the original PDF. A scan, a printed copy, or a PDF that was saved again cannot be verified.",
      ),
    ),
  ];
}

/** Offer the intact original, a Blob, of a file to which something was added. */
export function showAddition(fileName, problem, original) {
  const link = Object.assign(element("a", "Save the original document"), {
    href: URL.createObjectURL(original),
    download: `${fileName.replace(/\.pdf$/i, "")}-original.pdf`,
  });
  return [
    verdictSection(
      "failed",
      element("h2", "Not verified. Use the original document."),
      element("p.file", fileName),
      element("p", problem),
      element(
        "p",
        "The file still contains the original document, unchanged. Save the original and verify it. Then use the original instead of this file.",
      ),
      element("p", link),
    ),
  ];
}

export function showVerified(fileName, verified) {
  const { type, content, signature, embedded } = verified;
  const signer = element("bdi", CONSTANTS.lab ?? "this laboratory");
  const notChecked = [
    "Whether the laboratory has since withdrawn or replaced this document. Ask the laboratory.",
    type !== "report" &&
      "Whether the sample was taken correctly, and whether the instruments were accurate. The checker uses the readings that the laboratory recorded.",
    type === "report" &&
      "Whether the gaugings are correct, or any density that has no test certificate. The checker uses the values that the surveyor entered.",
    ...embedded
      .filter((certificate) => !certificate.isKnownKey)
      .map(
        (certificate) =>
          `Who signed the attached test certificate ${certificate.content.number}. That certificate is not from this laboratory.`,
      ),
    signature.stampedAt && `Who issued the time stamp of ${dateAndTime(signature.stampedAt)}.`,
    "The pictures, the page layout, and the order of words in Arabic or Hebrew text.",
    "Whether each value is printed under the correct label. Compare your document with the values below.",
  ];
  return [
    verdictSection(
      "verified",
      element("h2", "Verified"),
      element("p.file", fileName),
      element(
        "ul",
        element("li", "The document is from ", signer, "."),
        element("li", "Nobody has changed the document since it was signed."),
        element("li", RECALCULATED[type]),
      ),
      content.simulated &&
        element("p.alarm", "The readings are SIMULATED. The document does not describe a real sample or cargo."),
      element("h3", "What the checker cannot confirm"),
      bullets(notChecked),
    ),
    element("section", showDocument(verified)),
  ];
}
