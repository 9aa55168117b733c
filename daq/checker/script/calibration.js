// What the record of a pycnometer's calibration must state, from its evidence.

import { volumeBudget } from "./budgets.js";
import { REMARKS, SIGNED_AS } from "./certificate.js";
import { decimal, rounded } from "./decimal.js";
import {
  equipmentUsed,
  holdDeviations,
  holdFacts,
  orNull,
  roundedNear,
  testedBy,
} from "./facts.js";
import { insist, only } from "./faults.js";
import { Records } from "./records.js";
import { recheckedRuns } from "./runs.js";

/** Gives the runs behind it. */
export function recheckCalibration({ calibration: stated, records: tables }) {
  const runs = recheckedRuns(new Records(tables));
  const run = only(
    runs.filter((each) => each.name === stated.run && each.record.kind === "calibration"),
    "its run",
  );
  const { result: line, vessel } = run;
  const point = (row) => ({
    scale_sum: rounded(row.scale_sum, "0.01"),
    mass_g: rounded(row.mass_g, "0.0001"),
    temperature_c: rounded(row.temperature_c, "0.1"),
    volume_20c_ml: rounded(row.volume_20c_ml, "0.00001"),
    deviation: roundedNear(row.deviation_divisions, (each) =>
      rounded(each, "0.001").replace(/^\d/, "+$&").replace("-", "−"),
    ),
  });
  const facts = {
    run: run.name,
    date: line.performed_on,
    pycnometer: vessel.name,
    ...orNull(vessel, "model", "serial_number"),
    scale: { min: vessel.scale_min, max: vessel.scale_max, division: vessel.division },
    verdict: line.verdict,
    intercept_ml: rounded(line.intercept_ml, "0.000001"),
    slope_ml_per_unit: rounded(line.slope_ml_per_unit, "0.00000001"),
    max_deviation_divisions: rounded(line.max_deviation_divisions, "0.001"),
    points: run.records.where("calibration_points", "calibration_id", line.id).map(point),
    uncertainty: line.verdict === "accepted" ? volumeUncertainty(run, stated.uncertainty) : null,
    equipment: equipmentUsed([run]),
    analysts: testedBy([run]),
    simulated: run.isSimulated,
  };
  holdFacts(stated, facts, [...SIGNED_AS, ...REMARKS, "traceable", "withdrawn"]);
  holdDeviations(stated, run);
  insist(stated.withdrawn || !run.withdrawal, "It leaves out that the calibration was withdrawn.");
  return runs;
}

function volumeUncertainty(run, stated) {
  const { centre, volumeMl, k, standard } = volumeBudget(run);
  return {
    measurand: roundedNear(centre, (each) => `Volume at 20 °C, at scale ${each.toFixed(2)}`),
    volume_ml: roundedNear(volumeMl, (each) => rounded(each, stated.expanded_ml)),
    expanded_ml: roundedNear(k * standard, (each) => decimal(each).significant(2)),
    coverage_factor: roundedNear(k, (each) => rounded(each, "0.01")),
  };
}
