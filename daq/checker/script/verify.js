// Verify one file: its signature, its calculations and the text on its pages.

import { asUtf8 } from "./bytes.js";
import { CONSTANTS } from "./constants.js";
import { AddedAfterSigning, VerificationError, ensure, lookUp } from "./errors.js";
import { readFormat3 } from "./format3/reader.js";
import { LEGACY_READERS } from "./legacy/readers.js";
import { Pdf } from "./pdf.js";
import { verifySignature } from "./signature.js";

const CLOCKS_MAY_DIFFER_MS = 20 * 60 * 1000;
const BYTE_RANGE = /\/ByteRange\s*\[\s*0\s+(\d{1,10})\s+(\d{1,10})\s+(\d{1,10})\s*\]/g;
const MAX_BYTE_RANGES = 5;
const END_MARKER_BYTES = 1024; // PDF readers look for %%EOF this far from the end

// By the attachment's name, its format and its version. Each takes the evidence and returns:
// - `type`, `content` (what the document states) and `embedded` (certificates in base64, by name);
// - `assumptions`, if the document carries its own default uncertainties;
// - `checkEvidence(embeddedContents)`, which returns the runs to display;
// - `checkPages(pdf)`.
const READERS = { "evidence.json pycnolab-document 3": readFormat3, ...LEGACY_READERS };

/**
 * Return the verified document, or throw the reason why it is not verified. `anyKey` is for an
 * embedded certificate, which another laboratory may have signed.
 */
export async function verifyDocument(bytes, { anyKey = false } = {}) {
  const { pdf, signature } = await openSignedPdf(bytes);
  const { fingerprint, stampedAt } = signature;
  const isKnownKey = CONSTANTS.keys.includes(fingerprint);
  ensure(
    isKnownKey || anyKey,
    `This document is not from ${CONSTANTS.lab ?? "the laboratory that made this checker"}: it is signed with a key that this checker does not have. ` +
      "If the document is from another laboratory, use that laboratory's checker. " +
      `If this laboratory has a new signing key, ask the laboratory for a new checker. The fingerprint of the unknown key is ${fingerprint}.`,
  );
  ensure(pdf.attachments.length === 1, "The file is not a document from pycnolab: the file has no attached data to verify.");
  const [[fileName, stream]] = pdf.attachments;
  const evidence = JSON.parse(asUtf8(await pdf.contentOf(stream)));
  const format = `${fileName} ${evidence.format} ${JSON.stringify(evidence.version)}`;
  const reader = lookUp(READERS, format, "format")(evidence);
  const { type, content, assumptions } = reader;
  ensure(
    content.signer_fingerprint === fingerprint,
    "The file was signed with a different key from the key that is printed on the document.",
  );
  ensure(
    !stampedAt ||
      Math.abs(Date.parse(content.issued_at) - Date.parse(stampedAt)) <= CLOCKS_MAY_DIFFER_MS,
    `The document is dated ${content.issued_at}, but its time stamp is dated ${stampedAt}.`,
  );
  const embedded = await Promise.all(Object.entries(reader.embedded).map(verifyEmbedded));
  const runs = reader.checkEvidence(
    new Map(embedded.map((certificate) => [certificate.name, certificate.content])),
  );
  await reader.checkPages(pdf);
  return { type, content, assumptions, runs, signature, isKnownKey, embedded };
}

async function openSignedPdf(bytes) {
  try {
    return await openWholeFile(bytes);
  } catch (error) {
    await rejectLaterEdit(bytes);
    if (error instanceof VerificationError) throw error;
    throw new VerificationError("The file is damaged, or is not a signed PDF.");
  }
}

async function openWholeFile(bytes) {
  const pdf = new Pdf(bytes);
  return { pdf, signature: await verifySignature(pdf) };
}

/** Recognise a file that a PDF program extended or saved again. The file is not parsed. */
async function rejectLaterEdit(bytes) {
  const ranges = [...bytes.matchAll(BYTE_RANGE)]
    .slice(0, MAX_BYTE_RANGES)
    .map((match) => match.slice(1).map(Number));
  const ends = ranges
    .filter(([gapStart, gapEnd]) => bytes[gapStart] === "<" && bytes[gapEnd - 1] === ">")
    .map(([, gapEnd, rest]) => gapEnd + rest);
  for (const end of ends) {
    const original = bytes.slice(0, end);
    if (end < bytes.length && (await openWholeFile(original).catch(() => false)))
      throw new AddedAfterSigning(original);
  }
  const hasMoved = ranges.length > 0 && ends.length === 0;
  ensure(
    !(hasMoved && bytes.slice(-END_MARKER_BYTES).includes("%%EOF")),
    "The file was changed after it was signed, probably because a PDF program saved the file again. Ask the sender for the original file.",
  );
}

async function verifyEmbedded([name, base64]) {
  const certificate = await verifyDocument(atob(base64), { anyKey: true }).catch((error) => {
    throw new VerificationError(
      `The embedded certificate ${name} is not verified. ${error.message}`,
    );
  });
  ensure(
    certificate.type === "certificate",
    `The embedded document ${name} is not a test certificate.`,
  );
  return { ...certificate, name };
}
