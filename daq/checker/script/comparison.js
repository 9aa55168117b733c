// Compare the values that a document states with the recalculated values.

import { isObject } from "./collections.js";
import { VerificationError } from "./errors.js";

/** A value that is calculated with floats, whose last bits differ between computers. */
export class Approximate {
  constructor(accepts, nominal) {
    Object.assign(this, { accepts, nominal });
  }

  /** Return the stated value if it is acceptable, so that later steps round as the signer did. */
  resolve(stated) {
    return this.accepts(stated) ? stated : this.nominal;
  }

  toJSON() {
    return this.nominal;
  }
}

/** Return a rounded text. Very close to a tie, both roundings are accepted. */
export function approximateText(value, round) {
  const texts = [1, 1 - 1e-7, 1 + 1e-7].map((factor) => String(round(value * factor)));
  return new Approximate((stated) => texts.includes(stated), texts[0]);
}

/** Return a number with an absolute tolerance. */
export const approximateNumber = (value, tolerance) =>
  new Approximate(
    (stated) => typeof stated === "number" && Math.abs(stated - value) <= tolerance,
    value,
  );

/** Return a rounded number. Very close to a tie, both roundings are accepted. */
export function approximateDecimals(value, decimals) {
  const isNear = approximateNumber(value, 0.51 * 10 ** -decimals).accepts;
  const accepts = (stated) => isNear(stated) && Number(stated.toFixed(decimals)) === stated;
  return new Approximate(accepts, value);
}

/** Return whether two unrounded results differ only in their last bits. */
export const isSameFloat = (stated, calculated) =>
  Number.isFinite(calculated) &&
  Math.abs(stated - calculated) <= 1e-12 * Math.abs(calculated) + 1e-15;

/** Return the error for a stated value that does not follow from the evidence. */
export const wrongValue = (path, stated, calculated) =>
  new VerificationError(
    `The document states ${path} as ${JSON.stringify(stated)}, ` +
      `but its attached data gives ${JSON.stringify(calculated)}.`,
  );

/** Throw at the first calculated value that is stated otherwise. Other keys are descriptive. */
export function checkCalculatedValues(stated, calculated, path = []) {
  const areObjects = isObject(calculated) && isObject(stated);
  const areLists = [calculated, stated].every(Array.isArray) && stated.length === calculated.length;
  if (areObjects || areLists) {
    for (const [key, value] of Object.entries(calculated))
      checkCalculatedValues(stated[key] ?? null, value, [...path, key]);
  } else if (
    calculated instanceof Approximate ? !calculated.accepts(stated) : stated !== calculated
  ) {
    throw wrongValue(path.join("."), stated, calculated);
  }
}
