// The whole check of one file. It gives what was found, or throws why the file is not verified.

import { asUtf8 } from "./bytes.js";
import { recheckCalibration } from "./calibration.js";
import { recheckCertificate } from "./certificate.js";
import { CONSTANTS } from "./constants.js";
import { Fault, insist, known } from "./faults.js";
import { holdPages } from "./pages.js";
import { Pdf } from "./pdf.js";
import {
  calibrationPhrases,
  certificatePhrases,
  firstCertificatePhrases,
  reportPhrases,
} from "./phrases.js";
import { recheckReport } from "./report.js";
import { signatureOf } from "./signature.js";

const CLOCKS_MAY_DIFFER_MS = 20 * 60 * 1000;

// By the attachment's name, the format and its version. `kind` is also the key of what is stated.
const FORMATS = {
  "evidence.json pycnolab-certificate 1": {
    kind: "certificate",
    recheck: recheckCertificate,
    phrases: firstCertificatePhrases,
  },
  "evidence.json pycnolab-certificate 2": {
    kind: "certificate",
    recheck: recheckCertificate,
    phrases: certificatePhrases,
  },
  "calibration.json pycnolab-calibration 1": {
    kind: "calibration",
    recheck: recheckCalibration,
    phrases: calibrationPhrases,
  },
  "cargo.json pycnolab-quantity-report 1": {
    kind: "report",
    recheck: recheckReport,
    phrases: reportPhrases,
  },
};

/** A report may rest on another laboratory's certificate, whose key is then `anyKey`. */
export async function check(bytes, { anyKey = false } = {}) {
  const { pdf, signature } = await signedPdf(bytes);
  const isOurs = CONSTANTS.keys.includes(signature.fingerprint);
  insist(
    isOurs || anyKey,
    `It is signed, but not with a key that this checker holds: the key's fingerprint is ${signature.fingerprint}. ` +
      "If the laboratory has a new key, ask it for a new checker.",
  );
  insist(pdf.attachments.length === 1, "The file holds no evidence of a certificate or a report.");
  const [[name, attached]] = pdf.attachments;
  const evidence = JSON.parse(asUtf8(await pdf.contentOf(attached)));
  const format = `${name} ${evidence.format} ${JSON.stringify(evidence.version)}`;
  const { kind, recheck, phrases } = known(FORMATS, format, "format");
  const stated = evidence[kind];
  insist(
    stated.signer_fingerprint === signature.fingerprint,
    "The file is signed with another key than the one that it names.",
  );
  const { stampedAt } = signature;
  insist(
    !stampedAt ||
      Math.abs(Date.parse(stated.issued_at) - Date.parse(stampedAt)) <= CLOCKS_MAY_DIFFER_MS,
    `The file is dated ${stated.issued_at}, but its time stamp says ${stampedAt}.`,
  );
  const inside = await certificatesInside(kind === "report" ? evidence.certificates : {});
  const runs = recheck(evidence, new Map(inside.map(([key, each]) => [key, each.stated]))) ?? [];
  await holdPages(pdf, { ...phrases(evidence), watermark: stated.simulated });
  return {
    kind,
    stated,
    evidence,
    runs,
    signature,
    isOurs,
    inside: inside.map(([, each]) => each),
  };
}

async function signedPdf(bytes) {
  try {
    const pdf = new Pdf(bytes);
    return { pdf, signature: await signatureOf(pdf) };
  } catch (error) {
    throw error instanceof Fault
      ? error
      : new Fault("The file is damaged, or is not a signed PDF.");
  }
}

function certificatesInside(files) {
  const checked = async ([name, base64]) => {
    const found = await check(atob(base64), { anyKey: true }).catch((error) => {
      throw new Fault(`The certificate ${name} inside it is not verified. ${error.message}`);
    });
    insist(found.kind === "certificate", `${name}, inside it, is no certificate.`);
    return [name, found];
  };
  return Promise.all(Object.entries(files).map(checked));
}
