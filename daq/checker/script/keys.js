// Public certificates (X.509), and whether a signature is by one. The browser does the cryptography.

import { asArray, asHex, digestOf } from "./bytes.js";
import {
  INTEGER,
  NULL,
  SEQUENCE,
  TAGGED,
  bigEndian,
  der,
  derInteger,
  integerIn,
  oid,
  readDer,
} from "./der.js";
import { Fault } from "./faults.js";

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

function among(choices, id) {
  const found = choices.find((each) => each.id === id.bytes);
  if (found) return found;
  throw new Fault(
    "Its signature is damaged, or of a kind that browsers cannot check. The program pycnolab can tell.",
  );
}

export const hashNamed = (algorithm) => among(HASHES, algorithm.parts[0]);
export const hashAsWritten = (hash) => der(SEQUENCE, hash.id, NULL);

export async function publicCertificate({ bytes, parts }) {
  const [serial, , issuer, , , key, ...extensions] = parts[0].parts.filter(
    (each) => each.tag !== TAGGED,
  );
  return {
    bytes,
    key,
    named: der(SEQUENCE, issuer.bytes, serial.bytes),
    extensions: extensions.map((each) => each.bytes).join(""),
    fingerprint: asHex(await digestOf("SHA-256", bytes)),
  };
}

/** How a certificate's key signs: that in DER, in the one way to write it, and the check. */
export function mechanismOf(certificate, given, hash) {
  const [algorithm, bits] = certificate.key.parts;
  const key = bits.content.slice(1);
  if (algorithm.parts[0].bytes === EC_KEY)
    return ecdsa(key, among(CURVES, algorithm.parts[1]), hash);
  if (given.parts[0].bytes !== PSS) {
    return rsa(key, der(SEQUENCE, hash.rsa, NULL), { name: "RSASSA-PKCS1-v1_5", hash: hash.name });
  }
  const stated = given.parts[1].parts.find((each) => each.tag === TAGGED + 2);
  const salt = stated ? integerIn(stated.parts[0]) : USUAL_SALT;
  const terms = der(
    SEQUENCE,
    der(TAGGED, hashAsWritten(hash)),
    der(TAGGED + 1, der(SEQUENCE, MGF1, hashAsWritten(hash))),
    salt === USUAL_SALT ? "" : der(TAGGED + 2, derInteger(salt)),
  );
  return rsa(key, der(SEQUENCE, PSS, terms), {
    name: "RSA-PSS",
    hash: hash.name,
    saltLength: Number(salt),
  });
}

function ecdsa(point, { namedCurve, length }, hash) {
  const terms = { name: "ECDSA", namedCurve, hash: hash.name };
  return {
    written: der(SEQUENCE, hash.ecdsa),
    async holds(signature, signed) {
      const numbers = readDer(signature)
        .parts.filter((each) => each.tag === INTEGER)
        .map(integerIn);
      const joined = numbers.map((each) => bigEndian(each, length)).join("");
      return (
        signature === der(SEQUENCE, ...numbers.map(derInteger)) &&
        isBy("raw", asArray(point), terms, joined, signed)
      );
    },
  };
}

// As a JWK, since browsers take no public key that is marked for RSA-PSS alone.
function rsa(key, written, terms) {
  const forUrls = { "+": "-", "/": "_", "=": "" };
  const [n, e] = readDer(key).parts.map((each) =>
    btoa(bigEndian(integerIn(each))).replace(/[+/=]/g, (sign) => forUrls[sign]),
  );
  return {
    written,
    holds: (signature, signed) => isBy("jwk", { kty: "RSA", n, e }, terms, signature, signed),
  };
}

async function isBy(format, key, terms, signature, signed) {
  const imported = await crypto.subtle.importKey(format, key, terms, false, ["verify"]);
  return crypto.subtle.verify(terms, imported, asArray(signature), asArray(signed));
}
