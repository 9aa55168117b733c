// Calculate the values that a test certificate and a calibration record state.
// These are the versions density-result/1 and calibration-result/1, which never change.

import { approximateText } from "../comparison.js";
import { decimal, rounded } from "../decimal.js";
import { required } from "../errors.js";
import { volumeBudget } from "./budgets.js";
import { assessConformity } from "./conformity.js";
import { relativeDensity } from "./run-calculations.js";
import { statedDensityGMl } from "./sample-result.js";

/** Round to six decimals, which is enough to compare replicates with r. */
const workingText = (gMl) => (gMl == null ? null : rounded(gMl, "0.000001"));
const expandedUncertainty = ({ k, standard }) =>
  approximateText(k * standard, (value) => decimal(value).significant(2));
const coverageFactor = ({ k }) => approximateText(k, (value) => rounded(value, "0.01"));

/** Return every calculated value of a test certificate. `stated` only decides rounding ties. */
export function certificateValues(sample, excluded, specification, stated) {
  const { budget, derived, replicates, step, temperatureC } = sample;
  const [first] = sample.runs;
  const expanded = expandedUncertainty(budget);
  const roundedUp = (gMl) => String(decimal(gMl).round(step, { up: true }));
  return {
    product: sample.product,
    method: first.procedure,
    density_g_ml: sample.reported,
    temperature_c: String(temperatureC),
    density_20c_g_ml: sample.reported20c,
    expanded_uncertainty_g_ml: expanded,
    printed_uncertainty_g_ml: roundedUp(expanded.resolve(stated.expanded_uncertainty_g_ml)),
    coverage_factor: coverageFactor(budget),
    coverage_percent: "95",
    derived,
    derived_uncertainty_g_ml: derived && approximateText(sample.derivedUncertaintyGMl, roundedUp),
    replicates: {
      taken: replicates.taken,
      density_g_ml: workingText(sample.densityGMl),
      density_20c_g_ml: workingText(sample.at20cGMl),
      range_g_ml: workingText(replicates.spread),
      limit_g_ml: workingText(replicates.limit),
      repeatability_g_ml: String(sample.repeatability),
      reproducibility_g_ml: String(sample.reproducibility),
    },
    determinations: sample.runs.map(determinationValues),
    left_out: excluded.map(determinationValues),
    methods: { density: first.method, uncertainty: budget.model, vcf: "astm-vcf/1" },
    working: {
      derived_from_c: derived ? String(sample.cargoDensity.at.degrees) : "",
      relative_density: sample.isIso
        ? null
        : rounded(relativeDensity(first, sample.densityGMl.float, temperatureC), step),
    },
    conformity:
      (specification && assessConformity(sample, specification, stated.conformity)?.values) ?? null,
  };
}

function determinationValues({ name, steps, basis, results }) {
  return {
    run: name,
    date: steps.at(-1).performed_on,
    calibration: basis?.name ?? null,
    temperature_c: String(results.temperature_c),
    density_g_ml: workingText(required(statedDensityGMl(results), `density of ${name}`)),
    density_20c_g_ml: workingText(results.density_20c_g_ml),
  };
}

/** Return every calculated value of a calibration record. `stated` only decides rounding ties. */
export function calibrationValues(run, assumptions, stated) {
  const line = run.results;
  const [min, max, division] = required(run.scale, "pycnometer's scale").map(String);
  const signed = (divisions) => rounded(divisions, "0.001").replace(/^\d/, "+$&").replace("-", "−");
  return {
    run: run.name,
    date: run.steps.at(-1).performed_on,
    scale: { min, max, division },
    verdict: line.verdict,
    intercept_ml: rounded(line.intercept_ml, "0.000001"),
    slope_ml_per_unit: rounded(line.slope_ml_per_unit, "0.00000001"),
    max_deviation_divisions: rounded(line.max_deviation_divisions, "0.001"),
    points: line.points.map((point) => ({
      scale_sum: rounded(point.scale_sum, "0.01"),
      mass_g: rounded(point.mass_g, "0.0001"),
      temperature_c: rounded(point.temperature_c, "0.1"),
      volume_20c_ml: rounded(point.volume_20c_ml, "0.00001"),
      deviation: approximateText(point.deviation_divisions, signed),
    })),
    uncertainty:
      line.verdict === "accepted" ? volumeUncertainty(run, assumptions, stated.uncertainty) : null,
  };
}

function volumeUncertainty(run, assumptions, stated) {
  const budget = volumeBudget(run, assumptions);
  const expanded = expandedUncertainty(budget);
  const lastDigit = expanded.resolve(stated?.expanded_ml);
  return {
    volume_ml: approximateText(budget.volumeMl, (volumeMl) => rounded(volumeMl, lastDigit)),
    expanded_ml: expanded,
    coverage_factor: coverageFactor(budget),
  };
}
