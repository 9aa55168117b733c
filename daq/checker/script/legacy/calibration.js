// Recalculate what a calibration record of release 1.1.0 states.

import { approximateText } from "../comparison.js";
import { ensure } from "../errors.js";
import { volumeBudget } from "../methods/budgets.js";
import { calibrationValues } from "../methods/document-values.js";
import { ASSUMPTIONS, REMARK_KEYS, SIGNATURE_KEYS } from "./constants.js";
import {
  checkContent,
  checkDeviationsStated,
  columnsOf,
  equipmentUsed,
  merged,
  testedBy,
} from "./content.js";
import { Records, exactlyOne } from "./records.js";
import { recalculateRuns } from "./runs.js";

/** Throw at the first stated value that the evidence does not give. Returns the runs. */
export function checkCalibration({ calibration: stated, records: tables }) {
  const runs = recalculateRuns(new Records(tables));
  const run = exactlyOne(
    runs.filter(({ name, row }) => name === stated.run && row.kind === "calibration"),
    "calibration runs",
  );
  const values = calibrationValues(run.calculated, ASSUMPTIONS, stated);
  const measurand = () =>
    approximateText(
      volumeBudget(run.calculated, ASSUMPTIONS).centre,
      (scale) => `Volume at 20 °C, at scale ${scale.toFixed(2)}`,
    );
  const expected = merged(values, {
    pycnometer: run.apparatus.name,
    ...columnsOf(run.apparatus, "model", "serial_number"),
    uncertainty: values.uncertainty && { measurand: measurand() },
    equipment: equipmentUsed([run]),
    analysts: testedBy([run]),
    simulated: run.isSimulated,
  });
  checkContent(stated, expected, [...SIGNATURE_KEYS, ...REMARK_KEYS, "traceable", "withdrawn"]);
  checkDeviationsStated(stated, run);
  ensure(
    stated.withdrawn || !run.withdrawal,
    "The document does not state that the calibration was withdrawn.",
  );
  return runs;
}
