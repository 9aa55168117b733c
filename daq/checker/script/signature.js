// Verify one PAdES signature over the whole file, and any time stamp on it (RFC 5652 and RFC 3161).
// A signature does not cover its CMS structure, so the structure is encoded again and compared.

import { asHex, digestOf, fromHex } from "./bytes.js";
import { OCTETS, SEQUENCE, SET, TAGGED, der, derInteger, oid, readDer } from "./der.js";
import { ensure } from "./errors.js";
import { HASHES, encodeHash, findHash, mechanismOf, readCertificate } from "./keys.js";

const [DATA, SIGNED_DATA] = [oid("1.2.840.113549.1.7.1"), oid("1.2.840.113549.1.7.2")];
const [CONTENT_TYPE, MESSAGE_DIGEST] = [oid("1.2.840.113549.1.9.3"), oid("1.2.840.113549.1.9.4")];
const [STAMP, STAMP_INFO] = [oid("1.2.840.113549.1.9.16.2.14"), oid("1.2.840.113549.1.9.16.1.4")];
const FOR_STAMPS = oid("1.3.6.1.5.5.7.3.8");
const CHANGED = "The file was changed after it was signed.";

/** Return the signer's fingerprint and the stamp's time, or null. The caller judges the key. */
export async function verifySignature(pdf) {
  const signature = pdf.root.AcroForm?.Fields[0].V;
  ensure(signature, "The file is not signed. A scan or a printed copy cannot be checked.");
  const [start, gapStart, gapEnd, rest] = signature.ByteRange;
  ensure(gapEnd + rest <= pdf.bytes.length, "The file is incomplete. Ask the sender for another copy.");
  ensure(
    start === 0 && gapEnd + rest === pdf.bytes.length,
    "The signature does not cover the whole file: something was added after signing.",
  );
  const gap = pdf.bytes.slice(gapStart, gapEnd);
  const signed = await readSignedData(readDer(fromHex(gap.slice(1, -1))));
  await checkSignedData(signed, DATA, pdf.bytes.slice(0, gapStart) + pdf.bytes.slice(gapEnd));
  const stamp = signed.unsigned && (await verifyTimeStamp(signed));
  const digits = asHex(
    encodeSignedData(signed, der(SEQUENCE, DATA), stamp?.encoding),
  ).toUpperCase();
  ensure(gap === `<${digits.padEnd(gap.length - 2, "0")}>`, CHANGED);

  // The signed part lists the certificates that lie outside it. Release 1.0.0 listed none.
  const [signers, stampers] = [pdf.root.PycnolabSigners, pdf.root.PycnolabStampers];
  const fingerprints = signed.chain.map((certificate) => certificate.fingerprint).sort();
  ensure(signers === undefined || signers === fingerprints.join(" "), CHANGED);
  ensure(Boolean(stamp) === Boolean(stampers), CHANGED);
  ensure(
    !stamp ||
      stamp.others.every((certificate) => stampers.split(" ").includes(certificate.fingerprint)),
    CHANGED,
  );
  return { fingerprint: signed.signerCertificate.fingerprint, stampedAt: stamp?.time ?? null };
}

async function readSignedData(contentInfo) {
  const [, , content, certificates, signers] = contentInfo.parts[1].parts[0].parts;
  const [, issuerAndSerial, digest, attributes, algorithm, signature, unsigned] =
    signers.parts[0].parts;
  const chain = await Promise.all(certificates.parts.map(readCertificate));
  const signerCertificate = chain.find(
    (certificate) => certificate.issuerAndSerial === issuerAndSerial.bytes,
  );
  ensure(signerCertificate, CHANGED);
  const hash = findHash(digest);
  const mechanism = mechanismOf(signerCertificate, algorithm, hash);
  return {
    content,
    chain,
    signerCertificate,
    hash,
    attributes,
    mechanism,
    signature: signature.content,
    unsigned,
  };
}

async function checkSignedData({ attributes, hash, mechanism, signature }, type, bytes) {
  const hasAttribute = (name, value) =>
    attributes.parts.some((attribute) => attribute.bytes === der(SEQUENCE, name, der(SET, value)));
  const digest = der(OCTETS, await digestOf(hash.name, bytes));
  ensure(hasAttribute(CONTENT_TYPE, type) && hasAttribute(MESSAGE_DIGEST, digest), CHANGED);
  ensure(await mechanism.verify(signature, der(SET, attributes.content)), CHANGED);
}

async function verifyTimeStamp(signed) {
  const stamp = await readSignedData(signed.unsigned.parts[0].parts[1].parts[0]);
  const info = stamp.content.parts[1].parts[0].content;
  await checkSignedData(stamp, STAMP_INFO, info);
  const [, , imprint, , time] = readDer(info).parts;
  const [algorithm, digest] = imprint.parts;
  ensure(digest.content === (await digestOf(findHash(algorithm).name, signed.signature)), CHANGED);
  // The stamp's signed attributes hold a hash of the service's certificate.
  const hashes = await Promise.all(
    HASHES.map((hash) => digestOf(hash.name, stamp.signerCertificate.bytes)),
  );
  ensure(
    hashes.some((hash) => stamp.attributes.content.includes(hash)),
    CHANGED,
  );
  ensure(stamp.signerCertificate.extensions.includes(FOR_STAMPS), CHANGED);
  return {
    time: time.content.replace(/^(\d{4})(..)(..)(..)(..)(..).*/, "$1-$2-$3T$4:$5:$6Z"),
    others: stamp.chain.filter((certificate) => certificate !== stamp.signerCertificate),
    encoding: encodeSignedData(stamp, der(SEQUENCE, STAMP_INFO, der(TAGGED, der(OCTETS, info)))),
  };
}

function encodeSignedData(
  { chain, signerCertificate, hash, attributes, mechanism, signature },
  content,
  stamp,
) {
  const signer = der(
    SEQUENCE,
    derInteger(1),
    signerCertificate.issuerAndSerial,
    encodeHash(hash),
    der(TAGGED, attributes.content),
    mechanism.encoding,
    der(OCTETS, signature),
    stamp ? der(TAGGED + 1, der(SEQUENCE, STAMP, der(SET, stamp))) : "",
  );
  const signedData = der(
    SEQUENCE,
    derInteger(content === der(SEQUENCE, DATA) ? 1 : 3),
    der(SET, encodeHash(hash)),
    content,
    der(TAGGED, ...chain.map((certificate) => certificate.bytes).sort()),
    der(SET, signer),
  );
  return der(SEQUENCE, SIGNED_DATA, der(TAGGED, signedData));
}
