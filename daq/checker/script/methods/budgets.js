// Calculate uncertainty budgets: gum-iso5281/1, gum-iso5281/2 and gum-other-methods/1.
//
// Each model is its method's equation with an error beside each input. An error that is named by a
// text, such as "weighing", is a default uncertainty, and its size is an input of the budget.

import { decimal, mean, range } from "../decimal.js";
import { ensure, required } from "../errors.js";
import {
  GLASS_PER_C,
  ISO_5281,
  airGMl,
  corrected,
  displacementWeighings,
  fillingOf,
  fillingsOf,
  glassPerC,
  hydrometerReadingGMl,
  stepOf,
  waterAt20cMl,
} from "./run-calculations.js";
import {
  AIR_G_ML,
  WEIGHTS_G_ML,
  combineReplicates,
  isoFactor,
  repeatabilityDeviation,
  waterGMl,
} from "./standards.js";
import {
  Worksheet,
  average,
  fitLine,
  newError,
  rectangular,
  standardDeviation,
  uncertain,
} from "./uncertain.js";
import { convertDensity, expansionPerC, isAromatic } from "./products.js";

// Follows a model's name if the laboratory's measured precision replaces the random errors.
export const WITH_SITE_PRECISION = "+site-precision/1";

const ZERO_AND_CREEP = ["balance_zero", "balance_creep"];
const TO_A_TENTH = rectangular("tenth of a degree", 0.05);
const TO_A_HUNDREDTH = rectangular("hundredth of a degree", 0.005);
const MEDIAN_TO_MEAN = Math.sqrt(Math.PI / 2);

/** Return the standard uncertainty of a sample's result, its degrees of freedom, k and the model. */
export function sampleBudget(runs, model, reportingStep, assumptions) {
  const [sheet, [first], count] = [new Worksheet(assumptions), runs, runs.length];
  const isIso = first.method === ISO_5281;
  const densities = runs.map((run) =>
    model(sheet, run, (key) =>
      sheet.hasSitePrecision ? uncertain(0) : newError(sheet.assumed(key), { owner: run }),
    ),
  );
  const repeatability = first.repeatability_g_ml;
  const { values } = atOneTemperature(
    runs,
    densities.map((density) => density.value),
  );
  const agree = combineReplicates(values, repeatability).taken !== "median";
  // r includes what differs between replicates, so only the rest of r is added.
  const ownVariances = densities.map((density, index) =>
    density.variance((input) => input.owner === runs[index]),
  );
  const differenceVariances = densities.map(
    (density) => (density.minus(average(densities)).variance() * count) / (count - 1),
  );
  const listed = average(isIso && !agree ? differenceVariances : ownVariances).value;
  const whole = agree
    ? repeatabilityDeviation(repeatability)
    : MEDIAN_TO_MEAN * standardDeviation(values);
  const rest = newError(Math.sqrt(Math.max(whole ** 2 - listed, 0) / count), {
    source: { dof: agree ? Infinity : count - 1 },
  });
  const rounding = sheet.error(rectangular("rounding", reportingStep.float / 2));
  const name = isIso ? `gum-iso5281/${1 + sheet.hasZeroAndCreep}` : "gum-other-methods/1";
  const scatter = sheet.hasSitePrecision ? measuredScatter(sheet, agree ? 0 : whole, count) : rest;
  return {
    ...average(densities).plus(scatter, rounding).budget,
    model: sheet.hasSitePrecision ? name + WITH_SITE_PRECISION : name,
  };
}

/** Return the measured precision, or the error of a median of replicates if that is larger. */
function measuredScatter(sheet, medianSpread, count) {
  const [measured, observed] = [sheet.assumed("site_precision"), medianSpread / Math.sqrt(count)];
  return observed > measured
    ? newError(observed, { source: { dof: count - 1 } })
    : newError(measured, { source: { dof: sheet.assumed("site_precision_dof") } });
}

/** Return the budget of a Lipkin pycnometer's volume, at the mean of its calibration points. */
export function volumeBudget(run, assumptions) {
  const centre = mean(fillingsOf(run).map((filling) => filling.scaleSum)).float;
  const volumeMl = lineModel(new Worksheet(assumptions), run).at(centre);
  return { ...volumeMl.budget, centre, volumeMl: volumeMl.value };
}

/**
 * Convert replicate densities to their mean temperature. Those of ISO 5281 are already at 20 °C.
 * If no standard gives the expansion, the temperatures must agree within 0.2 °C.
 */
export function atOneTemperature(runs, densities) {
  if (runs[0].method === ISO_5281) return { values: densities, temperatureC: decimal(20) };
  const temperatures = runs.map((run) => run.results.temperature_c);
  const temperatureC = mean(temperatures).round("0.01");
  const converted = densities.map((gMl, index) =>
    convertDensity(runs[0].product, gMl, temperatures[index], temperatureC),
  );
  if (!converted.includes(null)) return { values: converted, temperatureC };
  ensure(
    range(temperatures).compare("0.2") <= 0,
    "In the PDF's attached data, the determinations have no temperature in common.",
  );
  return { values: densities, temperatureC };
}

const buoyancy = (air) => uncertain(1).minus(air.dividedBy(WEIGHTS_G_ML));

/** Return the air density's error. A measured precision includes the weather of a sample's day. */
function airError(sheet, day, liquid) {
  const isIncluded = liquid === "sample" && sheet.hasSitePrecision;
  return sheet.error("air_at_site").plus(isIncluded ? 0 : sheet.error("air_on_day", day));
}

/** Apply a temperature error. The slope is over 2 °C, because a table's rounding hides less. */
function withTemperatureError(valueAt, temperatureC, errorC, [least, most]) {
  const [below, above] = [-1, 1].map((side) =>
    decimal(Math.min(Math.max(temperatureC.plus(side).float, least), most)),
  );
  const slope = (valueAt(above) - valueAt(below)) / above.minus(below).float;
  return errorC.times(slope).plus(valueAt(temperatureC));
}

// ISO 5281

const tableFactor = (table, liquid, temperatureC, errorC) =>
  withTemperatureError((at) => isoFactor(table, liquid, at).float, temperatureC, errorC, [10, 30]);
const relativeBuoyancy = (air) => buoyancy(air).dividedBy(1 - AIR_G_ML / WEIGHTS_G_ML);

function balanceErrorG(sheet, run, { empty, filled }, liquid) {
  const at = (step, load) => sheet.instrument(step.certificate, "balance", liquid, load);
  const errorG = at(filled, liquid).minus(at(empty, "empty"));
  // Runs of release 1.0.0 had no zero check, and keep the first model.
  if (!(run.zero_is_checked && filled.certificate?.expanded_uncertainty)) return errorG;
  sheet.hasZeroAndCreep = true;
  return errorG.plus(
    ...ZERO_AND_CREEP.map((key) =>
      sheet.error(key, liquid, "filled").minus(sheet.error(key, liquid, "empty")),
    ),
  );
}

/** Model a calibration line. Errors that are common to all fillings are a factor on the line. */
function lineModel(sheet, run) {
  const fillings = fillingsOf(run);
  const line = fitLine(
    fillings.map((filling) => filling.scaleSum.float),
    fillings.map((filling) => waterAt20cMl(filling).float),
  );
  const shifts = fillings.map((filling) => {
    const { bath, filled, massG, temperatureC } = filling;
    const errorG = balanceErrorG(sheet, run, filling, "water").minus(
      sheet.error("weighing", run.name),
    );
    const errorC = sheet
      .instrument(bath.certificate, "thermometer", "water")
      .plus(sheet.error(TO_A_TENTH, run.name));
    const air = airError(sheet, filled.performed_on, "water").plus(AIR_G_ML);
    const m1 = tableFactor("m1", "water", temperatureC, errorC);
    const inWater = uncertain(0.9982 - AIR_G_ML).dividedBy(uncertain(0.9982).minus(air));
    return errorG
      .dividedBy(massG)
      .plus(1)
      .times(m1.dividedBy(m1.value))
      .times(relativeBuoyancy(air))
      .times(inWater);
  });
  const factor = average(shifts).times(sheet.error("table_m1").plus(1));
  return {
    mlPerDivision: line.slope * run.scale[2].float,
    at: (scaleSum) => line.at(scaleSum).times(factor),
  };
}

/** Return the factor of table M2 or M3, and the table's error away from 20 °C. */
function sampleTable(sheet, { product }, scatter, table, step) {
  const temperatureC = corrected(step).round("0.1");
  const errorC = sheet
    .instrument(step.certificate, "thermometer", "sample")
    .plus(sheet.error(TO_A_TENTH, temperatureC), scatter("bath"));
  const factor = tableFactor(table, product, temperatureC, errorC).times(
    sheet.error("table_digits").plus(1),
  );
  const perC = sheet.error(
    ["o-xylene", "mixed-xylenes"].includes(product) ? "table_slope_o_xylene" : "table_slope",
  );
  return [factor, perC.times(temperatureC.minus(20).abs())];
}

/** Model the mass, the volume at 20 °C and the air of a sample in a Lipkin pycnometer. */
function lipkinFillingModel(sheet, run, scatter) {
  const [calibration, filling] = [run.basis, fillingOf(run, 1)];
  const lineKey = JSON.stringify([
    calibration.name,
    fillingsOf(calibration).map(waterAt20cMl),
    fillingsOf(calibration).map(({ scaleSum }) => scaleSum),
  ]);
  if (!sheet.lines.has(lineKey)) sheet.lines.set(lineKey, lineModel(sheet, calibration));
  const line = sheet.lines.get(lineKey);
  const massG = balanceErrorG(sheet, run, filling, "sample").plus(
    filling.massG,
    scatter("weighing"),
    scatter("weighing"),
  );
  const armsMl = scatter("arm_reading").plus(scatter("arm_reading")).times(line.mlPerDivision);
  const air = airError(sheet, filling.filled.performed_on, "sample").plus(AIR_G_ML);
  return { filling, massG, volume20cMl: line.at(filling.scaleSum.float).plus(armsMl), air };
}

export function lipkinModel(sheet, run, scatter) {
  const { filling, massG, volume20cMl, air } = lipkinFillingModel(sheet, run, scatter);
  const [m2, tableErrorGMl] = sampleTable(sheet, run, scatter, "m2", filling.bath);
  return massG
    .dividedBy(volume20cMl)
    .times(m2)
    .times(relativeBuoyancy(air))
    .plus(air, tableErrorGMl);
}

export function hydrometerModel(sheet, run, scatter) {
  const [m3, tableErrorGMl] = sampleTable(
    sheet,
    run,
    scatter,
    "m3",
    stepOf(run, "read-hydrometer"),
  );
  return sheet
    .instrument(run.apparatus_certificate, "hydrometer", "sample")
    .plus(hydrometerReadingGMl(run), scatter("hydrometer_reading"))
    .times(m3)
    .plus(tableErrorGMl);
}

// The other methods

const halfDigit = (number) => 10 ** number.exponent / 2;

/** Correct a density for a sample that was `warmerC` above the stated temperature. */
function atStatedTemperature({ product }, gMl, warmerC) {
  return gMl.plus(warmerC.times(gMl.value * expansionPerC(product, gMl.value)));
}

function weighingErrorG(sheet, { certificate }, readingG, liquid, load) {
  const lastDigit =
    halfDigit(readingG) > 0.0001 ? [rectangular("balance's digit", halfDigit(readingG))] : [];
  const sources = [...(certificate?.expanded_uncertainty ? ZERO_AND_CREEP : []), ...lastDigit];
  return sheet
    .instrument(certificate, "balance", liquid, load)
    .plus(...sources.map((source) => sheet.error(source, liquid, load)));
}

function netMassG(sheet, { empty, filled, massG }, liquid) {
  const at = (step, load) => weighingErrorG(sheet, step, massG, liquid, load);
  return at(filled, liquid).minus(at(empty, "empty")).plus(massG);
}

function bathErrorC(sheet, { bath, temperatureC }, liquid) {
  return sheet
    .instrument(bath.certificate, "thermometer", liquid)
    .plus(sheet.error(TO_A_HUNDREDTH, temperatureC));
}

function airModel(sheet, run, day, liquid) {
  const error = run.room ? sheet.error("air_measured", day) : airError(sheet, day, liquid);
  return error.plus(airGMl(run));
}

function waterVolumeModel(sheet, massG, temperatureC, warmerC, air) {
  const water = withTemperatureError(waterGMl, temperatureC, warmerC, [0, 100]).plus(
    sheet.error("water"),
  );
  return massG.times(buoyancy(air)).dividedBy(water.minus(air));
}

/** Model a pycnometer's volume. A few fillings can agree by chance, so r is the least scatter. */
function pycnometerVolumeModel(sheet, run, atC) {
  const glass = sheet.error("glass", run.name).plus(glassPerC(run));
  const expansion = (temperatureC) => glass.times(temperatureC.minus(20)).plus(1);
  if (run.procedure === "certified-volume") {
    const certificate = run.apparatus_certificate;
    required(certificate.expanded_uncertainty, "uncertainty of the certified volume");
    const errorMl = sheet.instrument(certificate, "pycnometer", "sample");
    return errorMl.plus(certificate.volume_20c_ml).times(expansion(atC));
  }
  const volumesMl = fillingsOf(run).map((filling) => {
    const massG = netMassG(sheet, filling, "water").minus(sheet.error("weighing", run.name));
    const warmerC = bathErrorC(sheet, filling, "water");
    const air = airModel(sheet, run, filling.filled.performed_on, "water");
    return waterVolumeModel(sheet, massG, filling.temperatureC, warmerC, air).dividedBy(
      expansion(filling.temperatureC),
    );
  });
  const [meanMl, count] = [average(volumesMl), volumesMl.length];
  const observedMl = count > 1 ? standardDeviation(volumesMl.map((volume) => volume.value)) : 0;
  const leastMl = meanMl.value * repeatabilityDeviation(run.repeatability_g_ml);
  const standard = Math.max(observedMl, leastMl) / Math.sqrt(count);
  return meanMl.plus(sheet.error({ name: "fillings", standard }, run.name)).times(expansion(atC));
}

export function fixedVolumeModel(sheet, run, scatter) {
  const filling = fillingOf(run, 1);
  const air = airModel(sheet, run, filling.filled.performed_on, "sample");
  const massG = netMassG(sheet, filling, "sample").plus(scatter("weighing"), scatter("weighing"));
  const gMl = massG
    .times(buoyancy(air))
    .dividedBy(pycnometerVolumeModel(sheet, run.basis, filling.temperatureC))
    .plus(air);
  return atStatedTemperature(run, gMl, bathErrorC(sheet, filling, "sample").plus(scatter("bath")));
}

/** Model any liquid in a Lipkin pycnometer. The glass's error acts only away from the calibration. */
export function bicapillaryModel(sheet, run, scatter) {
  const { filling, massG, volume20cMl, air } = lipkinFillingModel(sheet, run, scatter);
  const calibratedC = mean(fillingsOf(run.basis).map((point) => point.temperatureC));
  const expansion = sheet
    .error("glass", run.basis.name)
    .times(filling.temperatureC.minus(calibratedC))
    .plus(1 + GLASS_PER_C.borosilicate * (filling.temperatureC.float - 20));
  const gMl = massG.times(buoyancy(air)).dividedBy(volume20cMl.times(expansion)).plus(air);
  return atStatedTemperature(run, gMl, bathErrorC(sheet, filling, "sample").plus(scatter("bath")));
}

export function displacementModel(sheet, run, scatter) {
  const weighings = displacementWeighings(run);
  const [emptyG, withSampleG, toppedUpG] = ["empty", "withSample", "toppedUp"].map((load) => {
    const readingG = corrected(weighings[load]);
    return weighingErrorG(sheet, weighings[load], readingG, "sample", load).plus(
      readingG,
      scatter("weighing"),
    );
  });
  const air = airModel(sheet, run, run.steps.at(-1).performed_on, "sample");
  const warmerC = bathErrorC(sheet, weighings, "sample").plus(scatter("bath"));
  const waterMl = waterVolumeModel(
    sheet,
    toppedUpG.minus(withSampleG),
    weighings.temperatureC,
    warmerC,
    air,
  );
  const sampleMl = pycnometerVolumeModel(sheet, run.basis, weighings.temperatureC).minus(waterMl);
  const gMl = withSampleG.minus(emptyG).times(buoyancy(air)).dividedBy(sampleMl).plus(air);
  return atStatedTemperature(run, gMl.plus(sheet.error("trapped_air")), warmerC);
}

export function meterModel(sheet, run) {
  const step = stepOf(run, "read-meter");
  const readingGMl = corrected(step).round(step.value);
  const sources = [
    rectangular("drift", required(run.check_limit, "limit of the water check").float),
    rectangular("meter's digit", halfDigit(readingGMl)),
    ...(isAromatic(run.product) ? [] : ["meter_viscosity"]),
  ];
  const gMl = sheet
    .instrument(step.certificate, "meter", "sample")
    .plus(readingGMl, ...sources.map((source) => sheet.error(source)));
  const warmerC = sheet
    .error("meter_cell")
    .plus(sheet.error(TO_A_HUNDREDTH, run.results.temperature_c));
  return atStatedTemperature(run, gMl, warmerC);
}
