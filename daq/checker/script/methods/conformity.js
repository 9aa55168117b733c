// Compare a result with its limits, by the agreed decision rule (ILAC G8).

import { approximateDecimals, approximateText } from "../comparison.js";
import { decimal, sorted } from "../decimal.js";
import { lookUp } from "../errors.js";
import { basisOf, isAromatic } from "./products.js";
import { studentCdf } from "./student.js";
import { BASES, ONE_G_ML, WATER_60F_G_ML } from "./vcf.js";

const WATER_G_ML = { "20C": "0.998207", "15C": "0.999103", "60F": WATER_60F_G_ML };

/**
 * Return the stated `values`, and the guard `band` and R in the unit of the limits. Returns null if
 * no standard converts the result to the base of the limits. `stated` only decides a rounding tie.
 */
export function assessConformity(sample, specification, stated) {
  const { product, budget, temperatureC, at20cGMl } = sample;
  const { minimum, maximum, unit, at, rule } = specification;
  const base = lookUp(BASES, at, "base");
  const baseC = base.inScale("C");
  const usesTable = at !== "20C" && isAromatic(product) && at20cGMl;
  const gMl = usesTable
    ? basisOf(product, { gMl: at20cGMl, at: BASES["20C"] }, base).vacuoGMl
    : sample.at(baseC);
  if (!gMl) return null;

  let conversionGMl = 0;
  if (!baseC.equals(temperatureC))
    conversionGMl = temperatureC.equals(20) ? sample.toBaseGMl : sample.expansionGMl(baseC);
  const scale = unit
    ? decimal(lookUp(ONE_G_ML, unit, "unit"))
    : decimal(1).dividedBy(WATER_G_ML[at]);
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
