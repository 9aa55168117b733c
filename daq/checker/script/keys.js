// Read signing certificates (X.509), and verify signatures with the browser's cryptography.

import { asArray, asHex, digestOf } from "./bytes.js";
import {
  INTEGER,
  NULL,
  SEQUENCE,
  TAGGED,
  bigEndian,
  der,
  derInteger,
  readInteger,
  oid,
  readDer,
} from "./der.js";
import { VerificationError } from "./errors.js";

const pkcs1 = (arc) => oid(`1.2.840.113549.1.1.${arc}`);
const [MGF1, PSS, EC_KEY] = [pkcs1(8), pkcs1(10), oid("1.2.840.10045.2.1")];
export const HASHES = [
  { name: "SHA-1", id: oid("1.3.14.3.2.26"), rsa: pkcs1(5), ecdsa: oid("1.2.840.10045.4.1") },
  ...[256, 384, 512].map((bits, place) => ({
    name: `SHA-${bits}`,
    id: oid(`2.16.840.1.101.3.4.2.${place + 1}`),
    rsa: pkcs1(11 + place),
    ecdsa: oid(`1.2.840.10045.4.3.${place + 2}`),
  })),
];
const CURVES = [
  { namedCurve: "P-256", id: oid("1.2.840.10045.3.1.7"), length: 32 },
  { namedCurve: "P-384", id: oid("1.3.132.0.34"), length: 48 },
  { namedCurve: "P-521", id: oid("1.3.132.0.35"), length: 66 },
];
const USUAL_SALT = 20n;

function findAlgorithm(choices, id) {
  const found = choices.find((choice) => choice.id === id.bytes);
  if (found) return found;
  throw new VerificationError(
    "The signature is damaged, or browsers cannot verify its algorithm. Ask the laboratory to verify the file.",
  );
}

export const findHash = (algorithm) => findAlgorithm(HASHES, algorithm.parts[0]);
export const encodeHash = (hash) => der(SEQUENCE, hash.id, NULL);

export async function readCertificate({ bytes, parts }) {
  const [serial, , issuer, , , key, ...extensions] = parts[0].parts.filter(
    (part) => part.tag !== TAGGED,
  );
  return {
    bytes,
    key,
    issuerAndSerial: der(SEQUENCE, issuer.bytes, serial.bytes),
    extensions: extensions.map((part) => part.bytes).join(""),
    fingerprint: asHex(await digestOf("SHA-256", bytes)),
  };
}

/** Return a key's signature algorithm: its canonical DER `encoding`, and a `verify` function. */
export function mechanismOf(certificate, statedAlgorithm, digestHash) {
  const statedId = statedAlgorithm.parts[0].bytes;
  const hash = HASHES.find(({ rsa, ecdsa }) => [rsa, ecdsa].includes(statedId)) ?? digestHash;
  const isSha1 = hash.name === "SHA-1"; // only in time stamps, as release 1.1.0 encoded them
  const [algorithm, bits] = certificate.key.parts;
  const key = bits.content.slice(1);
  if (algorithm.parts[0].bytes === EC_KEY)
    return ecdsa(key, findAlgorithm(CURVES, algorithm.parts[1]), hash);
  if (statedId !== PSS) {
    const encoding = der(SEQUENCE, hash.rsa, isSha1 ? "" : NULL);
    return rsa(key, encoding, { name: "RSASSA-PKCS1-v1_5", hash: hash.name });
  }
  const stated = statedAlgorithm.parts[1].parts.find((part) => part.tag === TAGGED + 2);
  const salt = stated ? readInteger(stated.parts[0]) : USUAL_SALT;
  const parameters = der(
    SEQUENCE,
    isSha1 ? "" : der(TAGGED, encodeHash(hash)),
    isSha1 ? "" : der(TAGGED + 1, der(SEQUENCE, MGF1, encodeHash(hash))),
    salt === USUAL_SALT ? "" : der(TAGGED + 2, derInteger(salt)),
  );
  return rsa(key, der(SEQUENCE, PSS, parameters), {
    name: "RSA-PSS",
    hash: hash.name,
    saltLength: Number(salt),
  });
}

function ecdsa(point, { namedCurve, length }, hash) {
  const parameters = { name: "ECDSA", namedCurve, hash: hash.name };
  return {
    encoding: der(SEQUENCE, hash.ecdsa),
    async verify(signature, signed) {
      const numbers = readDer(signature)
        .parts.filter((part) => part.tag === INTEGER)
        .map(readInteger);
      const joined = numbers.map((part) => bigEndian(part, length)).join("");
      return (
        signature === der(SEQUENCE, ...numbers.map(derInteger)) &&
        verifyWithKey("raw", asArray(point), parameters, joined, signed)
      );
    },
  };
}

// As a JWK, since browsers take no public key that is marked for RSA-PSS alone.
function rsa(key, encoding, parameters) {
  const base64Url = { "+": "-", "/": "_", "=": "" };
  const [n, e] = readDer(key).parts.map((part) =>
    btoa(bigEndian(readInteger(part))).replace(/[+/=]/g, (sign) => base64Url[sign]),
  );
  return {
    encoding,
    verify: (signature, signed) =>
      verifyWithKey("jwk", { kty: "RSA", n, e }, parameters, signature, signed),
  };
}

async function verifyWithKey(format, key, parameters, signature, signed) {
  const imported = await crypto.subtle.importKey(format, key, parameters, false, ["verify"]);
  return crypto.subtle.verify(parameters, imported, asArray(signature), asArray(signed));
}
