// A run is its stored steps. Each of its results is worked out again as the run then stood.

import { insist, known } from "./faults.js";
import { PROCEDURES } from "./procedures.js";
import { recheckStep, recheckZero } from "./readings.js";
import { hold } from "./records.js";

export class Run {
  /** With `resultId`, it is the run at the moment of that result. */
  constructor(records, id, resultId = Infinity) {
    const own = (table) => records.where(table, "run_id", id).filter((row) => row.id <= resultId);
    const record = records.get("runs", id);
    const procedure = known(PROCEDURES, record.kind, "kind of run");
    Object.assign(this, { records, id, record, procedure, name: `R-${record.number}` });
    this.vessel = records.get("equipment", record.equipment_id);
    [this.attempts, this.results, this.zeroChecks] = ["steps", procedure.table, "zero_checks"].map(
      own,
    );
    [this.exclusion, this.withdrawal] = ["exclusions", "withdrawals"].map((table) =>
      own(table).at(-1),
    );

    const repeated = new Set(own("repeats").map((row) => row.step_id));
    const counting = this.attempts.filter((step) => step.failure == null && !repeated.has(step.id));
    this.done = new Map(counting.map((step) => [`${step.name} ${step.filling}`, step]));
    this.steps = [...this.done.values()];
    this.lastStep = counting.at(-1);
    this.isDone = procedure.plan(record.fillings).every((step) => this.done.has(step));
    this.isAbandoned = resultId === Infinity && own("abandonments").length > 0;
    const isFinished =
      this.isDone && !this.isAbandoned && this.results.at(-1)?.id > this.lastStep.id;
    this.result = isFinished ? this.results.at(-1) : null;
  }

  step(name, filling = 0) {
    return this.done.get(`${name} ${filling}`);
  }

  get fillings() {
    return Array.from({ length: this.record.fillings }, (_, place) => place + 1);
  }

  /** The calibration or the water check that its result was worked out from. */
  get restsOn() {
    const { basis } = this.procedure;
    const row = basis && this.result && this.records.get(basis.table, this.result[basis.column]);
    return row ? new Run(this.records, row.run_id) : null;
  }

  get lineage() {
    return [this, ...(this.restsOn?.lineage ?? [])];
  }

  /** Each piece of equipment: as it is registered, as it was found, and its certificate. */
  get uses() {
    const get = (table, id) => this.records.get(table, id);
    const uses = this.steps
      .filter((step) => step.instrument_id != null)
      .map((step) => [get("instruments", step.instrument_id), step.certificate_id])
      .map(([found, id]) => [get("equipment", found.equipment_id), found, id]);
    if (this.result && this.record.kind === "hydrometer") {
      uses.push([this.vessel, this.vessel, this.result.hydrometer_certificate_id]);
    }
    return uses.map(([item, found, id]) => ({
      item,
      found,
      certificate: get("equipment_certificates", id),
    }));
  }

  get isSimulated() {
    return this.lineage.some((run) => run.uses.some((use) => use.found.simulated));
  }

  /** Of the steps that count. */
  get deviations() {
    return this.steps.flatMap((step) => this.records.where("deviations", "step_id", step.id));
  }

  get revisions() {
    return [this.record, ...this.attempts].flatMap((row) => this.records.revisionsOf(row));
  }
}

export function recheckedRuns(records) {
  const written = records.asOf(0);
  return records.all("runs").map(({ id }) => {
    const run = new Run(records, id);
    for (const step of run.attempts) recheckStep(records, written, step);
    for (const check of run.zeroChecks) recheckZero(records, run, check);
    for (const result of run.results) {
      const then = new Run(records.asOf(result.id), id, result.id);
      known({ [run.procedure.version]: true }, result.method, "method");
      insist(then.result, `In the evidence, ${run.name} has a result before all its steps.`);
      hold(result, run.name, {
        performed_on: then.lastStep.performed_on,
        ...run.procedure.workOut(then),
      });
    }
    const awaitsNothing =
      run.result || run.isAbandoned || !run.isDone || run.procedure.awaitsVerdict;
    insist(awaitsNothing, `In the evidence, ${run.name} has all its steps but no result.`);
    return run;
  });
}
