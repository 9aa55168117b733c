// Format numbers and texts. Signed documents depend on these results, so they never change.

import { rounded } from "./decimal.js";

export const capitalised = (text) => text.replace(/^./su, (first) => first.toUpperCase());
export const inGroupsOfEight = (fingerprint) => fingerprint.replace(/.{8}(?!$)/gu, "$& ");

/** Round a number, and separate its thousands by a space, which is no decimal mark anywhere. */
export function formatNumber(value, step = "0.001", plusSign = "") {
  return rounded(value, step)
    .replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, "\u00a0"))
    .replace(/^\d/, `${plusSign}$&`)
    .replace("-", "−");
}

/** Replace control characters, and the marks that would show "12" as "21", by their codes. */
export function printable(text) {
  const code = (character) => character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  return text.replace(
    /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `[U+${code(character)}]`,
  );
}

/** Remove the characters that leave no ink, and give letters that look the same one spelling. */
export const visibleText = (text) =>
  text.replace(/[\p{Cf}\p{Z}\p{Cc}\p{Default_Ignorable_Code_Point}]/gu, "").normalize("NFC");
