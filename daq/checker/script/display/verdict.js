// Show the verdict on a file. If the file fails, nothing that it states is shown.

import { CONSTANTS } from "../constants.js";
import { showDocument } from "./documents.js";
import { bullets, dateAndTime, element } from "./elements.js";

const RECALCULATED = {
  certificate: "The density and its uncertainty follow from the signed readings.",
  calibration: "The calibration line and its result follow from the signed readings.",
  report: "The quantities follow from the signed gaugings and densities.",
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
    ),
  ];
}

export function showVerified(fileName, verified) {
  const { type, content, signature, embedded } = verified;
  const signer = element("bdi", CONSTANTS.lab ?? "this laboratory");
  const notChecked = [
    "Whether the laboratory has since withdrawn or replaced this document. Ask the laboratory.",
    "The parsing of the instruments' frames. The checker uses the value that is stored beside each frame. The program pycnolab parses the frames again.",
    type === "report" &&
      "Whether the gaugings, and any density or curve without a certificate, are true. They are as supplied.",
    ...embedded
      .filter((certificate) => !certificate.isKnownKey)
      .map(
        (certificate) =>
          `Who signed the embedded certificate ${certificate.content.number}. This checker does not have that key.`,
      ),
    signature.stampedAt && `Who issued the time stamp of ${dateAndTime(signature.stampedAt)}.`,
    "The pictures and the page layout, and words in scripts such as Arabic or Hebrew.",
    "The meaning of the printed labels. Compare the document with the values below.",
  ];
  return [
    verdictSection(
      "verified",
      element("h2", "Verified"),
      element("p.file", fileName),
      element(
        "p",
        "The document is signed with the key of ",
        signer,
        `, and has not changed since. ${RECALCULATED[type]}`,
      ),
      content.simulated &&
        element("p.alarm", "The readings are SIMULATED. The document describes nothing real."),
      element("h3", "Not checked"),
      bullets(notChecked),
    ),
    element("section", showDocument(verified)),
  ];
}
