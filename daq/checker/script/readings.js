// Calculate a step's value and correction, by the rules that every released format shares.
// The checker does not parse an instrument's frame. It takes the value that is stored beside it.

import { decimal, interpolate, mean, median, range } from "./decimal.js";
import { ensure, lookUp } from "./errors.js";

const STEP_UNITS = {
  "weigh-empty": "g",
  "weigh-filled": "g",
  "weigh-sample": "g",
  "weigh-topped-up": "g",
  "read-bath": "C",
  "read-hydrometer": "C",
  "read-meter": "g/mL",
};

export const isManualSource = (source) => source === "manual" || source === "imported";

/**
 * Return the value that a step's counted readings give. A weighing is the median of three stable
 * readings within 0.2 mg. A bath temperature is the mean of readings within 0.1 °C of that mean.
 */
export function stepValue(stepName, readings, isManual) {
  const unit = lookUp(STEP_UNITS, stepName, "step");
  const values = readings.map((reading) => decimal(reading.value));
  const problem = `In the PDF's attached data, the readings of ${stepName} give no valid value.`;
  ensure(readings.length && readings.every((reading) => reading.unit === unit), problem);
  if (isManual || unit === "g/mL") {
    ensure(values.length === 1, problem);
    return values[0];
  }
  if (unit === "g") {
    const areStable = readings.every((reading) => reading.stable);
    ensure(values.length === 3 && areStable && range(values).compare("0.0002") <= 0, problem);
    return median(values);
  }
  ensure(
    values.every((value) => value.minus(mean(values)).isBetween("-0.1", "0.1")),
    problem,
  );
  return mean(values).round("0.000001");
}

/** Interpolate a calibration correction. A single point applies to every reading. */
export function correctionAt(points, reading) {
  if (points.length < 2) return decimal(points[0]?.[1] ?? 0);
  return interpolate(
    [...points].sort(([a], [b]) => decimal(a).compare(b)),
    reading,
  );
}
