// Calculate each procedure's results. These are released method versions, which never change.
//
// A run has the keys of a run in format 3, with numbers as Decimal. Its `basis` is the calibration
// or water check itself, with its `results`. In results, a Decimal is exact and a float unrounded.

import { decimal, mean, range, sum } from "../decimal.js";
import { ensure, lookUp, required } from "../errors.js";
import {
  AIR_G_ML,
  WEIGHTS_G_ML,
  criticalRange,
  isoFactor,
  roomAirGMl,
  waterGMl,
} from "./standards.js";
import { convertDensity } from "./products.js";

export const ISO_5281 = "iso5281-1980/1";
export const GLASS_PER_C = { borosilicate: 1e-5, "soda-lime": 2.5e-5 };

export const corrected = (step) => step.value.plus(step.correction);

const findStep = (run, name, filling) =>
  run.steps.find((step) => step.name === name && step.filling === filling);
export const stepOf = (run, name, filling = 0) =>
  required(findStep(run, name, filling), `step ${name}`);

/** Return one filling's steps and values. A spreadsheet may give each filling its own empty mass. */
export function fillingOf(run, number) {
  const empty = findStep(run, "weigh-empty", number) ?? stepOf(run, "weigh-empty");
  const [filled, bath] = [stepOf(run, "weigh-filled", number), stepOf(run, "read-bath", number)];
  const massG = corrected(filled).minus(corrected(empty));
  ensure(
    massG.compare(0) > 0,
    `In the PDF's attached data, the filled pycnometer of ${run.name} is not heavier than the empty one.`,
  );
  const isIso = run.method === ISO_5281;
  const hasArms = isIso || run.procedure === "bicapillary";
  const scaleSum = hasArms
    ? required(bath.left_arm, "left arm").plus(required(bath.right_arm, "right arm"))
    : null;
  const temperatureC = corrected(bath).round(isIso ? "0.1" : "0.01");
  return { empty, filled, bath, massG, scaleSum, temperatureC };
}

export function fillingsOf(run) {
  const [count, fillings] = [Math.max(...run.steps.map((step) => step.filling)), []];
  while (fillings.length < count) fillings.push(fillingOf(run, fillings.length + 1));
  return fillings;
}

function acceptedCalibration({ basis, apparatus, name }) {
  ensure(
    basis?.apparatus === apparatus && basis.results.verdict === "accepted",
    `In the PDF's attached data, ${name} has no accepted calibration of its pycnometer.`,
  );
  return basis.results;
}

// ISO 5281

export const waterAt20cMl = (filling) =>
  filling.massG.times(isoFactor("m1", "water", filling.temperatureC));

const lipkinFilling = ({ massG, scaleSum, temperatureC }) => ({
  mass_g: massG,
  scale_sum: scaleSum,
  temperature_c: temperatureC,
});

/** Fit the calibration line (6.2.3). Division comes last, so exactly half a division is exact. */
export function lipkinCalibration(run) {
  const [lowest, highest, division] = required(run.scale, "pycnometer's scale");
  const fillings = fillingsOf(run);
  const [xs, ys, count] = [
    fillings.map((filling) => filling.scaleSum),
    fillings.map(waterAt20cMl),
    fillings.length,
  ];
  const sumOfProducts = (zs) =>
    sum(xs.map((x, index) => x.times(zs[index])))
      .times(count)
      .minus(sum(xs).times(sum(zs)));
  const [sxx, sxy] = [sumOfProducts(xs), sumOfProducts(ys)];
  ensure(
    count >= 4 && range(xs).compare(highest.minus(lowest)) >= 0 && sxy.compare(0) > 0,
    `In the PDF's attached data, the fillings of ${run.name} give no calibration line.`,
  );
  const scaledIntercept = sum(ys)
    .times(sxx)
    .minus(sxy.times(sum(xs)));
  const deviations = ys.map((y, index) =>
    y
      .times(sxx)
      .minus(sxy.times(xs[index]))
      .times(count)
      .minus(scaledIntercept)
      .dividedBy(sxy.times(count).times(division)),
  );
  return {
    verdict: deviations.every((deviation) => deviation.isBetween("-0.5", "0.5"))
      ? "accepted"
      : "rejected",
    intercept_ml: scaledIntercept.dividedBy(sxx.times(count)).float,
    slope_ml_per_unit: sxy.dividedBy(sxx).float,
    max_deviation_divisions: Math.max(...deviations.map((deviation) => deviation.abs().float)),
    points: fillings.map((filling, index) => ({
      ...lipkinFilling(filling),
      volume_20c_ml: ys[index].float,
      deviation_divisions: deviations[index].float,
    })),
  };
}

export function lipkinDensity(run) {
  const [line, filling] = [acceptedCalibration(run), fillingOf(run, 1)];
  const volumeMl = line.intercept_ml + line.slope_ml_per_unit * filling.scaleSum.float;
  const factor = isoFactor("m2", required(run.product, "product"), filling.temperatureC);
  const gMl = (filling.massG.float / volumeMl) * factor.float + AIR_G_ML;
  return { ...lipkinFilling(filling), volume_20c_ml: volumeMl, factor, density_20c_g_ml: gMl };
}

export const hydrometerReadingGMl = (run) =>
  required(stepOf(run, "read-hydrometer").hydrometer_reading, "hydrometer reading").plus(
    run.apparatus_correction,
  );

export function hydrometerDensity(run) {
  const temperatureC = corrected(stepOf(run, "read-hydrometer")).round("0.1");
  const factor = isoFactor("m3", required(run.product, "product"), temperatureC);
  return {
    hydrometer_correction: run.apparatus_correction,
    temperature_c: temperatureC,
    factor,
    density_20c_g_ml: hydrometerReadingGMl(run).times(factor).float,
  };
}

// The methods that state a density at the temperature at which it was measured

export const airGMl = (run) => (run.room ? roomAirGMl(run.room) : run.air_density_g_ml.float);
export const glassPerC = (run) =>
  lookUp(GLASS_PER_C, required(run.glass, "type of glass"), "glass");
const glassExpansion = (run, temperatureC) => 1 + glassPerC(run) * (temperatureC.float - 20);
const buoyedG = (run, massG) => massG.float * (1 - airGMl(run) / WEIGHTS_G_ML);
const waterVolumeMl = (run, massG, temperatureC) =>
  buoyedG(run, massG) / (waterGMl(temperatureC) - airGMl(run));
const cellTemperatureC = (run) =>
  required(stepOf(run, "read-meter").cell_c, "cell temperature").round("0.01");

export function relativeDensity(run, gMl, temperatureC) {
  const air = run.procedure === "displacement" ? airGMl(run) : 0; // its ratio is of weighings in air
  return (gMl - air) / (waterGMl(temperatureC) - air);
}

function measuredDensity(run, gMl, temperatureC) {
  return {
    temperature_c: temperatureC,
    density_g_ml: gMl,
    relative_density: relativeDensity(run, gMl, temperatureC),
    density_20c_g_ml: convertDensity(
      required(run.product, "product"),
      gMl,
      temperatureC,
      decimal(20),
    ),
  };
}

export function volumeCalibration(run) {
  const fillings = fillingsOf(run);
  const volumesMl = fillings.map(
    ({ massG, temperatureC }) =>
      waterVolumeMl(run, massG, temperatureC) / glassExpansion(run, temperatureC),
  );
  const meanMl = mean(volumesMl).float;
  const limitMl =
    meanMl *
    criticalRange(fillings.length, required(run.repeatability_g_ml, "repeatability")).float;
  return {
    verdict: range(volumesMl).float <= limitMl ? "accepted" : "rejected",
    volume_20c_ml: meanMl,
    volumes_20c_ml: volumesMl,
    empty_g: corrected(stepOf(run, "weigh-empty")),
    temperature_c: mean(fillings.map((filling) => filling.temperatureC)).round("0.01"),
  };
}

export function certifiedVolume(run) {
  return {
    verdict: "accepted",
    volume_20c_ml: required(run.apparatus_certificate?.volume_20c_ml, "certified volume").float,
    empty_g: corrected(stepOf(run, "weigh-empty")),
    temperature_c: decimal("20.00"),
  };
}

/** Calculate any liquid's density in a Lipkin pycnometer, with the air and glass of its line. */
export function bicapillaryDensity(run) {
  const [line, filling] = [acceptedCalibration(run), fillingOf(run, 1)];
  const volume20cMl = line.intercept_ml + line.slope_ml_per_unit * filling.scaleSum.float;
  const volumeMl = volume20cMl * (1 + GLASS_PER_C.borosilicate * (filling.temperatureC.float - 20));
  const gMl = (filling.massG.float * (1 - AIR_G_ML / WEIGHTS_G_ML)) / volumeMl + AIR_G_ML;
  return {
    ...lipkinFilling(filling),
    volume_20c_ml: volume20cMl,
    ...measuredDensity(run, gMl, filling.temperatureC),
  };
}

export function fixedVolumeDensity(run) {
  const [{ volume_20c_ml }, { massG, temperatureC }] = [
    acceptedCalibration(run),
    fillingOf(run, 1),
  ];
  const gMl =
    buoyedG(run, massG) / (volume_20c_ml * glassExpansion(run, temperatureC)) + airGMl(run);
  return { mass_g: massG, volume_20c_ml, ...measuredDensity(run, gMl, temperatureC) };
}

/** Return the steps and values of a determination by displacement. */
export function displacementWeighings(run) {
  const empty = stepOf(run, "weigh-empty");
  const [withSample, bath, toppedUp] = ["weigh-sample", "read-bath", "weigh-topped-up"].map(
    (name) => stepOf(run, name, 1),
  );
  const massG = corrected(withSample).minus(corrected(empty));
  return { empty, withSample, bath, toppedUp, massG, temperatureC: corrected(bath).round("0.01") };
}

export function displacementDensity(run) {
  const { volume_20c_ml } = acceptedCalibration(run);
  const { toppedUp, withSample, massG, temperatureC } = displacementWeighings(run);
  const addedMl = waterVolumeMl(
    run,
    corrected(toppedUp).minus(corrected(withSample)),
    temperatureC,
  );
  const gMl =
    buoyedG(run, massG) / (volume_20c_ml * glassExpansion(run, temperatureC) - addedMl) +
    airGMl(run);
  return { mass_g: massG, volume_20c_ml, ...measuredDensity(run, gMl, temperatureC) };
}

export function waterCheck(run) {
  const [temperatureC, limitGMl] = [cellTemperatureC(run), required(run.check_limit, "limit")];
  const water = decimal(waterGMl(temperatureC)).round("0.000001");
  const error = corrected(stepOf(run, "read-meter")).minus(water);
  return {
    temperature_c: temperatureC,
    water_g_ml: water,
    error_g_ml: error,
    limit_g_ml: limitGMl,
    passed: error.abs().compare(limitGMl) <= 0,
  };
}

export function meterDensity(run) {
  ensure(
    !run.basis || run.basis.results.passed,
    `In the PDF's attached data, the water check before ${run.name} failed.`,
  );
  return measuredDensity(run, corrected(stepOf(run, "read-meter")).float, cellTemperatureC(run));
}
