// Recalculate each run in a legacy document's evidence, as the run was at the time of each result.

import { mapValues } from "../collections.js";
import { decimal } from "../decimal.js";
import { ensure, lookUp } from "../errors.js";
import { findCalculation } from "../methods/registry.js";
import { isManualSource, stepValue } from "../readings.js";
import { ISO_5281, PROCEDURES, SETTINGS } from "./constants.js";
import { checkRow } from "./records.js";

const STEP_NUMBERS = [
  "value",
  "correction",
  "left_arm",
  "right_arm",
  "hydrometer_reading",
  "cell_c",
];
const EXACT_RESULTS = ["temperature_c", "mass_g", "scale_sum", "error_g_ml"];

const withDecimals = (row, columns) =>
  mapValues(row, (value, column) =>
    columns.includes(column) && value != null ? decimal(value) : value,
  );

/** A run's stored steps. With `resultId`, the run as it was at the moment of that result. */
class Run {
  constructor(records, id, resultId = Infinity) {
    const ownRows = (table) =>
      records.where(table, "run_id", id).filter((row) => row.id <= resultId);
    const row = records.get("runs", id);
    const procedure = lookUp(PROCEDURES, row.kind, "procedure");
    Object.assign(this, { records, id, row, procedure, name: `R-${row.number}` });
    this.apparatus = records.get("equipment", row.equipment_id);
    [this.attempts, this.results, this.zeroChecks] = ["steps", procedure.table, "zero_checks"].map(
      ownRows,
    );
    [this.exclusion, this.withdrawal] = ["exclusions", "withdrawals"].map((table) =>
      ownRows(table).at(-1),
    );

    const repeated = new Set(ownRows("repeats").map((repeat) => repeat.step_id));
    const counted = this.attempts.filter((step) => step.failure == null && !repeated.has(step.id));
    this.stepsByName = new Map(counted.map((step) => [`${step.name} ${step.filling}`, step]));
    this.steps = [...this.stepsByName.values()];
    this.lastStep = counted.at(-1);
    this.hasAllSteps = procedure.plan(row.fillings).every((name) => this.stepsByName.has(name));
    this.isAbandoned = resultId === Infinity && ownRows("abandonments").length > 0;
    const isFinished =
      this.hasAllSteps && !this.isAbandoned && this.results.at(-1)?.id > this.lastStep.id;
    this.result = isFinished ? this.results.at(-1) : null;
  }

  /** Return a setting as it was when the run started. */
  setting(key) {
    return decimal(this.row.settings[key] ?? SETTINGS[key]);
  }

  /** Whether the laboratory had set its own r and R. Those of ISO 5281 cannot be set. */
  get hasOwnPrecision() {
    return this.procedure.method !== ISO_5281 && this.row.terms?.repeatability_g_ml != null;
  }

  get basisResult() {
    const { basis } = this.procedure;
    return basis && this.result && this.records.get(basis.table, this.result[basis.column]);
  }

  /** The calibration or the water check that the result depends on. */
  get basis() {
    return this.basisResult ? new Run(this.records, this.basisResult.run_id) : null;
  }

  /** A finished run's inputs and stored results, as the methods take them. */
  get calculated() {
    const { basis, basisResult } = this;
    if (basis && this.row.kind !== "meter")
      checkRow(basisResult, this.name, { equipment_id: this.apparatus.id });
    // The check above has established that both runs used one pycnometer.
    const basisRun = basis && {
      ...basis.#inputs(),
      apparatus: this.apparatus.name,
      results: basisResult,
    };
    const points = this.records.where("calibration_points", "calibration_id", this.result.id);
    return {
      ...this.#inputs(),
      basis: basisRun,
      results: { ...withDecimals(this.result, EXACT_RESULTS), points },
    };
  }

  #inputs() {
    const { records, row, apparatus, procedure } = this;
    const marks = [apparatus.scale_min, apparatus.scale_max, apparatus.division];
    const precision = this.hasOwnPrecision
      ? [row.terms.repeatability_g_ml, row.terms.reproducibility_g_ml]
      : procedure.precision;
    const [repeatability, reproducibility] = precision?.map(decimal) ?? [];
    const hydrometer = row.kind === "hydrometer" && this.stepsByName.get("read-hydrometer 0");
    const certificateId = hydrometer ? this.result.hydrometer_certificate_id : null;
    return {
      name: this.name,
      procedure: row.kind,
      method: procedure.method,
      product: row.product,
      apparatus: apparatus.name,
      scale: marks.every((mark) => mark != null) ? marks.map(decimal) : null,
      glass: apparatus.glass,
      apparatus_correction: hydrometer
        ? records.correction(certificateId, decimal(hydrometer.hydrometer_reading))
        : decimal(0),
      apparatus_certificate: records.get("equipment_certificates", certificateId),
      room: row.room && /^(\S+) °C, (\S+) hPa, (\S+) %$/.exec(row.room).slice(1).map(decimal),
      air_density_g_ml: this.setting("air_density_g_ml"),
      repeatability_g_ml: repeatability,
      reproducibility_g_ml: reproducibility,
      check_limit: this.setting("water_check_limit_g_ml"),
      zero_is_checked: "zero_tolerance_mg" in row.settings,
      steps: this.steps.map((step) => ({
        ...withDecimals(step, STEP_NUMBERS),
        certificate: records.get("equipment_certificates", step.certificate_id),
      })),
    };
  }

  /** Each piece of equipment as it is registered, as it identified itself, and its certificate. */
  get equipmentUses() {
    const get = (table, id) => this.records.get(table, id);
    const uses = this.steps
      .filter((step) => step.instrument_id != null)
      .map((step) => [get("instruments", step.instrument_id), step.certificate_id])
      .map(([instrument, certificateId]) => [
        get("equipment", instrument.equipment_id),
        instrument,
        certificateId,
      ]);
    if (this.result && this.row.kind === "hydrometer")
      uses.push([this.apparatus, this.apparatus, this.result.hydrometer_certificate_id]);
    return uses.map(([registered, identified, certificateId]) => ({
      registered,
      identified,
      certificate: get("equipment_certificates", certificateId),
    }));
  }

  get isSimulated() {
    return (
      this.equipmentUses.some((use) => use.identified.simulated) || Boolean(this.basis?.isSimulated)
    );
  }

  /** The deviations of the counted steps. */
  get deviations() {
    return this.steps.flatMap((step) => this.records.where("deviations", "step_id", step.id));
  }

  get revisions() {
    return [this.row, ...this.attempts].flatMap((row) => this.records.revisionsOf(row));
  }

  /** The run as `display/runs.js` takes it, with every attempt and zero check. */
  get forDisplay() {
    const { records, result } = this;
    const zeroStep = (check) => ({
      name: "zero reading",
      source: check.source,
      readings: [{ ...check, value: check.reading_g, unit: "g" }],
    });
    const steps = this.attempts.flatMap((step) => [
      {
        ...step,
        source: sourceOf(records, step),
        readings: records.where("readings", "step_id", step.id),
        isRevised: records.revisionsOf(step).length > 0,
        isRepeated: !this.steps.includes(step),
      },
      ...this.zeroChecks.filter((check) => check.step_id === step.id).map(zeroStep),
    ]);
    const unfinished = this.isAbandoned ? "Abandoned." : "Not finished.";
    return {
      name: this.name,
      procedure: this.row.kind,
      apparatus: this.apparatus.name,
      results: result && withDecimals(result, EXACT_RESULTS),
      status: result ? this.exclusion && "Excluded from the result." : unfinished,
      steps,
    };
  }
}

/** Return every run, or throw at the first value that does not follow. */
export function recalculateRuns(records) {
  const asWritten = records.asOf(0);
  return records.all("runs").map(({ id }) => {
    const run = new Run(records, id);
    for (const step of run.attempts) checkStep(records, step, asWritten.get("steps", step.id));
    for (const zeroCheck of run.zeroChecks) checkZero(run, zeroCheck);
    for (const result of run.results)
      checkResult(new Run(records.asOf(result.id), id, result.id), result);
    ensure(
      run.result || run.isAbandoned || !run.hasAllSteps || run.procedure.isCalibration,
      `In the PDF's attached data, ${run.name} has all its steps but no result.`,
    );
    return run;
  });
}

function sourceOf(records, step) {
  const instrument = records.get("instruments", step.instrument_id);
  if (!instrument) return "imported";
  if (instrument.protocol === "manual") return "manual";
  return instrument.simulated ? "simulated" : "serial";
}

function checkStep(records, step, asWritten) {
  const source = sourceOf(records, step);
  const isManual = isManualSource(source);
  const readings = records.where("readings", "step_id", step.id).filter((row) => row.value != null);
  for (const row of readings)
    checkRow(row, "its frame", isManual ? { source, value: decimal(row.received) } : { source });
  if (step.failure != null) return;
  const value = stepValue(
    step.name,
    readings.filter((row) => row.counted),
    isManual,
  );
  // Only a manually entered value can have had a data correction.
  checkRow(isManual ? asWritten : step, "its readings", { value });
  for (const version of [step, asWritten]) {
    const correction = records.correction(version.certificate_id, decimal(version.value));
    checkRow(version, "its certificate", { correction });
  }
}

function checkZero(run, zeroCheck) {
  const isManual = isManualSource(
    sourceOf(run.records, run.records.get("steps", zeroCheck.step_id)),
  );
  const readingG = decimal(isManual ? zeroCheck.received : zeroCheck.reading_g);
  const moved = readingG.abs().times(1000).compare(run.setting("zero_tolerance_mg")) > 0;
  checkRow(zeroCheck, "its frame", { reading_g: readingG, moved });
}

function checkResult(run, result) {
  lookUp({ [run.procedure.method]: true }, result.method, "method");
  ensure(run.result, `In the PDF's attached data, ${run.name} has a result before all its steps.`);
  const inputs = run.calculated;
  const {
    points = [],
    volumes_20c_ml: _notStored,
    ...results
  } = findCalculation(inputs).results(inputs);
  checkRow(result, run.name, {
    performed_on: run.lastStep.performed_on,
    ...results,
    ...resultLinks(run),
  });
  const rows = inputs.results.points;
  ensure(
    rows.length === points.length,
    `In the PDF's attached data, ${run.name} does not have one point for each filling.`,
  );
  rows.forEach((row, index) =>
    checkRow(row, run.name, { ...points[index], filling: index + 1, ...stepLinks(run, index + 1) }),
  );
}

function stepLinks({ stepsByName }, filling) {
  const step = (name, number = filling) => stepsByName.get(`${name} ${number}`);
  return {
    empty_step_id: (step("weigh-empty") ?? step("weigh-empty", 0)).id,
    filled_step_id: (step("weigh-topped-up") ?? step("weigh-filled")).id,
    temperature_step_id: step("read-bath").id,
  };
}

/** Return the other records that a result must name. */
function resultLinks(run) {
  if (run.procedure.isCalibration) return { equipment_id: run.apparatus.id };
  if (run.row.kind === "water-check")
    return { meter_id: run.apparatus.id, step_id: run.lastStep.id };
  if (["hydrometer", "meter"].includes(run.row.kind))
    return { temperature_step_id: run.lastStep.id };
  return stepLinks(run, 1);
}
