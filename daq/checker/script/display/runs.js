// Show the runs behind a document, with each reading's raw bytes.
//
// A run has the keys of format 3. The legacy formats also hold work that did not count, so their
// runs may have `status`, their steps `failure`, `isRepeated` and `isRevised`, and their readings
// `counted`.

import { asHex } from "../bytes.js";
import { statedDensityGMl } from "../methods/sample-result.js";
import { element, table } from "./elements.js";

const CONTROLS = { "\r": "\\r", "\n": "\\n", "\\": "\\\\" };
const SOURCES = {
  serial: "instrument",
  manual: "entered manually",
  imported: "spreadsheet",
  simulated: "SIMULATED",
};

export function showRuns(runs) {
  return [
    element("h3", "Instrument readings (for specialists)"),
    element(
      "p.quiet",
      "Each reading is shown with the raw data that the instrument sent. \\r and \\n mark the end of a line, and \\x followed by two digits marks another control character.",
    ),
    runs.map((run) => [
      element("h4", `${run.name}: ${run.procedure.replace("-", " ")}, ${run.apparatus}`),
      element("p", run.results && `Recalculated: ${resultText(run.results)}. `, run.status),
      table(
        ["Step", "Source", "Sent", "Received", "Reading", "Value of the step"],
        run.steps.flatMap(readingRows),
      ),
    ]),
  ];
}

function resultText(results) {
  const gMl = statedDensityGMl(results);
  if (gMl)
    return `${gMl.toFixed(6)} g/mL at ${results.density_g_ml ? results.temperature_c : 20} °C`;
  if (results.error_g_ml)
    return `error ${results.error_g_ml.round("0.000001")} g/mL with water, limit ${results.limit_g_ml} g/mL`;
  if (results.volume_20c_ml)
    return `${results.volume_20c_ml.toFixed(5)} mL at 20 °C, ${results.verdict}`;
  return `largest deviation ${results.max_deviation_divisions.toFixed(3)} divisions, ${results.verdict}`;
}

function rawBytes(bytes) {
  return element(
    "code",
    bytes.replace(/[^ -[\]-~]/g, (byte) => CONTROLS[byte] ?? `\\x${asHex(byte)}`),
  );
}

function readingRows(step) {
  return step.readings.map(({ sent, received, value, unit, counted = true }, index) => [
    index ? "" : `${step.name.replaceAll("-", " ")} ${step.filling || ""}`,
    SOURCES[step.source],
    rawBytes(sent),
    rawBytes(received),
    value ? `${value} ${unit.replace("C", "°C")}${counted ? "" : ", not counted"}` : "no reading",
    index ? "" : stepText(step),
  ]);
}

function stepText(step) {
  if (step.failure != null) return `Failed: ${step.failure}`;
  const correction = Number(step.correction);
  const parts = [
    step.value,
    correction && `calibration correction ${Number(correction.toPrecision(3))}`,
    step.left_arm && `arms ${step.left_arm} + ${step.right_arm}`,
    step.hydrometer_reading && `hydrometer ${step.hydrometer_reading}`,
    step.cell_c && `cell at ${step.cell_c} °C`,
    (step.isRevised || step.original_value) && "after a data correction",
    step.isRepeated && "repeated, so not counted",
  ];
  return parts.filter(Boolean).join("; ");
}
