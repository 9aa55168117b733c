// One PAdES signature over the whole file, and any time stamp on it (RFC 5652 and RFC 3161).
// No signature covers its own wrapping, so that is written again here, and must be the same.

import { asHex, digestOf, fromHex } from "./bytes.js";
import { OCTETS, SEQUENCE, SET, TAGGED, der, derInteger, oid, readDer } from "./der.js";
import { insist } from "./faults.js";
import { HASHES, hashAsWritten, hashNamed, mechanismOf, publicCertificate } from "./keys.js";

const [DATA, SIGNED_DATA] = [oid("1.2.840.113549.1.7.1"), oid("1.2.840.113549.1.7.2")];
const [CONTENT_TYPE, MESSAGE_DIGEST] = [oid("1.2.840.113549.1.9.3"), oid("1.2.840.113549.1.9.4")];
const [STAMP, STAMP_INFO] = [oid("1.2.840.113549.1.9.16.2.14"), oid("1.2.840.113549.1.9.16.1.4")];
const FOR_STAMPS = oid("1.3.6.1.5.5.7.3.8");
const CHANGED = "The file was changed after it was signed.";

/** The signer's fingerprint, and the stamp's time or null. Whose key it is, is not judged. */
export async function signatureOf(pdf) {
  const signature = pdf.root.AcroForm?.Fields[0].V;
  insist(signature, "The file is not signed. A scan or a printed copy cannot be checked.");
  const [start, gapStart, gapEnd, rest] = signature.ByteRange;
  insist(gapEnd + rest <= pdf.bytes.length, "The file is cut short. Ask for it again.");
  insist(
    start === 0 && gapEnd + rest === pdf.bytes.length,
    "The signature does not cover the whole file: something was added after signing.",
  );
  const gap = pdf.bytes.slice(gapStart, gapEnd);
  const signed = await opened(readDer(fromHex(gap.slice(1, -1))));
  await holdTo(signed, DATA, pdf.bytes.slice(0, gapStart) + pdf.bytes.slice(gapEnd));
  const stamp = signed.unsigned && (await stampOn(signed));
  const digits = asHex(wrapped(signed, der(SEQUENCE, DATA), stamp?.written)).toUpperCase();
  insist(gap === `<${digits.padEnd(gap.length - 2, "0")}>`, CHANGED);

  // The signed part lists the certificates that lie outside it. Release 1.0.0 listed none.
  const [signers, stampers] = [pdf.root.PycnolabSigners, pdf.root.PycnolabStampers];
  const fingerprints = signed.chain.map((each) => each.fingerprint).sort();
  insist(signers === undefined || signers === fingerprints.join(" "), CHANGED);
  insist(Boolean(stamp) === Boolean(stampers), CHANGED);
  insist(
    !stamp || stamp.others.every((each) => stampers.split(" ").includes(each.fingerprint)),
    CHANGED,
  );
  return { fingerprint: signed.own.fingerprint, stampedAt: stamp?.time ?? null };
}

async function opened(contentInfo) {
  const [, , content, certificates, signers] = contentInfo.parts[1].parts[0].parts;
  const [, named, digest, attributes, given, signature, unsigned] = signers.parts[0].parts;
  const chain = await Promise.all(certificates.parts.map(publicCertificate));
  const own = chain.find((each) => each.named === named.bytes);
  insist(own, CHANGED);
  const hash = hashNamed(digest);
  const mechanism = mechanismOf(own, given, hash);
  return {
    content,
    chain,
    own,
    hash,
    attributes,
    mechanism,
    signature: signature.content,
    unsigned,
  };
}

async function holdTo({ attributes, hash, mechanism, signature }, type, bytes) {
  const states = (name, value) =>
    attributes.parts.some((each) => each.bytes === der(SEQUENCE, name, der(SET, value)));
  const digest = der(OCTETS, await digestOf(hash.name, bytes));
  insist(states(CONTENT_TYPE, type) && states(MESSAGE_DIGEST, digest), CHANGED);
  insist(await mechanism.holds(signature, der(SET, attributes.content)), CHANGED);
}

async function stampOn(signed) {
  const stamp = await opened(signed.unsigned.parts[0].parts[1].parts[0]);
  const info = stamp.content.parts[1].parts[0].content;
  await holdTo(stamp, STAMP_INFO, info);
  const [, , imprint, , time] = readDer(info).parts;
  const [algorithm, digest] = imprint.parts;
  insist(digest.content === (await digestOf(hashNamed(algorithm).name, signed.signature)), CHANGED);
  // Its signed attributes hold a hash of the service's own certificate.
  const hashes = await Promise.all(HASHES.map((each) => digestOf(each.name, stamp.own.bytes)));
  insist(
    hashes.some((each) => stamp.attributes.content.includes(each)),
    CHANGED,
  );
  insist(stamp.own.extensions.includes(FOR_STAMPS), CHANGED);
  return {
    time: time.content.replace(/^(\d{4})(..)(..)(..)(..)(..).*/, "$1-$2-$3T$4:$5:$6Z"),
    others: stamp.chain.filter((each) => each !== stamp.own),
    written: wrapped(stamp, der(SEQUENCE, STAMP_INFO, der(TAGGED, der(OCTETS, info)))),
  };
}

function wrapped({ chain, own, hash, attributes, mechanism, signature }, content, stamp) {
  const signer = der(
    SEQUENCE,
    derInteger(1),
    own.named,
    hashAsWritten(hash),
    der(TAGGED, attributes.content),
    mechanism.written,
    der(OCTETS, signature),
    stamp ? der(TAGGED + 1, der(SEQUENCE, STAMP, der(SET, stamp))) : "",
  );
  const signedData = der(
    SEQUENCE,
    derInteger(content === der(SEQUENCE, DATA) ? 1 : 3),
    der(SET, hashAsWritten(hash)),
    content,
    der(TAGGED, ...chain.map((each) => each.bytes).sort()),
    der(SET, signer),
  );
  return der(SEQUENCE, SIGNED_DATA, der(TAGGED, signedData));
}
