// Calculate the values that a method verification report states.
// This is the version method-verification/1, which never changes.

import { distinct } from "../collections.js";
import { Approximate } from "../comparison.js";
import { decimal, rounded } from "../decimal.js";
import { ensure, required } from "../errors.js";
import { findCalculation } from "./registry.js";
import { chiSquared95 } from "./student.js";

const MIN_RESULTS = 10;
const MIN_REPEATABILITY_DOF = 9;
const MIN_DAYS = 5;
const LIMIT_FACTOR = 2.77;

const total = (values) => values.reduce((sum, value) => sum + value, 0);
const average = (values) => total(values) / values.length;
const dayOf = (run) => run.steps.at(-1).performed_on;
const outcome = (isAcceptable, hasEnoughData) =>
  !isAcceptable ? "fail" : hasEnoughData ? "pass" : "incomplete";

/** Return a figure with six decimals. Very close to a tie, both roundings are accepted. */
function figure(gMl) {
  const texts = [0, -1e-12, 1e-12].map((shift) =>
    rounded(gMl + shift, "0.000001").replace(/^-(?=[0.]+$)/, ""),
  );
  return new Approximate((stated) => texts.includes(stated), texts[0]);
}

function sumOfSquares(values) {
  const offsets = values.map((value) => value - values[0]);
  const mean = average(offsets);
  return total(offsets.map((offset) => (offset - mean) ** 2));
}

/** Return the variances within the series and overall, by a one-way analysis of variance. */
function analyseVariance(series) {
  const results = series.flat();
  const [withinDof, betweenDof] = [results.length - series.length, series.length - 1];
  const withinSquares = total(series.map(sumOfSquares));
  const within = withinDof ? withinSquares / withinDof : 0;
  const repeatability = withinDof ? { variance: within, dof: withinDof } : null;
  if (!betweenDof) return { repeatability, intermediate: null };
  const between = Math.max(sumOfSquares(results) - withinSquares, 0) / betweenDof;
  const size =
    (results.length - total(series.map(({ length }) => length ** 2)) / results.length) / betweenDof;
  const [betweenPart, withinPart] = [between / size, within * (1 - 1 / size)];
  const variance = betweenPart + withinPart;
  const satterthwaite =
    variance ** 2 / (betweenPart ** 2 / betweenDof + withinPart ** 2 / Math.max(withinDof, 1));
  const dof = variance ? Math.floor(satterthwaite + 1e-6) : results.length - 1;
  return { repeatability, intermediate: { variance: Math.max(variance, within), dof } };
}

function precisionValues(precision, methodLimit, hasEnoughData) {
  if (!precision) {
    const absent = { standard_deviation_g_ml: null, found_g_ml: null, acceptable_g_ml: null };
    return { ...absent, dof: null, outcome: "incomplete" };
  }
  const { variance, dof } = precision;
  const found = LIMIT_FACTOR * Math.sqrt(variance);
  const acceptable = methodLimit.float * Math.sqrt(chiSquared95(dof) / dof);
  return {
    standard_deviation_g_ml: figure(Math.sqrt(variance)),
    dof: String(dof),
    found_g_ml: figure(found),
    acceptable_g_ml: figure(acceptable),
    outcome: outcome(found <= acceptable, hasEnoughData),
  };
}

function checkRuns(series) {
  const runs = series.flat();
  ensure(
    runs.length >= MIN_RESULTS &&
      distinct(runs, (run) => run.name).length === runs.length &&
      distinct(runs.map((run) => [run.procedure, run.product])).length === 1 &&
      series.every((group) => distinct(group, dayOf).length === 1),
    "In the PDF's attached data, the determinations are not daily series of one product by one method.",
  );
  const last = runs.at(-1);
  const limits = [last.repeatability_g_ml, last.reproducibility_g_ml].map((limit) =>
    required(limit, "precision of the method"),
  );
  ensure(
    (findCalculation(last).precision ?? []).every((limit, index) => limits[index].equals(limit)),
    `In the PDF's attached data, r and R of ${last.name} are not those of its standard.`,
  );
  return limits;
}

/** Return every calculated value of a report. One series is one analyst's results of one day. */
export function verificationValues(series, knownGMl, knownUncertaintyGMl) {
  const [r, bigR] = checkRuns(series);
  const density = (run) =>
    rounded(required(run.results.density_20c_g_ml, "density at 20 °C"), "0.0000001");
  const deviations = series.map((runs) =>
    runs.map((run) => decimal(density(run)).minus(knownGMl).float),
  );
  const { repeatability, intermediate } = analyseVariance(deviations);
  const dayCount = distinct(series.flat(), dayOf).length;
  const independent = series.length > 1 ? deviations.map(average) : deviations[0];
  const bias = average(independent);
  const varianceOfMean = sumOfSquares(independent) / (independent.length - 1) / independent.length;
  const expanded = Math.hypot(2 * Math.sqrt(varianceOfMean), knownUncertaintyGMl?.float ?? 0);
  const betweenLabs = Math.sqrt(Math.max(bigR.float ** 2 - r.float ** 2, 0)) / LIMIT_FACTOR;
  const acceptableBias = Math.hypot(expanded, 2 * betweenLabs);
  const tests = {
    repeatability: precisionValues(repeatability, r, repeatability?.dof >= MIN_REPEATABILITY_DOF),
    intermediate_precision: precisionValues(intermediate, bigR, dayCount >= MIN_DAYS),
    bias: {
      mean_g_ml: figure(knownGMl.float + bias),
      found_g_ml: figure(bias),
      expanded_uncertainty_g_ml: figure(expanded),
      acceptable_g_ml: figure(acceptableBias),
      outcome: outcome(Math.abs(bias) <= acceptableBias, dayCount >= MIN_DAYS),
    },
  };
  const outcomes = Object.values(tests).map((test) => test.outcome);
  const [[first]] = series;
  return {
    product: first.product,
    method: first.procedure,
    known_g_ml: String(knownGMl),
    known_uncertainty_g_ml: knownUncertaintyGMl && String(knownUncertaintyGMl),
    repeatability_g_ml: String(r),
    reproducibility_g_ml: String(bigR),
    result_count: String(series.flat().length),
    day_count: String(dayCount),
    results: series.flatMap((runs, index) =>
      runs.map((run) => ({
        run: run.name,
        date: dayOf(run),
        series: String(index + 1),
        density_20c_g_ml: density(run),
      })),
    ),
    ...tests,
    verdict: outcome(!outcomes.includes("fail"), !outcomes.includes("incomplete")),
  };
}
