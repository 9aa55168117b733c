// Select the frozen reader of a document that release 1.0.0 or 1.1.0 signed.
//
// Those formats are verified partly by their wording, so this folder has its own copy of that wording
// and of the constants that those releases used. Never reword its sentences or change its constants:
// a document that a customer holds would no longer verify. Only its error messages may change.

import { checkCalibration } from "./calibration.js";
import { checkCertificate } from "./certificate.js";
import {
  calibrationText,
  certificate1Text,
  certificate2Text,
  reportText,
} from "./expected-text.js";
import { checkPages } from "./pages.js";
import { checkReport } from "./report.js";

// In these formats, the type of the document is also the key of its content.
const reader = (type, checkValues, expectedText) => (evidence) => ({
  type,
  content: evidence[type],
  embedded: type === "report" ? evidence.certificates : {},
  checkEvidence: (embedded) => checkValues(evidence, embedded).map((run) => run.forDisplay),
  checkPages: (pdf) =>
    checkPages(pdf, { ...expectedText(evidence), watermark: evidence[type].simulated }),
});

export const LEGACY_READERS = {
  "evidence.json pycnolab-certificate 1": reader("certificate", checkCertificate, certificate1Text),
  "evidence.json pycnolab-certificate 2": reader("certificate", checkCertificate, certificate2Text),
  "calibration.json pycnolab-calibration 1": reader(
    "calibration",
    checkCalibration,
    calibrationText,
  ),
  "cargo.json pycnolab-quantity-report 1": reader("report", checkReport, reportText),
};
