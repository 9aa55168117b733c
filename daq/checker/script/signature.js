// Verify one PAdES signature over the whole file, and any time stamp on it (RFC 5652 and RFC 3161).
// A signature does not cover its CMS structure, so the structure is encoded again and compared.

import { asHex, digestOf, fromHex } from "./bytes.js";
import { OCTETS, SEQUENCE, SET, TAGGED, der, derInteger, oid, readDer, readOctets } from "./der.js";
import { ensure } from "./errors.js";
import { HASHES, encodeHash, findHash, mechanismOf, readCertificate } from "./keys.js";

const [DATA, SIGNED_DATA] = [oid("1.2.840.113549.1.7.1"), oid("1.2.840.113549.1.7.2")];
const [CONTENT_TYPE, MESSAGE_DIGEST] = [oid("1.2.840.113549.1.9.3"), oid("1.2.840.113549.1.9.4")];
const [STAMP, STAMP_INFO] = [oid("1.2.840.113549.1.9.16.2.14"), oid("1.2.840.113549.1.9.16.1.4")];
const STAMP_CHECKSUM = oid("1.2.840.113556.1.8000.2554.59521.41934.2724.20369.47629.13727167.1374919");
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
  const signed = await readSignedData(readDer(fromHex(gap.slice(1, -1))), findNamedCertificate);
  await checkSignedData(signed, DATA, pdf.bytes.slice(0, gapStart) + pdf.bytes.slice(gapEnd));
  const stamp = signed.unsigned && (await verifyTimeStamp(signed));
  const { PycnolabSigners: signers, PycnolabStamped: isStamped, PycnolabStampers: stampers } = pdf.root;
  ensure(Boolean(stamp) === Boolean(isStamped || stampers), CHANGED);
  const unsigned = stamp && (isStamped ? await stampAttributes(stamp) : legacyStampAttributes(stamp, stampers));
  const digits = asHex(encodeSignedData(signed, der(SEQUENCE, DATA), unsigned)).toUpperCase();
  ensure(gap === `<${digits.padEnd(gap.length - 2, "0")}>`, CHANGED);

  // The signed part lists the certificates that lie outside it. Release 1.0.0 listed none.
  const fingerprints = signed.chain.map((certificate) => certificate.fingerprint).sort();
  ensure(signers === undefined || signers === fingerprints.join(" "), CHANGED);
  return { fingerprint: signed.signerCertificate.fingerprint, stampedAt: stamp?.time ?? null };
}

const attribute = (name, value) => der(SEQUENCE, name, der(SET, value));

/** The token is kept as the service sent it. A checksum shows damage to its unsigned parts. */
async function stampAttributes({ token }) {
  const checksum = der(OCTETS, await digestOf("SHA-256", token));
  return [attribute(STAMP, token), attribute(STAMP_CHECKSUM, checksum)];
}

/** Release 1.1.0 encoded the token again, and listed its certificates in the signed part. */
function legacyStampAttributes({ signedData, info }, stampers) {
  const isListed = (certificate) =>
    certificate === signedData.signerCertificate || stampers.split(" ").includes(certificate.fingerprint);
  ensure(signedData.chain.every(isListed), CHANGED);
  const content = der(SEQUENCE, STAMP_INFO, der(TAGGED, der(OCTETS, info)));
  return [attribute(STAMP, encodeSignedData(signedData, content))];
}

const findNamedCertificate = (chain, name) =>
  chain.find((certificate) => certificate.issuerAndSerial === name.bytes);

/** A stamp's signed attributes hold hashes of certificates. The first is the service's (RFC 5035). */
async function findStampingCertificate(chain, _name, attributes) {
  let [first, firstPlace] = [undefined, Infinity];
  for (const certificate of chain) {
    for (const hash of HASHES) {
      const place = attributes.content.indexOf(await digestOf(hash.name, certificate.bytes));
      if (place >= 0 && place < firstPlace) [first, firstPlace] = [certificate, place];
    }
  }
  return first;
}

async function readSignedData(contentInfo, findSigner) {
  // Revocation lists may follow the certificates, and attribute certificates may be among them.
  const [, , content, certificates, ...rest] = contentInfo.parts[1].parts[0].parts;
  const [, name, digest, attributes, algorithm, signature, unsigned] = rest.at(-1).parts[0].parts;
  const chain = await Promise.all(
    certificates.parts.filter((part) => part.tag === SEQUENCE).map(readCertificate),
  );
  const signerCertificate = await findSigner(chain, name, attributes);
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
    attributes.parts.some((part) => part.bytes === attribute(name, value));
  const digest = der(OCTETS, await digestOf(hash.name, bytes));
  ensure(hasAttribute(CONTENT_TYPE, type) && hasAttribute(MESSAGE_DIGEST, digest), CHANGED);
  ensure(await mechanism.verify(signature, der(SET, attributes.content)), CHANGED);
}

async function verifyTimeStamp(signed) {
  const token = signed.unsigned.parts.find((part) => part.parts[0].bytes === STAMP).parts[1].parts[0];
  const stamp = await readSignedData(token, findStampingCertificate);
  const info = readOctets(stamp.content.parts[1].parts[0]);
  await checkSignedData(stamp, STAMP_INFO, info);
  const [, , imprint, , time] = readDer(info).parts;
  const [algorithm, digest] = imprint.parts;
  ensure(digest.content === (await digestOf(findHash(algorithm).name, signed.signature)), CHANGED);
  ensure(stamp.signerCertificate.extensions.includes(FOR_STAMPS), CHANGED);
  return {
    time: time.content.replace(/^(\d{4})(..)(..)(..)(..)(..).*/, "$1-$2-$3T$4:$5:$6Z"),
    token: token.bytes,
    signedData: stamp,
    info,
  };
}

function encodeSignedData(
  { chain, signerCertificate, hash, attributes, mechanism, signature },
  content,
  unsigned,
) {
  const signer = der(
    SEQUENCE,
    derInteger(1),
    signerCertificate.issuerAndSerial,
    encodeHash(hash),
    der(TAGGED, attributes.content),
    mechanism.encoding,
    der(OCTETS, signature),
    unsigned ? der(TAGGED + 1, ...unsigned.sort()) : "",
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
