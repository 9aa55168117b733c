// Correct volumes and densities for temperature by ASTM D1555, D1555M and D4311.

import { CONSTANTS } from "../constants.js";
import { decimal, polynomial } from "../decimal.js";
import { VerificationError, ensure, lookUp } from "../errors.js";

export const WATER_60F_G_ML = "0.999016";
export const ONE_G_ML = { "g/mL": "1", "kg/L": "1", "kg/m3": "1000", "lb/gal": "8.345404452" };
const [AIR_SLOPE, AIR_OFFSET_G_ML] = ["1.000149926", "0.00119940779543"];
const ASPHALT = {
  C: {
    A: ["1.00946841", "-6.33413411e-4", "1.45710416e-7"],
    B: ["1.01080200", "-7.23435153e-4", "2.19965983e-7"],
  },
  F: {
    A: ["1.02113262", "-3.54898812e-4", "4.49881e-8"],
    B: ["1.02413769", "-4.0641418e-4", "6.79176e-8"],
  },
};
const ASPHALT_SPANS = { C: [-25, 275], F: [0, 500] };
const ASPHALT_KG_M3 = { A: ["966", "1500"], B: ["850", "965"] };
const ASPHALT_RELATIVE = { A: ["0.967", "1.500"], B: ["0.850", "0.966"] };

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
export const isAromatic = (product) => Object.hasOwn(CONSTANTS.aromatics, product);

function requireInSpan(temperature, [least, most]) {
  if (temperature.degrees.isBetween(least, most)) return temperature;
  throw new OutsideStandard(`In the PDF's attached data, ${temperature} is outside the table of its product.`);
}

// A table has a `standard` and a `span`. `tableTemperature` converts an observed temperature to the
// one that the table takes, and `vcf` returns the factor there.

const toATenth = (observed, scale) => new Temperature(observed.inScale(scale).round("0.1"), scale);
const d1555 = (base) => (base.scale === "C" ? "ASTM D1555M-22" : "ASTM D1555-16");

/** Return a D1555 table. The printed tables use a rounded divisor; equation 1 uses the exact one. */
export function aromaticTable(name, base, { exactBase = false } = {}) {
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

/** Return the table of a custom product's curve. */
function customTable({ polynomial: terms, points }, base) {
  const [first, last] = [points[0], points.at(-1)].map(([at]) =>
    new Temperature(at).inScale(base.scale).round("1e-9"),
  );
  const roundInwards = (end, step) =>
    end.round("0.1").minus(end).times(step).compare(0) < 0
      ? end.round("0.1").plus(step)
      : end.round("0.1");
  const span = [roundInwards(first, "0.1"), roundInwards(last, "-0.1")];
  return {
    standard: `${d1555(base)}, custom product`,
    span,
    tableTemperature: (observed) => requireInSpan(toATenth(observed, base.scale), span),
    vcf: (at) => polynomial(terms, at.inScale("C")).dividedBy(polynomial(terms, base.inScale("C"))),
  };
}

function asphaltTable(column, { scale }) {
  return {
    standard: "ASTM D4311/D4311M-15",
    span: ASPHALT_SPANS[scale],
    tableTemperature(observed) {
      ensure(
        observed.scale === scale,
        "In the PDF's attached data, the °C and °F systems of ASTM D4311 are mixed.",
      );
      return requireInSpan(observed, ASPHALT_SPANS[scale]);
    },
    vcf: (at) => polynomial(ASPHALT[scale][column], at.degrees).round("0.0001"),
  };
}

/** Try both columns, because the column and the density at the base depend on each other. */
function asphaltBasis({ gMl, at }, base) {
  const agreeing = ["A", "B"].flatMap((column) => {
    const table = asphaltTable(column, base);
    const inBaseScale =
      at.scale === base.scale
        ? at
        : new Temperature(at.inScale(base.scale).round("0.001"), base.scale);
    const vacuoGMl = at.equals(base)
      ? gMl
      : gMl.dividedBy(table.vcf(table.tableTemperature(inBaseScale)));
    const [value, columns] =
      base.scale === "C"
        ? [vacuoGMl.times(1000), ASPHALT_KG_M3]
        : [vacuoGMl.dividedBy(WATER_60F_G_ML), ASPHALT_RELATIVE];
    const resultingColumn = ["A", "B"].find((name) =>
      value.round(columns[name][0]).isBetween(...columns[name]),
    );
    if (!resultingColumn)
      throw new OutsideStandard("In the PDF's attached data, an asphalt is outside ASTM D4311.");
    return resultingColumn === column ? [{ table, vacuoGMl }] : [];
  });
  if (agreeing.length === 1) return agreeing[0];
  throw new OutsideStandard(
    "In the PDF's attached data, an asphalt is on the border of the columns of ASTM D4311.",
  );
}

/** Return a product's table and its density in vacuo at the base. `product` is a name or a curve. */
export function basisOf(product, density, base) {
  if (product === "asphalt") return asphaltBasis(density, base);
  const table =
    typeof product === "object" ? customTable(product, base) : aromaticTable(product, base);
  const { gMl, at } = density;
  if (at.equals(base)) return { table, vacuoGMl: gMl };
  return {
    table,
    vacuoGMl: gMl.dividedBy(table.vcf(at.equals(BASES["60F"]) ? at : table.tableTemperature(at))),
  };
}

/** Convert a density to another temperature. Returns null if no standard covers the conversion. */
export function convertDensity(product, gMl, fromC, toC) {
  if (product === "other") return null;
  if (fromC.equals(toC)) return gMl;
  const [start, end] = [new Temperature(fromC), new Temperature(toC)];
  return nullIfOutsideStandard(() => {
    const table =
      product === "asphalt"
        ? asphaltBasis({ gMl: decimal(gMl), at: start }, BASES["15C"]).table
        : aromaticTable(product, BASES["20C"], { exactBase: true });
    [start, end].forEach(table.tableTemperature);
    return gMl * table.vcf(end).dividedBy(table.vcf(start)).float;
  });
}

export function nullIfOutsideStandard(calculate) {
  try {
    return calculate();
  } catch (error) {
    if (error instanceof OutsideStandard) return null;
    throw error;
  }
}

/** Return the density for a weight. D1555 takes tenths of a degree; between them, 20 °C is used. */
export function cargoDensity(product, gMl, temperatureC, at20cGMl) {
  const asMeasured = { gMl: decimal(gMl), at: new Temperature(temperatureC) };
  if (product === "asphalt") return asMeasured;
  if (at20cGMl === null) return null;
  const { degrees } = asMeasured.at;
  return degrees.minus(degrees.round("0.1")).isBetween("-0.02", "0.02")
    ? asMeasured
    : { gMl: decimal(at20cGMl), at: BASES["20C"] };
}
