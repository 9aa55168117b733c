// A result against its limits, by the decision rule that was agreed (ILAC G8).

import { TO_BASE } from "./budgets.js";
import { decimal, sorted } from "./decimal.js";
import { roundedNear, toDecimals } from "./facts.js";
import { known } from "./faults.js";
import { shareBelow } from "./student.js";
import { BASES, ONE_G_ML, WATER_60F_G_ML, basisOf, isAromatic } from "./vcf.js";

const WATER_G_ML = { "20C": "0.998207", "15C": "0.999103", "60F": WATER_60F_G_ML };
const RULES = {
  simple: "Simple acceptance: it passes if the result is within the limits.",
  rounding:
    "Rounding (ASTM E29): the result is rounded to each limit's last digit, and passes if it is then within the limits.",
  "guard-band": "Guard band (ILAC G8): it passes only if the result is inside the limits by U.",
  "four-way": "Four-way (ILAC G8): within U of a limit, a pass or a fail is conditional.",
  "iso-4259": "ISO 4259: within 0.59 R of a limit, a pass or a fail is conditional.",
};

/** What each degree that a density is moved adds to its expanded uncertainty. */
export const byMovingGMl = (product) => (product === "asphalt" ? 0.00006 : 0.00003);

/** Null if no standard takes the result to the temperature of the limits. `stated` only settles a tie. */
export function conformityOf(spec, sample, stated) {
  const { product, budget, temperatureC, at20cGMl } = sample;
  const base = known(BASES, spec.at, "base");
  const isTabled = spec.at !== "20C" && isAromatic(product) && at20cGMl;
  const gMl = isTabled
    ? basisOf(product, { gMl: at20cGMl, at: BASES["20C"] }, base).vacuoGMl
    : sample.at(base.on("C"));
  if (!gMl) return null;

  const movedC = base.on("C").minus(temperatureC).abs().float;
  const addedGMl =
    movedC && (temperatureC.equals(20) ? TO_BASE.standard : (byMovingGMl(product) * movedC) / 2);
  const scale = spec.unit
    ? decimal(known(ONE_G_ML, spec.unit, "unit"))
    : decimal(1).over(WATER_G_ML[spec.at]);
  const value = gMl.times(scale).round(`1e${Math.round(Math.log10(scale.float)) - 5}`);
  const standard = Math.hypot(budget.standard, addedGMl) * scale.float;
  const expanded = roundedNear(budget.k * standard, (each) => decimal(each).significant(2));
  const bigR = sample.reproducibility.times(scale);
  const bigU = expanded.accepts(stated?.uncertainty) ? stated.uncertainty : expanded.shown;
  const band = decimal(
    { "guard-band": bigU, "four-way": bigU, "iso-4259": bigR.times("0.59") }[spec.rule] ?? 0,
  );

  const below = (limit, otherwise) =>
    limit ? shareBelow(decimal(limit).minus(value).float / standard, budget.dof) : otherwise;
  const probability = toDecimals(below(spec.maximum, 1) - below(spec.minimum, 0), 4);
  return {
    name: spec.name,
    min: spec.minimum ?? null,
    max: spec.maximum ?? null,
    unit: spec.unit ?? null,
    at: spec.at,
    measure: spec.unit ? "density" : "relative-density",
    rule: spec.rule,
    limits: limitsInWords(spec, base),
    result: String(value),
    uncertainty: expanded,
    verdict: verdictOf(spec, spec.rule === "rounding" ? gMl.times(scale) : value, band),
    probability,
    probability_in_words: chanceInWords(stated?.probability),
    rule_in_words: known(RULES, spec.rule, "decision rule"),
    remarks: remarksOn(spec, band, bigR),
  };
}

/** A result on an edge is on its better side. */
function verdictOf({ minimum, maximum, rule }, value, band) {
  const inside = (limit, side) =>
    (rule === "rounding" ? value.round(limit) : value).minus(limit).times(side);
  const [margin] = sorted(
    [minimum && inside(minimum, 1), maximum && inside(maximum, -1)].filter(Boolean),
  );
  if (margin.against(band) >= 0) return "pass";
  if (rule === "guard-band" || margin.plus(band).against(0) < 0) return "fail";
  return margin.against(0) >= 0 ? "conditional-pass" : "conditional-fail";
}

function remarksOn({ minimum, maximum, rule }, band, bigR) {
  const width = minimum && maximum && decimal(maximum).minus(minimum);
  if (width && width.against(band.times(2)) < 0) {
    return ["The limits are so close together that no result can pass outright by this rule."];
  }
  const isNarrow =
    rule === "iso-4259" && width && !width.equals(0) && width.against(bigR.times(4)) < 0;
  return isNarrow ? ["The limits are closer together than the 4 R that ISO 4259 asks for."] : [];
}

function limitsInWords({ minimum, maximum, unit }, base) {
  const span =
    minimum && maximum
      ? `${minimum} to ${maximum}`
      : maximum
        ? `at most ${maximum}`
        : `at least ${minimum}`;
  return unit
    ? `density at ${base} in vacuo, ${span} ${unit}`
    : `relative density ${base.degrees}/${base}, ${span}`;
}

function chanceInWords(probability) {
  if (probability >= 0.001 && probability <= 0.999)
    return roundedNear(100 * probability, (each) => `${each.toFixed(1)} %`);
  return probability > 0.5 ? "over 99.9 %" : "under 0.1 %";
}
