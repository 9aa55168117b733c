// The units and the helpers that the product families share. products.js lists the families.

import { decimal } from "../decimal.js";
import { VerificationError } from "../errors.js";

export const WATER_60F_G_ML = "0.999016";
export const ONE_G_ML = { "g/mL": "1", "kg/L": "1", "kg/m3": "1000", "lb/gal": "8.345404452" };
const [AIR_SLOPE, AIR_OFFSET_G_ML] = ["1.000149926", "0.00119940779543"];

export class OutsideStandard extends VerificationError {}

export class Temperature {
  constructor(degrees, scale = "C") {
    Object.assign(this, { degrees: decimal(degrees), scale });
  }

  inScale(scale) {
    if (scale === this.scale) return this.degrees;
    return scale === "F"
      ? this.degrees.times(9).dividedBy(5).plus(32)
      : this.degrees.minus(32).times(5).dividedBy(9);
  }

  equals(other) {
    return this.scale === other.scale && this.degrees.equals(other.degrees);
  }

  toString() {
    return `${this.degrees} °${this.scale}`;
  }
}

export const BASES = {
  "15C": new Temperature(15),
  "20C": new Temperature(20),
  "60F": new Temperature(60, "F"),
};
export const inAir = (vacuoGMl) => vacuoGMl.times(AIR_SLOPE).minus(AIR_OFFSET_G_ML);
export const inVacuo = (airGMl) => airGMl.plus(AIR_OFFSET_G_ML).dividedBy(AIR_SLOPE);

export function requireInSpan(temperature, [least, most]) {
  if (temperature.degrees.isBetween(least, most)) return temperature;
  throw new OutsideStandard(`In the PDF's attached data, ${temperature} is outside the table of its product.`);
}

// A table has a `standard` and a `span`. `tableTemperature` converts an observed temperature to the
// one that the table takes, and `vcf` returns the factor there.

/** Return a temperature on a scale, to 0.001 degree if it is converted. */
export function onScale(observed, scale) {
  if (observed.scale === scale) return observed;
  const degrees = observed.inScale(scale).round("0.001").toString();
  return new Temperature(degrees.replace(/\.?0+$/, ""), scale);
}

/** Convert a density with the factors of a table, without rounding the temperatures. */
export function convertWithTable(table, gMl, start, end) {
  [start, end].forEach(table.tableTemperature);
  return gMl * table.vcf(end).dividedBy(table.vcf(start)).float;
}

export function nullIfOutsideStandard(calculate) {
  try {
    return calculate();
  } catch (error) {
    if (error instanceof OutsideStandard) return null;
    throw error;
  }
}
