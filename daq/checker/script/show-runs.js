// The runs behind a paper, down to each reading's raw bytes.

import { asHex } from "./bytes.js";
import { asCited, statedGMl } from "./certificate.js";
import { element, table } from "./elements.js";

const CONTROLS = { "\r": "\\r", "\n": "\\n", "\\": "\\\\" };
const SOURCES = {
  serial: "instrument",
  manual: "typed",
  imported: "sheet",
  simulated: "SIMULATED",
};

export function showRuns(runs) {
  return [
    element("h3", "The readings"),
    element(
      "p.quiet",
      "Each is beside the bytes that it came as. \\r and \\n end a line, and \\x02 is the byte 2.",
    ),
    runs.map((run) => [
      element("h4", `${run.name}: ${run.record.kind.replace("-", " ")}, ${run.vessel.name}`),
      element("p", outcomeOf(run)),
      table(
        ["Step", "From", "Sent", "Received", "Read as", "The step's value"],
        run.attempts.flatMap((step) => rowsOf(run, step)),
      ),
    ]),
  ];
}

function outcomeOf(run) {
  if (!run.result) return run.isAbandoned ? "Abandoned." : "Not finished.";
  const { density_g_ml: asMeasured, temperature_c: atC } = run.result;
  const found = run.record.product
    ? `${statedGMl(run).toFixed(6)} g/mL at ${asMeasured ? atC : 20} °C`
    : asCited(run);
  return `Worked out again: ${found}.${run.exclusion ? " Left out of the result." : ""}`;
}

function raw(bytes) {
  return element(
    "code",
    bytes.replace(/[^ -[\]-~]/g, (each) => CONTROLS[each] ?? `\\x${asHex(each)}`),
  );
}

function rowsOf(run, step) {
  const name = `${step.name.replaceAll("-", " ")} ${step.filling || ""}`;
  const readings = run.records
    .where("readings", "step_id", step.id)
    .map((row, place) => [
      place ? "" : name,
      SOURCES[row.source],
      raw(row.sent),
      raw(row.received),
      row.value
        ? `${row.value} ${row.unit.replace("C", "°C")}${row.counted ? "" : ", not counted"}`
        : "no reading",
      place ? "" : stepInWords(run, step),
    ]);
  const zeros = run.zeroChecks
    .filter((check) => check.step_id === step.id)
    .map((check) => [
      "empty pan",
      SOURCES[check.source],
      raw(check.sent),
      raw(check.received),
      `${check.reading_g} g`,
      "",
    ]);
  return [...readings, ...zeros];
}

function stepInWords(run, step) {
  if (step.failure != null) return `Failed: ${step.failure}`;
  const parts = [
    step.value,
    Number(step.correction) && `correction ${Number(Number(step.correction).toPrecision(3))}`,
    step.left_arm && `arms ${step.left_arm} + ${step.right_arm}`,
    step.hydrometer_reading && `hydrometer ${step.hydrometer_reading}`,
    step.cell_c && `cell at ${step.cell_c} °C`,
    run.records.revisionsOf(step).length && "as corrected since",
    !run.steps.includes(step) && "set aside",
  ];
  return parts.filter(Boolean).join("; ");
}
