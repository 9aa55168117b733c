// From a step's readings to its value. An instrument's frame is not parsed: the value beside it is taken.

import { decimal, mean, median, range } from "./decimal.js";
import { insist, known } from "./faults.js";
import { hold } from "./records.js";

const UNITS = {
  "weigh-empty": "g",
  "weigh-filled": "g",
  "weigh-sample": "g",
  "weigh-topped-up": "g",
  "read-bath": "C",
  "read-hydrometer": "C",
  "read-meter": "g/mL",
};

export const corrected = (step) => decimal(step.value).plus(step.correction);

/** `written` has the records as they were before any correction. */
export function recheckStep(records, written, step) {
  const source = sourceOf(records, step);
  const isTyped = source === "manual" || source === "imported";
  const readings = records.where("readings", "step_id", step.id).filter((row) => row.value != null);
  for (const row of readings)
    hold(row, "its frame", isTyped ? { source, value: decimal(row.received) } : { source });
  if (step.failure != null) return;
  const original = written.get("steps", step.id);
  const value = valueOf(
    step,
    readings.filter((row) => row.counted),
    isTyped,
  );
  hold(isTyped ? original : step, "its readings", { value }); // only what was typed can be corrected
  const isCheck = records.get("runs", step.run_id).kind === "water-check";
  for (const each of [step, original]) {
    hold(each, "its certificate", {
      correction: records.correction(each.certificate_id, decimal(each.value), isCheck),
    });
  }
}

export function recheckZero(records, run, check) {
  const isTyped = ["manual", "imported"].includes(
    sourceOf(records, records.get("steps", check.step_id)),
  );
  const readingG = decimal(isTyped ? check.received : check.reading_g);
  const moved =
    readingG
      .abs()
      .times(1000)
      .against(run.record.settings.zero_tolerance_mg ?? 0.2) > 0;
  hold(check, "its frame", { reading_g: readingG, moved });
}

function sourceOf(records, step) {
  const instrument = records.get("instruments", step.instrument_id);
  if (!instrument) return "imported";
  return instrument.protocol === "manual"
    ? "manual"
    : instrument.simulated
      ? "simulated"
      : "serial";
}

/** A weighing is the median of three stable readings within 0.2 mg; a bath, a steady mean. */
function valueOf(step, counted, isTyped) {
  const unit = known(UNITS, step.name, "step");
  const values = counted.map((row) => decimal(row.value));
  const require = (isSound) =>
    insist(isSound, `In the evidence, record ${step.id}: its readings make no ${step.name}.`);
  require(counted.length && counted.every((row) => row.unit === unit));
  if (isTyped || unit === "g/mL") {
    require(values.length === 1);
    return values[0];
  }
  if (unit === "g") {
    require(
      values.length === 3 &&
        counted.every((row) => row.stable) &&
        range(values).against("0.0002") <= 0,
    );
    return median(values);
  }
  require(values.every((each) => each.minus(mean(values)).within("-0.1", "0.1")));
  return mean(values).round("0.000001");
}
