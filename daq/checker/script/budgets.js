// The measurement models: each method's equation, with an error beside each input.
// They are gum-iso5281/1 and /2, and gum-other-methods/1.

import { decimal, mean, range } from "./decimal.js";
import { insist } from "./faults.js";
import {
  ISO_5281,
  airOf,
  fillingOf,
  fillingsRepeatability,
  glassOf,
  precisionOf,
  toppedUp,
  waterAt20cMl,
  waterLimitOf,
} from "./procedures.js";
import { corrected } from "./readings.js";
import {
  AIR_G_ML,
  WEIGHTS_G_ML,
  combine,
  deviationBehind,
  isoFactor,
  waterGMl,
} from "./standards.js";
import { Worksheet, average, fitted, newError, scatterOf, uncertain, within } from "./uncertain.js";
import { BASES, Temperature, aromaticTable, isAromatic, movedGMl } from "./vcf.js";

// Instruments with no uncertainty on a certificate.
const BALANCE = within("balance", 0.0005);
const THERMOMETER = within("thermometer", 0.4);
const HYDROMETER = within("hydrometer", 0.0005);
const METER = within("meter", 0.0003);

const ZERO_AND_CREEP = [within("zero", 0.0002), within("creep", 0.0002)];
const WEIGHING = { name: "weighing", standard: 0.0001 };
const ARM_DIVISIONS = within("arm", 0.2);
const BATH = within("bath", 0.1);
const TO_A_TENTH = within("tenth of a degree", 0.05);
const TO_A_HUNDREDTH = within("hundredth of a degree", 0.005);
const MEDIAN_TO_MEAN = Math.sqrt(Math.PI / 2);
export const TO_BASE = within("D1555", 0.0001);

const MODELS = {
  pycnometer: pycnometerModel,
  hydrometer: hydrometerModel,
  "fixed-volume": fixedVolumeModel,
  displacement: displacementModel,
  meter: meterModel,
};

/** The standard uncertainty of a sample's result, its degrees of freedom, k, and the model's name. */
export function sampleBudget(runs) {
  const [sheet, [first], count] = [new Worksheet(), runs, runs.length];
  const isIso = first.procedure.version === ISO_5281;
  const densities = runs.map((run) =>
    MODELS[run.record.kind](sheet, run, (source) => newError(source.standard, { owner: run })),
  );
  const { repeatability, step } = precisionOf(first);
  const { values } = atOneTemperature(
    runs,
    densities.map((each) => each.value),
  );
  const agree = combine(values, repeatability).taken !== "median";
  // r holds what differs between replicates, so only the rest of it is added.
  const ownScatter = densities.map((each, place) =>
    each.variance((input) => input.owner === runs[place]),
  );
  const apart = densities.map(
    (each) => (each.minus(average(densities)).variance() * count) / (count - 1),
  );
  const listed = average(isIso && !agree ? apart : ownScatter).value;
  const whole = agree ? deviationBehind(repeatability) : MEDIAN_TO_MEAN * scatterOf(values);
  const rest = newError(Math.sqrt(Math.max(whole ** 2 - listed, 0) / count), {
    source: { dof: agree ? Infinity : count - 1 },
  });
  const result = average(densities).plus(rest, sheet.error(within("rounding", step.float / 2)));
  return {
    ...result.budget,
    model: isIso ? `gum-iso5281/${1 + sheet.hasZeroAndCreep}` : "gum-other-methods/1",
  };
}

/** Of a calibration's volume, at the mean of its points. */
export function volumeBudget(run) {
  const centre = mean(run.fillings.map((number) => fillingOf(run, number).scaleSum)).float;
  const volumeMl = lineModel(new Worksheet(), run).at(centre);
  return { ...volumeMl.budget, centre, volumeMl: volumeMl.value };
}

/** ISO 5281's are at 20 °C. Others are brought to their mean temperature, or must be within 0.2 °C. */
export function atOneTemperature(runs, densities) {
  if (runs[0].procedure.version === ISO_5281)
    return { values: densities, temperatureC: decimal(20) };
  const temperatures = runs.map((run) => decimal(run.result.temperature_c));
  const temperatureC = mean(temperatures).round("0.01");
  const moved = densities.map((each, place) =>
    movedGMl(runs[0].record.product, each, temperatures[place], temperatureC),
  );
  if (!moved.includes(null)) return { values: moved, temperatureC };
  insist(
    range(temperatures).against("0.2") <= 0,
    "In the evidence, the determinations have no temperature in common.",
  );
  return { values: densities, temperatureC };
}

const certificateOf = (run, step) => run.records.certified(step.certificate_id);
const buoyancy = (air) => uncertain(1).minus(air.over(WEIGHTS_G_ML));
const weather = (sheet, day) =>
  sheet.error(within("air at the site", 0.0002)).plus(sheet.error(within("weather", 0.00005), day));

/** Over 2 °C, since a table's neighbouring cells differ by little but rounding. */
function sloped(valueAt, temperatureC, errorC, [least, most]) {
  const [below, above] = [-1, 1].map((side) =>
    decimal(Math.min(Math.max(temperatureC.plus(side).float, least), most)),
  );
  const slope = (valueAt(above) - valueAt(below)) / above.minus(below).float;
  return errorC.times(slope).plus(valueAt(temperatureC));
}

// ISO 5281

const tableFactor = (table, liquid, temperatureC, errorC) =>
  sloped((at) => isoFactor(table, liquid, at).float, temperatureC, errorC, [10, 30]);
const againstTheTables = (air) => buoyancy(air).over(1 - AIR_G_ML / WEIGHTS_G_ML);

function balanceErrorG(sheet, run, { empty, filled }, liquid) {
  const at = (step, load) => sheet.instrument(certificateOf(run, step), BALANCE, liquid, load);
  const errorG = at(filled, liquid).minus(at(empty, "empty"));
  // Runs of release 1.0.0 have no such setting, and keep the first model.
  if (!("zero_tolerance_mg" in run.record.settings && certificateOf(run, filled))) return errorG;
  sheet.hasZeroAndCreep = true;
  return errorG.plus(
    ...ZERO_AND_CREEP.map((each) =>
      sheet.error(each, liquid, "filled").minus(sheet.error(each, liquid, "empty")),
    ),
  );
}

/** Its scatter holds what differs between fillings. What moves the whole line is a factor on it. */
function lineModel(sheet, run) {
  const fillings = run.fillings.map((number) => fillingOf(run, number));
  const line = fitted(
    fillings.map((each) => each.scaleSum.float),
    fillings.map((each) => waterAt20cMl(each).float),
  );
  const shifts = fillings.map((filling) => {
    const { bath, filled, massG, temperatureC } = filling;
    const errorG = balanceErrorG(sheet, run, filling, "water").minus(
      sheet.error(WEIGHING, run.name),
    );
    const errorC = sheet
      .instrument(certificateOf(run, bath), THERMOMETER, "water")
      .plus(sheet.error(TO_A_TENTH, run.name));
    const air = weather(sheet, filled.performed_on).plus(AIR_G_ML);
    const m1 = tableFactor("m1", "water", temperatureC, errorC);
    const inWater = uncertain(0.9982 - AIR_G_ML).over(uncertain(0.9982).minus(air));
    return errorG
      .over(massG)
      .plus(1)
      .times(m1.over(m1.value))
      .times(againstTheTables(air))
      .times(inWater);
  });
  const factor = average(shifts).times(sheet.error(within("table M1", 0.000015)).plus(1));
  return {
    mlPerDivision: line.slope * Number(run.vessel.division),
    at: (scaleSum) => line.at(scaleSum).times(factor),
  };
}

/** M2 or M3, and what the table is out by, away from 20 °C. */
function sampleTable(sheet, run, scatter, table, step) {
  const [{ product }, temperatureC] = [run.record, corrected(step).round("0.1")];
  const errorC = sheet
    .instrument(certificateOf(run, step), THERMOMETER, "sample")
    .plus(sheet.error(TO_A_TENTH, temperatureC), scatter(BATH));
  const factor = tableFactor(table, product, temperatureC, errorC).times(
    sheet.error(within("last digit", 0.00001)).plus(1),
  );
  const perC = sheet.error(
    within("slope", ["o-xylene", "mixed-xylenes"].includes(product) ? 0.000045 : 0.00003),
  );
  return [factor, perC.times(temperatureC.minus(20).abs())];
}

function pycnometerModel(sheet, run, scatter) {
  const [calibration, filling] = [run.restsOn, fillingOf(run, 1)];
  if (!sheet.lines.has(calibration.id))
    sheet.lines.set(calibration.id, lineModel(sheet, calibration));
  const line = sheet.lines.get(calibration.id);
  const massG = balanceErrorG(sheet, run, filling, "sample").plus(
    filling.massG,
    scatter(WEIGHING),
    scatter(WEIGHING),
  );
  const armsMl = scatter(ARM_DIVISIONS).plus(scatter(ARM_DIVISIONS)).times(line.mlPerDivision);
  const air = weather(sheet, filling.filled.performed_on).plus(AIR_G_ML);
  const [m2, offGMl] = sampleTable(sheet, run, scatter, "m2", filling.bath);
  return massG
    .over(line.at(filling.scaleSum.float).plus(armsMl))
    .times(m2)
    .times(againstTheTables(air))
    .plus(air, offGMl);
}

function hydrometerModel(sheet, run, scatter) {
  const { lastStep: step, records, result } = run;
  const [m3, offGMl] = sampleTable(sheet, run, scatter, "m3", step);
  return sheet
    .instrument(records.certified(result.hydrometer_certificate_id), HYDROMETER, "sample")
    .plus(
      decimal(step.hydrometer_reading).plus(result.hydrometer_correction),
      scatter(within("reading", 0.0001)),
    )
    .times(m3)
    .plus(offGMl);
}

// The other methods

const halfDigit = (number) => 10 ** number.exponent / 2;

/** The sample was this much warmer than is stated, and so lighter than it would be there. */
function warmed({ record: { product } }, gMl, warmerC) {
  const toAt21c = () =>
    aromaticTable(product, BASES["20C"], { exactBase: true }).vcf(new Temperature(21)).float;
  const fall = isAromatic(product) ? 1 - toAt21c() : product === "asphalt" ? 0.00065 : 0.0015;
  return gMl.plus(warmerC.times(gMl.value * fall));
}

function weighingErrorG(sheet, run, step, readingG, liquid, load) {
  const certificate = certificateOf(run, step);
  const lastDigit =
    halfDigit(readingG) > 0.0001 ? [within("balance's digit", halfDigit(readingG))] : [];
  const errors = [...(certificate ? ZERO_AND_CREEP : []), ...lastDigit].map((each) =>
    sheet.error(each, liquid, load),
  );
  return sheet.instrument(certificate, BALANCE, liquid, load).plus(...errors);
}

function netG(sheet, run, { empty, filled, massG }, liquid) {
  const at = (step, load) => weighingErrorG(sheet, run, step, massG, liquid, load);
  return at(filled, liquid).minus(at(empty, "empty")).plus(massG);
}

function bathErrorC(sheet, run, { bath, temperatureC }, liquid) {
  return sheet
    .instrument(certificateOf(run, bath), THERMOMETER, liquid)
    .plus(sheet.error(TO_A_HUNDREDTH, temperatureC));
}

function airModel(sheet, run, day) {
  return (
    run.record.room ? sheet.error(within("air as measured", 0.00002), day) : weather(sheet, day)
  ).plus(airOf(run));
}

function waterModel(sheet, massG, temperatureC, warmerC, air) {
  const water = sloped(waterGMl, temperatureC, warmerC, [0, 100]).plus(
    sheet.error(within("water", 0.000015)),
  );
  return massG.times(buoyancy(air)).over(water.minus(air));
}

/** So few fillings can agree by chance, so their scatter counts only if it is more than that of r. */
function vesselModel(sheet, run, atC) {
  const glass = sheet.error(within("glass", 0.000005), run.name).plus(glassOf(run));
  const growth = (temperatureC) => glass.times(temperatureC.minus(20)).plus(1);
  const volumesMl = run.fillings.map((number) => {
    const filling = fillingOf(run, number);
    const massG = netG(sheet, run, filling, "water").minus(sheet.error(WEIGHING, run.name));
    const [warmerC, air] = [
      bathErrorC(sheet, run, filling, "water"),
      airModel(sheet, run, filling.filled.performed_on),
    ];
    return waterModel(sheet, massG, filling.temperatureC, warmerC, air).over(
      growth(filling.temperatureC),
    );
  });
  const [meanMl, count] = [average(volumesMl), volumesMl.length];
  const seenMl = count > 1 ? scatterOf(volumesMl.map((each) => each.value)) : 0;
  const standard =
    Math.max(seenMl, meanMl.value * deviationBehind(fillingsRepeatability(run))) / Math.sqrt(count);
  return meanMl.plus(sheet.error({ name: "fillings", standard }, run.name)).times(growth(atC));
}

function fixedVolumeModel(sheet, run, scatter) {
  const filling = fillingOf(run, 1);
  const air = airModel(sheet, run, filling.filled.performed_on);
  const massG = netG(sheet, run, filling, "sample").plus(scatter(WEIGHING), scatter(WEIGHING));
  const gMl = massG
    .times(buoyancy(air))
    .over(vesselModel(sheet, run.restsOn, filling.temperatureC))
    .plus(air);
  return warmed(run, gMl, bathErrorC(sheet, run, filling, "sample").plus(scatter(BATH)));
}

function displacementModel(sheet, run, scatter) {
  const weighed = toppedUp(run);
  const loads = Object.entries({
    empty: weighed.empty,
    sample: weighed.withSample,
    "topped up": weighed.filled,
  });
  const [emptyG, withSampleG, toppedUpG] = loads.map(([load, step]) =>
    weighingErrorG(sheet, run, step, corrected(step), "sample", load).plus(
      corrected(step),
      scatter(WEIGHING),
    ),
  );
  const air = airModel(sheet, run, run.lastStep.performed_on);
  const warmerC = bathErrorC(sheet, run, weighed, "sample").plus(scatter(BATH));
  const waterMl = waterModel(
    sheet,
    toppedUpG.minus(withSampleG),
    weighed.temperatureC,
    warmerC,
    air,
  );
  const sampleMl = vesselModel(sheet, run.restsOn, weighed.temperatureC).minus(waterMl);
  const gMl = withSampleG.minus(emptyG).times(buoyancy(air)).over(sampleMl).plus(air);
  return warmed(run, gMl.plus(sheet.error(within("trapped air", 0.0005))), warmerC);
}

function meterModel(sheet, run) {
  const { lastStep: step, record, result } = run;
  const read = corrected(step).round(step.value);
  const sources = [
    within("drift", waterLimitOf(run).float),
    within("meter's digit", halfDigit(read)),
  ];
  if (!isAromatic(record.product)) sources.push(within("viscosity", 0.0005));
  const gMl = sheet
    .instrument(certificateOf(run, step), METER, "sample")
    .plus(read, ...sources.map((each) => sheet.error(each)));
  return warmed(
    run,
    gMl,
    sheet.error(within("cell", 0.05)).plus(sheet.error(TO_A_HUNDREDTH, result.temperature_c)),
  );
}
