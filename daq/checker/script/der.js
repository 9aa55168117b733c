// Read and write ASN.1 in DER (X.690), the encoding of signatures and signing certificates.

import { asHex, fromHex } from "./bytes.js";

export const INTEGER = 0x02;
export const OCTETS = 0x04;
export const OID = 0x06;
export const SEQUENCE = 0x30;
export const SET = 0x31;
export const TAGGED = 0xa0;
export const NULL = "\x05\x00";
const [CONSTRUCTED, INDEFINITE, END_OF_CONTENT] = [0x20, 0x80, "\0\0"];

/** Read the first value: its tag, its content, all its bytes, and the values inside it. */
export function readDer(bytes) {
  const [tag, first] = [bytes.charCodeAt(0), bytes.charCodeAt(1)];
  const start = first < 0x80 ? 2 : 2 + first - 0x80;
  let end = start;
  if (first === INDEFINITE) {
    // BER, which some time-stamping services send.
    while (!bytes.startsWith(END_OF_CONTENT, end)) end += readDer(bytes.slice(end)).bytes.length;
  } else end += first < 0x80 ? first : parseInt(asHex(bytes.slice(2, start)), 16);
  if (!(end <= bytes.length)) throw new RangeError("a value is cut short");
  const content = bytes.slice(start, end);
  return {
    tag,
    content,
    bytes: bytes.slice(0, first === INDEFINITE ? end + END_OF_CONTENT.length : end),
    get parts() {
      const parts = [];
      for (let at = 0; at < content.length; at += parts.at(-1).bytes.length) {
        parts.push(readDer(content.slice(at)));
      }
      return parts;
    },
  };
}

/** Return the bytes of an octet string, which BER may divide into pieces. */
export const readOctets = (value) =>
  value.tag & CONSTRUCTED ? value.parts.map(readOctets).join("") : value.content;

export function der(tag, ...parts) {
  const content = parts.join("");
  const length = bigEndian(content.length);
  const lengthOfLength = content.length < 0x80 ? "" : String.fromCharCode(0x80 + length.length);
  return String.fromCharCode(tag) + lengthOfLength + length + content;
}

export function derInteger(value) {
  const bytes = bigEndian(value);
  return der(INTEGER, bytes[0] < "\x80" ? "" : "\0", bytes);
}

export const readInteger = (value) => BigInt(`0x${asHex(value.content)}`);

export function bigEndian(value, length = 0) {
  const hex = value.toString(16).padStart(2 * length, "0");
  return fromHex(hex.length % 2 ? `0${hex}` : hex);
}

/** Encode an object identifier, such as "1.2.840.113549.1.7.1". */
export function oid(dotted) {
  const [first, second, ...rest] = dotted.split(".").map(Number);
  const base128 = (arc, more = 0) =>
    (arc > 127 ? base128(arc >> 7, 0x80) : "") + String.fromCharCode((arc & 127) | more);
  return der(OID, ...[40 * first + second, ...rest].map((arc) => base128(arc)));
}
