// Recalculate the runs in a document's evidence from their readings.

import { distinct, isObject, mapValues } from "../collections.js";
import { isSameFloat } from "../comparison.js";
import { Decimal, decimal, isDecimalText, sorted } from "../decimal.js";
import { VerificationError, ensure, required } from "../errors.js";
import { findCalculation } from "../methods/registry.js";
import { correctionAt, isManualSource, stepValue } from "../readings.js";

/** Return the runs by id, or throw at the first value that does not follow. */
export function recalculateRuns(statedRuns) {
  const runs = new Map();
  for (const stated of statedRuns) {
    const { name, steps, apparatus_certificate: certificate } = stated;
    const calculation = findCalculation(stated);
    ensure(!runs.has(stated.id), `In the PDF's attached data, ${name} has the id of another run.`);
    const stepCount = distinct(steps.map((step) => [step.name, step.filling])).length;
    ensure(stepCount === steps.length, `In the PDF's attached data, ${name}: a step is listed twice.`);
    for (const step of steps) checkStep(stated, step);
    const hydrometerReading = steps.find((step) => step.hydrometer_reading)?.hydrometer_reading;
    const run = {
      ...stated,
      basis: stated.basis === null ? null : required(runs.get(stated.basis), `basis of ${name}`),
      apparatus_correction: correctionAt(
        certificate?.corrections ?? [],
        hydrometerReading ?? decimal(0),
      ),
    };
    runs.set(run.id, {
      ...run,
      results: checkedResults(run, stated.results, calculation.results(run), "results"),
    });
  }
  return runs;
}

const mismatch = (run, name, stated, source, calculated) =>
  new VerificationError(
    `In the PDF's attached data, ${run.name}: ${name} is ${stated}, but from ${source} it is ${calculated}.`,
  );

function checkStep(run, step) {
  const ensureEqual = (name, stated, source, calculated) => {
    if (!stated.equals(calculated))
      throw mismatch(run, `${name} of ${step.name}`, stated, source, calculated);
  };
  const isManual = isManualSource(step.source);
  const fitsSource = isManual
    ? !step.instrument && step.readings.every((reading) => reading.stable)
    : step.instrument && !step.original_value;
  ensure(
    fitsSource,
    `In the PDF's attached data, ${run.name}: ${step.name} does not fit its source, which is ${step.source}.`,
  );
  for (const { value, received } of isManual ? step.readings : [])
    ensureEqual("a reading", value, "its frame", decimal(received));
  ensureEqual(
    "the value",
    step.original_value ?? step.value,
    "its readings",
    stepValue(step.name, step.readings, isManual),
  );

  const points = step.certificate?.corrections ?? [];
  let reading = step.value;
  if (run.procedure === "water-check" && points.length) {
    // A check beyond the last point takes that point's correction. The middle of the three clamps it.
    const readings = sorted(points.map(([at]) => at));
    reading = sorted([readings[0], reading, readings.at(-1)])[1];
  }
  ensureEqual("the correction", step.correction, "its certificate", correctionAt(points, reading));
}

/**
 * Check a run's stated results, and return them with their types. Later calculations use the stated
 * floats, so differences in the last bits cannot accumulate.
 */
function checkedResults(run, stated, calculated, name) {
  if (isObject(calculated))
    return mapValues(calculated, (value, key) =>
      checkedResults(run, stated[key] ?? null, value, key),
    );
  if (Array.isArray(calculated) && stated?.length === calculated.length)
    return calculated.map((value, index) => checkedResults(run, stated[index], value, name));
  const isNumber = typeof stated === "string" && isDecimalText(stated);
  if (typeof calculated === "number") {
    if (isNumber && isSameFloat(Number(stated), calculated)) return Number(stated);
  } else if (
    calculated instanceof Decimal ? isNumber && calculated.equals(stated) : stated === calculated
  ) {
    return calculated;
  }
  throw mismatch(run, name, stated, "its steps", calculated);
}
