// Compare a result with its limits, by the agreed decision rule (ILAC G8).

import { approximateDecimals, approximateText } from "../comparison.js";
import { decimal, sorted } from "../decimal.js";
import { lookUp } from "../errors.js";
import { basisOf, expansionPerC, isAromatic } from "./products.js";
import { waterGMl } from "./standards.js";
import { studentCdf } from "./student.js";
import { BASES, ONE_G_ML, Temperature, WATER_60F_G_ML } from "./vcf.js";

const WATER_G_ML = { "20C": "0.998207", "15C": "0.999103", "60F": WATER_60F_G_ML };
// A bath that is set to the temperature of a specification may read this much more or less.
const BATH_TOLERANCE_C = "0.05";

/** Return a temperature such as 60F or 25C, and the density of water at that temperature. */
function baseAndWaterGMl(at) {
  if (Object.hasOwn(WATER_G_ML, at) || !/^\d\d?(\.\d\d?)?C$/.test(at))
    return [lookUp(BASES, at, "base"), WATER_G_ML[at]];
  const degreesC = decimal(at.slice(0, -1));
  return [new Temperature(degreesC), decimal(waterGMl(degreesC)).round("0.000001")];
}

/**
 * Return the stated `values`, and the guard `band` and R in the unit of the limits. Returns null if
 * no standard converts the result to the base of the limits. `stated` only decides a rounding tie.
 */
export function assessConformity(sample, specification, stated) {
  const { product, budget, temperatureC, at20cGMl } = sample;
  const { minimum, maximum, unit, at, rule } = specification;
  const [base, waterAtBaseGMl] = baseAndWaterGMl(at);
  const baseC = base.inScale("C");
  const usesTable = ["15C", "60F"].includes(at) && isAromatic(product) && at20cGMl;
  const convertedGMl = usesTable
    ? basisOf(product, { gMl: at20cGMl, at: BASES["20C"] }, base).vacuoGMl
    : sample.at(baseC);
  const gapC = baseC.minus(temperatureC).abs();
  if (!convertedGMl && gapC.compare(BATH_TOLERANCE_C) > 0) return null;
  const gMl = convertedGMl ?? sample.densityGMl;

  let conversionGMl = 0;
  if (!convertedGMl) conversionGMl = gMl.float * expansionPerC(product, gMl.float) * gapC.float;
  else if (!gapC.equals(0)) {
    const isBetweenBases = temperatureC.equals(20) && Object.hasOwn(WATER_G_ML, at);
    conversionGMl = isBetweenBases ? sample.toBaseGMl : sample.expansionGMl(baseC);
  }
  const scale = unit
    ? decimal(lookUp(ONE_G_ML, unit, "unit"))
    : decimal(1).dividedBy(waterAtBaseGMl);
  const value = gMl.times(scale).round(`1e${Math.round(Math.log10(scale.float)) - 5}`);
  const standard = Math.hypot(budget.standard, conversionGMl) * scale.float;
  const uncertainty = approximateText(budget.k * standard, (expanded) =>
    decimal(expanded).significant(2),
  );
  const [expanded, reproducibility] = [
    uncertainty.resolve(stated?.uncertainty),
    sample.reproducibility.times(scale),
  ];
  const bands = {
    simple: 0,
    rounding: 0,
    "guard-band": expanded,
    "four-way": expanded,
    "iso-4259": reproducibility.times("0.59"),
  };
  const band = decimal(lookUp(bands, rule, "decision rule"));

  const shareBelow = (limit, otherwise) =>
    limit ? studentCdf(limit.minus(value).float / standard, budget.dof) : otherwise;
  const values = {
    min: minimum?.toString() ?? null,
    max: maximum?.toString() ?? null,
    unit: unit ?? null,
    at,
    rule,
    result: String(value),
    uncertainty,
    verdict: verdictOf(specification, rule === "rounding" ? gMl.times(scale) : value, band),
    probability: approximateDecimals(shareBelow(maximum, 1) - shareBelow(minimum, 0), 4),
  };
  return { values, band, reproducibility };
}

/** Return the verdict. A result exactly on a boundary gets the better of the two verdicts. */
function verdictOf({ minimum, maximum, rule }, value, band) {
  const marginTo = (limit, side) =>
    (rule === "rounding" ? value.round(limit) : value).minus(limit).times(side);
  const [margin] = sorted(
    [minimum && marginTo(minimum, 1), maximum && marginTo(maximum, -1)].filter(Boolean),
  );
  if (margin.compare(band) >= 0) return "pass";
  if (rule === "guard-band" || margin.plus(band).compare(0) < 0) return "fail";
  return margin.compare(0) >= 0 ? "conditional-pass" : "conditional-fail";
}
