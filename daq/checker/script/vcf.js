// Volume correction by ASTM D1555, D1555M and D4311.

import { CONSTANTS } from "./constants.js";
import { decimal, polynomial } from "./decimal.js";
import { Fault, insist, known } from "./faults.js";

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

export class OutsideStandard extends Fault {}

export class Temperature {
  constructor(degrees, scale = "C") {
    Object.assign(this, { degrees: decimal(degrees), scale });
  }

  on(scale) {
    if (scale === this.scale) return this.degrees;
    return scale === "F"
      ? this.degrees.times(9).over(5).plus(32)
      : this.degrees.minus(32).times(5).over(9);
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
export const inVacuo = (airGMl) => airGMl.plus(AIR_OFFSET_G_ML).over(AIR_SLOPE);
export const isAromatic = (product) => Object.hasOwn(CONSTANTS.aromatics, product);

function covered(temperature, [least, most]) {
  if (temperature.degrees.within(least, most)) return temperature;
  throw new OutsideStandard(`In the evidence, ${temperature} is outside the table of its product.`);
}

// A table has its `standard`, its `span`, the temperature that it is `entered` with, and its `vcf` there.

const toATenth = (observed, scale) => new Temperature(observed.on(scale).round("0.1"), scale);
const d1555 = (base) => (base.scale === "C" ? "ASTM D1555M-22" : "ASTM D1555-16");

/** Equation 1 divides by the whole polynomial at the base, but the standard's tables by a rounded one. */
export function aromaticTable(name, base, { exactBase = false } = {}) {
  const product = known(CONSTANTS.aromatics, name, "product");
  const to60f = (temperature) => polynomial(product.polynomial, temperature.on("F"));
  const printed = exactBase ? null : product.divisors[base.degrees.float];
  const span = product.spans[base.scale];
  return {
    standard: d1555(base),
    span,
    entered: (observed) =>
      covered(toATenth(observed, base.scale), [product.freezing?.[base.scale] ?? span[0], span[1]]),
    vcf: (at) => (base.scale === "F" ? to60f(at) : to60f(at).over(printed ?? to60f(base))),
  };
}

/** A custom product's curve is its name, its polynomial and its points. */
function customTable([, terms, points], base) {
  const [first, last] = [points[0], points.at(-1)].map(([at]) =>
    new Temperature(at).on(base.scale).round("1e-9"),
  );
  const inwards = (end, step) =>
    end.round("0.1").minus(end).times(step).against(0) < 0
      ? end.round("0.1").plus(step)
      : end.round("0.1");
  const span = [inwards(first, "0.1"), inwards(last, "-0.1")];
  return {
    standard: `${d1555(base)}, custom product`,
    span,
    entered: (observed) => covered(toATenth(observed, base.scale), span),
    vcf: (at) => polynomial(terms, at.on("C")).over(polynomial(terms, base.on("C"))),
  };
}

function asphaltTable(column, { scale }) {
  return {
    standard: "ASTM D4311/D4311M-15",
    span: ASPHALT_SPANS[scale],
    entered(observed) {
      insist(
        observed.scale === scale,
        "In the evidence, the °C and °F systems of ASTM D4311 are mixed.",
      );
      return covered(observed, ASPHALT_SPANS[scale]);
    },
    vcf: (at) => polynomial(ASPHALT[scale][column], at.degrees).round("0.0001"),
  };
}

/** The column depends on the density at the base, and that on the column: so both are tried. */
function asphaltBasis({ gMl, at }, base) {
  const agreeing = ["A", "B"].flatMap((column) => {
    const table = asphaltTable(column, base);
    const there =
      at.scale === base.scale ? at : new Temperature(at.on(base.scale).round("0.001"), base.scale);
    const vacuoGMl = at.equals(base) ? gMl : gMl.over(table.vcf(table.entered(there)));
    const [value, columns] =
      base.scale === "C"
        ? [vacuoGMl.times(1000), ASPHALT_KG_M3]
        : [vacuoGMl.over(WATER_60F_G_ML), ASPHALT_RELATIVE];
    const own = ["A", "B"].find((each) => value.round(columns[each][0]).within(...columns[each]));
    if (!own) throw new OutsideStandard("In the evidence, an asphalt is outside ASTM D4311.");
    return own === column ? [{ table, vacuoGMl }] : [];
  });
  if (agreeing.length === 1) return agreeing[0];
  throw new OutsideStandard(
    "In the evidence, an asphalt is on the border of the columns of ASTM D4311.",
  );
}

/** A product's table, and its density at the base. `product` is a name or a curve; `density` is in vacuo. */
export function basisOf(product, density, base) {
  if (product === "asphalt") return asphaltBasis(density, base);
  const table = Array.isArray(product) ? customTable(product, base) : aromaticTable(product, base);
  const { gMl, at } = density;
  if (at.equals(base)) return { table, vacuoGMl: gMl };
  return { table, vacuoGMl: gMl.over(table.vcf(at.equals(BASES["60F"]) ? at : table.entered(at))) };
}

/** A float, or null where neither standard covers the product or these temperatures. */
export function movedGMl(product, gMl, fromC, toC) {
  if (product === "other") return null;
  if (fromC.equals(toC)) return gMl;
  const [start, end] = [new Temperature(fromC), new Temperature(toC)];
  return ifCovered(() => {
    const table =
      product === "asphalt"
        ? asphaltBasis({ gMl: decimal(gMl), at: start }, BASES["15C"]).table
        : aromaticTable(product, BASES["20C"], { exactBase: true });
    [start, end].forEach(table.entered);
    return gMl * table.vcf(end).over(table.vcf(start)).float;
  });
}

export function ifCovered(workOut) {
  try {
    return workOut();
  } catch (error) {
    if (error instanceof OutsideStandard) return null;
    throw error;
  }
}

/** Which figure a weight starts from. D1555 takes tenths of a degree, so between those it is that at 20 °C. */
export function forCargo(product, gMl, temperatureC, at20cGMl) {
  const asMeasured = { gMl: decimal(gMl), at: new Temperature(temperatureC) };
  if (product === "asphalt") return asMeasured;
  if (at20cGMl === null) return null;
  const { degrees } = asMeasured.at;
  return degrees.minus(degrees.round("0.1")).within("-0.02", "0.02")
    ? asMeasured
    : { gMl: decimal(at20cGMl), at: BASES["20C"] };
}
