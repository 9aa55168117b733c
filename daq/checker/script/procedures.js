// Each kind of run: its steps, and the values that its result must have.

import { decimal, mean, range, sum } from "./decimal.js";
import { insist, known } from "./faults.js";
import { corrected } from "./readings.js";
import { hold } from "./records.js";
import {
  AIR_G_ML,
  WEIGHTS_G_ML,
  criticalRange,
  isoFactor,
  roomAirGMl,
  waterGMl,
} from "./standards.js";
import { movedGMl } from "./vcf.js";

export const ISO_5281 = "iso5281-1980/1";
const GLASS_PER_C = { borosilicate: 1e-5, "soda-lime": 2.5e-5 };

const withFillings = (count) => [
  "weigh-empty 0",
  ...Array.from({ length: count }, (_, place) => [
    `weigh-filled ${place + 1}`,
    `read-bath ${place + 1}`,
  ]).flat(),
];
const BY_VOLUME = { table: "volumes", column: "volume_id" };

// `precision` is r and R, and `step` the last digit that is reported.
export const PROCEDURES = {
  calibration: {
    table: "calibrations",
    version: ISO_5281,
    plan: withFillings,
    workOut: fitLine,
    awaitsVerdict: true,
  },
  "volume-calibration": {
    table: "volumes",
    version: "fixed-volume/1",
    plan: withFillings,
    workOut: meanVolume,
    awaitsVerdict: true,
  },
  "water-check": {
    table: "water_checks",
    version: "density-meter/1",
    plan: () => ["read-meter 0"],
    workOut: checkWater,
  },
  pycnometer: {
    table: "determinations",
    version: ISO_5281,
    plan: () => withFillings(1),
    basis: { table: "calibrations", column: "calibration_id" },
    workOut: byPycnometer,
    precision: ["0.0002", "0.0003"],
    step: "0.0001",
  },
  hydrometer: {
    table: "determinations",
    version: ISO_5281,
    plan: () => ["read-hydrometer 0"],
    workOut: byHydrometer,
    precision: ["0.0003", "0.00045"],
    step: "0.0001",
  },
  "fixed-volume": {
    table: "determinations",
    version: "fixed-volume/1",
    plan: () => withFillings(1),
    basis: BY_VOLUME,
    workOut: byFixedVolume,
    precision: ["0.0006", "0.0006"],
    step: "0.0001",
    described: "fixed-volume pycnometer",
    equation: "density = w (1 − air / 8) / V + air, for a net weighing w in a volume V",
  },
  displacement: {
    table: "determinations",
    version: "displacement/1",
    plan: () => ["weigh-empty 0", "weigh-sample 1", "read-bath 1", "weigh-topped-up 1"],
    basis: BY_VOLUME,
    workOut: byDisplacement,
    precision: ["0.0023", "0.0068"],
    step: "0.001",
    described: "displacement of water in a pycnometer",
    equation:
      "relative density = (C − A) / ((B − A) − (D − C)), for the pycnometer empty (A), full of water (B), " +
      "with the sample (C) and topped up (D)",
  },
  meter: {
    table: "determinations",
    version: "density-meter/1",
    plan: () => ["read-meter 0"],
    basis: { table: "water_checks", column: "water_check_id" },
    workOut: byMeter,
    precision: ["0.00016", "0.00052"],
    step: "0.0001",
    described: "oscillating-tube density meter",
    equation: "density = the meter’s reading, with its certificate’s correction",
  },
};

/** A lab may have set its own r and R. If that r is finer than the last digit, it reports one more. */
export function precisionOf(run, { precision, step } = run.procedure) {
  const { repeatability_g_ml: own, reproducibility_g_ml: ownBetweenLabs } = run.record.terms ?? {};
  const isConfirmed = run.procedure.version === ISO_5281 || own != null;
  const [repeatability, reproducibility] = (
    run.procedure.version === ISO_5281 || own == null ? precision : [own, ownBetweenLabs]
  ).map(decimal);
  return {
    repeatability,
    reproducibility,
    isConfirmed,
    step: repeatability.against(step) < 0 ? decimal(step).over(10) : decimal(step),
  };
}

/** A sheet may give a filling an empty mass of its own. */
export function fillingOf(run, number) {
  const empty = run.step("weigh-empty", number) ?? run.step("weigh-empty");
  const [filled, bath] = [run.step("weigh-filled", number), run.step("read-bath", number)];
  const massG = corrected(filled).minus(corrected(empty));
  insist(
    massG.against(0) > 0,
    `In the evidence, the pycnometer of ${run.name} is no heavier filled than empty.`,
  );
  const isIso = run.procedure.version === ISO_5281;
  const scaleSum = isIso ? decimal(bath.left_arm).plus(bath.right_arm) : null;
  return {
    empty,
    filled,
    bath,
    massG,
    scaleSum,
    temperatureC: corrected(bath).round(isIso ? "0.1" : "0.01"),
  };
}

function asStored({ empty, filled, bath, massG, scaleSum, temperatureC }) {
  const steps = {
    empty_step_id: empty.id,
    filled_step_id: filled.id,
    temperature_step_id: bath.id,
  };
  return { ...steps, mass_g: massG, scale_sum: scaleSum, temperature_c: temperatureC };
}

function acceptedFor(run) {
  const { table, column } = run.procedure.basis;
  const calibration = run.records.get(table, run.result[column]);
  hold(calibration, run.name, { verdict: "accepted", equipment_id: run.vessel.id });
  return calibration;
}

// ISO 5281

export const waterAt20cMl = (filling) =>
  filling.massG.times(isoFactor("m1", "water", filling.temperatureC));

/** 6.2.3. Nothing is divided before the end, so that exactly half a division is exact. */
function fitLine(run) {
  const fillings = run.fillings.map((number) => fillingOf(run, number));
  const [xs, ys, count] = [
    fillings.map((each) => each.scaleSum),
    fillings.map(waterAt20cMl),
    fillings.length,
  ];
  const spread = (zs) =>
    sum(xs.map((x, place) => x.times(zs[place])))
      .times(count)
      .minus(sum(xs).times(sum(zs)));
  const [along, rise] = [spread(xs), spread(ys)];
  const isSpread =
    range(xs).against(decimal(run.vessel.scale_max).minus(run.vessel.scale_min)) >= 0;
  insist(
    count >= 4 && isSpread && rise.against(0) > 0,
    `In the evidence, the fillings of ${run.name} make no calibration.`,
  );
  const height = sum(ys)
    .times(along)
    .minus(rise.times(sum(xs)));
  const offsets = ys.map((y, place) =>
    y
      .times(along)
      .minus(rise.times(xs[place]))
      .times(count)
      .minus(height)
      .over(rise.times(count).times(run.vessel.division)),
  );
  const points = run.records.where("calibration_points", "calibration_id", run.result.id);
  insist(points.length === count, `In the evidence, ${run.name} has other points than fillings.`);
  points.forEach((point, place) => {
    const figures = { volume_20c_ml: ys[place].float, deviation_divisions: offsets[place].float };
    hold(point, run.name, { ...asStored(fillings[place]), ...figures, filling: place + 1 });
  });
  return {
    equipment_id: run.vessel.id,
    intercept_ml: height.over(along.times(count)).float,
    slope_ml_per_unit: rise.over(along).float,
    max_deviation_divisions: Math.max(...offsets.map((each) => each.abs().float)),
    verdict: offsets.every((each) => each.within("-0.5", "0.5")) ? "accepted" : "rejected",
  };
}

function byPycnometer(run) {
  const [line, filling] = [acceptedFor(run), fillingOf(run, 1)];
  const volumeMl = line.intercept_ml + line.slope_ml_per_unit * filling.scaleSum.float;
  const factor = isoFactor("m2", run.record.product, filling.temperatureC);
  const gMl = (filling.massG.float / volumeMl) * factor.float + AIR_G_ML;
  return { ...asStored(filling), volume_20c_ml: volumeMl, factor, density_20c_g_ml: gMl };
}

function byHydrometer({ lastStep: step, record, records, result }) {
  const [reading, temperatureC] = [decimal(step.hydrometer_reading), corrected(step).round("0.1")];
  const correction = records.correction(result.hydrometer_certificate_id, reading);
  const factor = isoFactor("m3", record.product, temperatureC);
  return {
    temperature_step_id: step.id,
    hydrometer_correction: correction,
    temperature_c: temperatureC,
    factor,
    density_20c_g_ml: reading.plus(correction).times(factor).float,
  };
}

// The methods that state a density at the temperature at which it was measured

export const airOf = ({ record }) =>
  record.room ? roomAirGMl(record.room) : (record.settings.air_density_g_ml ?? AIR_G_ML);
export const glassOf = (run) => known(GLASS_PER_C, run.vessel.glass, "glass");
export const fillingsRepeatability = (run) =>
  precisionOf(run, PROCEDURES["fixed-volume"]).repeatability;
const grown = (run, temperatureC) => 1 + glassOf(run) * (temperatureC.float - 20);
const buoyedG = (run, massG) => massG.float * (1 - airOf(run) / WEIGHTS_G_ML);
const takenByWaterMl = (run, massG, temperatureC) =>
  buoyedG(run, massG) / (waterGMl(temperatureC) - airOf(run));
const cellC = (run) => decimal(run.lastStep.cell_c).round("0.01");

export function relativeToWater(run, gMl, temperatureC) {
  const air = run.record.kind === "displacement" ? airOf(run) : 0; // its ratio is of weighings in air
  return (gMl - air) / (waterGMl(temperatureC) - air);
}

function measured(run, gMl, temperatureC) {
  return {
    temperature_c: temperatureC,
    density_g_ml: gMl,
    relative_density: relativeToWater(run, gMl, temperatureC),
    density_20c_g_ml: movedGMl(run.record.product, gMl, temperatureC, decimal(20)),
  };
}

function meanVolume(run) {
  const fillings = run.fillings.map((number) => fillingOf(run, number));
  const volumesMl = fillings.map(
    (each) => takenByWaterMl(run, each.massG, each.temperatureC) / grown(run, each.temperatureC),
  );
  const meanMl = mean(volumesMl).float;
  const limitMl = meanMl * criticalRange(fillings.length, fillingsRepeatability(run)).float;
  return {
    equipment_id: run.vessel.id,
    volume_20c_ml: meanMl,
    empty_g: corrected(run.step("weigh-empty")),
    temperature_c: mean(fillings.map((each) => each.temperatureC)).round("0.01"),
    verdict: range(volumesMl).float <= limitMl ? "accepted" : "rejected",
  };
}

function byFixedVolume(run) {
  const [{ volume_20c_ml }, filling] = [acceptedFor(run), fillingOf(run, 1)];
  const gMl =
    buoyedG(run, filling.massG) / (volume_20c_ml * grown(run, filling.temperatureC)) + airOf(run);
  return { ...asStored(filling), volume_20c_ml, ...measured(run, gMl, filling.temperatureC) };
}

export function toppedUp(run) {
  const [empty, withSample, bath, filled] = run.procedure.plan().map((step) => run.done.get(step));
  const [massG, temperatureC] = [
    corrected(withSample).minus(corrected(empty)),
    corrected(bath).round("0.01"),
  ];
  return { empty, withSample, bath, filled, massG, temperatureC };
}

function byDisplacement(run) {
  const [{ volume_20c_ml }, weighed] = [acceptedFor(run), toppedUp(run)];
  const { filled, withSample, massG, temperatureC } = weighed;
  const addedMl = takenByWaterMl(run, corrected(filled).minus(corrected(withSample)), temperatureC);
  const gMl =
    buoyedG(run, massG) / (volume_20c_ml * grown(run, temperatureC) - addedMl) + airOf(run);
  return { ...asStored(weighed), volume_20c_ml, ...measured(run, gMl, temperatureC) };
}

export const waterLimitOf = (run) => decimal(run.record.settings.water_check_limit_g_ml);

function checkWater(run) {
  const water = decimal(waterGMl(cellC(run))).round("0.000001");
  const error = corrected(run.lastStep).minus(water);
  return {
    meter_id: run.vessel.id,
    step_id: run.lastStep.id,
    temperature_c: cellC(run),
    water_g_ml: water,
    error_g_ml: error,
    limit_g_ml: waterLimitOf(run),
    passed: error.abs().against(waterLimitOf(run)) <= 0,
  };
}

function byMeter(run) {
  const check = run.records.get("water_checks", run.result.water_check_id);
  insist(!check || check.passed, `In the evidence, the water check before ${run.name} failed.`);
  return {
    temperature_step_id: run.lastStep.id,
    ...measured(run, corrected(run.lastStep).float, cellC(run)),
  };
}
