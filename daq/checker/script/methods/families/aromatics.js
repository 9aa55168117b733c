// The product family of ASTM D1555 and D1555M.

import { CONSTANTS } from "../../constants.js";
import { decimal, polynomial } from "../../decimal.js";
import { lookUp } from "../../errors.js";
import { BASES, Temperature, convertWithTable, requireInSpan } from "../vcf.js";
import { d1555, d1555Basis, toATenth } from "./d1555.js";

/** Return a D1555 table. The printed tables use a rounded divisor; equation 1 uses the exact one. */
function aromaticTable(name, base, { exactBase = false } = {}) {
  const product = lookUp(CONSTANTS.aromatics, name, "product");
  const to60f = (temperature) => polynomial(product.polynomial, temperature.inScale("F"));
  const printed = exactBase ? null : product.divisors[base.degrees.float];
  const span = product.spans[base.scale];
  return {
    standard: d1555(base),
    span,
    tableTemperature: (observed) =>
      requireInSpan(toATenth(observed, base.scale), [
        product.freezing?.[base.scale] ?? span[0],
        span[1],
      ]),
    vcf: (at) => (base.scale === "F" ? to60f(at) : to60f(at).dividedBy(printed ?? to60f(base))),
  };
}

const tableTo20c = (name) => aromaticTable(name, BASES["20C"], { exactBase: true });

export const aromatics = {
  has: (name) => Object.hasOwn(CONSTANTS.aromatics, name),
  basis: (name, density, base) => d1555Basis(aromaticTable(name, base), density, base),
  convertDensity: (name, gMl, start, end) => convertWithTable(tableTo20c(name), gMl, start, end),
  expansionPerC: (name) => 1 - tableTo20c(name).vcf(new Temperature(21)).float,
  // D1555 takes tenths of a degree. Between them, the density at 20 °C is used.
  cargoDensity(measured, at20cGMl) {
    if (at20cGMl === null) return null;
    const { degrees } = measured.at;
    return degrees.minus(degrees.round("0.1")).isBetween("-0.02", "0.02")
      ? measured
      : { gMl: decimal(at20cGMl), at: BASES["20C"] };
  },
};
