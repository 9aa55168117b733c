// What a certificate must state, from its evidence. Version 1 is that of release 1.0.0.

import { TO_BASE, atOneTemperature, sampleBudget } from "./budgets.js";
import { byMovingGMl, conformityOf } from "./conformity.js";
import { decimal, rounded } from "./decimal.js";
import {
  analystsOf,
  distinct,
  equipmentUsed,
  holdDeviations,
  holdFacts,
  orNull,
  roundedNear,
  testedBy,
} from "./facts.js";
import { insist, only } from "./faults.js";
import { ISO_5281, airOf, glassOf, precisionOf, relativeToWater } from "./procedures.js";
import { Records } from "./records.js";
import { recheckedRuns } from "./runs.js";
import { combine } from "./standards.js";
import { BASES, basisOf, forCargo, ifCovered, inAir, movedGMl } from "./vcf.js";

export const SIGNED_AS = ["lab", "issued_at", "signer_fingerprint", "software"];
export const REMARKS = [
  "deviations",
  "traceability_gaps",
  "notes",
  "corrections",
  "loosened",
  "people",
];
const DETAILS = [
  "customer",
  "contact",
  "tank",
  "lot",
  "condition",
  "sampled_by",
  "sampled_on",
  "received_on",
];
const WORKING = "0.000001";

/** Gives the runs behind it. */
export function recheckCertificate({ certificate: stated, records: tables, version }) {
  const records = new Records(tables);
  const runs = recheckedRuns(records);
  const sample = sampleOf(records, runs, stated.sample, version === 1);
  const facts = { ...firstFacts(sample), ...(version > 1 && laterFacts(records, sample, stated)) };
  holdFacts(stated, facts, [
    ...SIGNED_AS,
    ...REMARKS,
    "number",
    "replaces",
    "authorised",
    "answers",
  ]);
  for (const run of sample.behind) {
    holdDeviations(stated, run);
    for (const { column_name: column, reason } of run.revisions) {
      const isTold =
        column === "correction" || stated.corrections.some((each) => each.includes(reason));
      insist(isTold, `It leaves out a correction of ${run.name}: ${reason}`);
    }
  }
  return runs;
}

export const statedGMl = (run) =>
  run.procedure.version === ISO_5281 ? run.result.density_20c_g_ml : run.result.density_g_ml;

function sampleOf(records, runs, name, isFirstVersion) {
  const { id } = only(records.where("samples", "name", name), "its sample");
  const details = records.where("sample_details", "sample_id", id).at(-1) ?? {};
  const finished = runs.filter((run) => run.record.sample_id === id && run.result);
  const [counted, leftOut] = [
    finished.filter((run) => !run.exclusion),
    finished.filter((run) => run.exclusion),
  ];
  const [first] = counted;
  const calibrations = distinct(
    counted.flatMap((run) => run.restsOn ?? []),
    (run) => run.id,
  );
  const behind = [...calibrations, ...counted];
  const noResult = "In the evidence, the determinations that count give no result.";
  insist(first && behind.every((run) => run.result && !run.withdrawal), noResult);
  const { kind, product } = first.record;
  insist(
    counted.every(({ record }) => record.kind === kind && record.product === product),
    noResult,
  );
  insist((details.product || product) === product, noResult);

  const precision = precisionOf(first);
  const { values, temperatureC } = atOneTemperature(counted, counted.map(statedGMl));
  const together = combine(values, precision.repeatability);
  insist(together.densityGMl, noResult);
  const at = (toC) => {
    const gMl = toC.equals(temperatureC)
      ? together.densityGMl
      : movedGMl(product, together.densityGMl.float, temperatureC, toC);
    return gMl && decimal(gMl);
  };
  const at20cGMl = product === "other" ? null : at(decimal(20));
  const [reported, reported20c] = [together.densityGMl, at20cGMl].map(
    (gMl) => gMl && rounded(gMl, precision.step),
  );
  const cargo = forCargo(product, reported, temperatureC, reported20c);
  return {
    ...{ name, details, product, first, counted, leftOut, calibrations, behind, isFirstVersion },
    ...{ ...precision, ...together, temperatureC, at, at20cGMl, reported, reported20c, cargo },
    derived: cargo && ifCovered(() => derivedFrom(product, cargo, precision.step)),
    budget: sampleBudget(counted),
  };
}

function derivedFrom(product, density, step) {
  const [at15c, at60f] = [BASES["15C"], BASES["60F"]].map(
    (base) => basisOf(product, density, base).vacuoGMl,
  );
  const [vacuo_15c_g_ml, air_15c_g_ml, vacuo_60f_g_ml, air_60f_g_ml] = [
    at15c,
    inAir(at15c),
    at60f,
    inAir(at60f),
  ].map((gMl) => rounded(gMl.toDigits(15), step));
  return { vacuo_15c_g_ml, air_15c_g_ml, vacuo_60f_g_ml, air_60f_g_ml };
}

const inWorking = (gMl) => (gMl == null ? null : rounded(gMl, WORKING));

function firstFacts(sample) {
  const { budget, behind, counted, details, first, leftOut } = sample;
  const later = (fact) => (sample.isFirstVersion ? undefined : fact);
  const determination = (run) => ({
    run: run.name,
    date: run.result.performed_on,
    equipment: run.vessel.name,
    calibration: run.restsOn?.name ?? null,
    temperature_c: run.result.temperature_c,
    density_g_ml: later(inWorking(statedGMl(run))),
    density_20c_g_ml: inWorking(run.result.density_20c_g_ml),
    reason: run.exclusion?.reason,
  });
  const calibration = (run) => ({
    run: run.name,
    date: run.result.performed_on,
    pycnometer: run.vessel.name,
    ...orNull(run.vessel, "model", "serial_number"),
    kind: later(run.vessel.kind),
    found: later(asCited(run)),
    max_deviation_divisions:
      run.record.kind === "calibration"
        ? rounded(run.result.max_deviation_divisions, "0.001")
        : undefined,
  });
  const isTraceable = ({ certificate }) =>
    Boolean(certificate?.issuer && certificate.number && certificate.calibrated_on);
  return {
    sample: sample.name,
    product: sample.product,
    details: Object.fromEntries(DETAILS.map((key) => [key, details[key] || undefined])),
    method: first.record.kind,
    density_20c_g_ml: sample.reported20c,
    expanded_uncertainty_g_ml: roundedNear(budget.k * budget.standard, (each) =>
      decimal(each).significant(2),
    ),
    coverage_factor: roundedNear(budget.k, (each) => rounded(each, "0.01")),
    coverage_percent: "95",
    derived: sample.derived,
    replicates: {
      taken: sample.taken,
      density_g_ml: later(inWorking(sample.densityGMl)),
      density_20c_g_ml: inWorking(sample.at20cGMl),
      range_g_ml: inWorking(sample.spread),
      limit_g_ml: inWorking(sample.limit),
      repeatability_g_ml: String(sample.repeatability),
      reproducibility_g_ml: String(sample.reproducibility),
    },
    determinations: counted.map(determination),
    left_out: leftOut.map(determination),
    calibrations: sample.calibrations.map(calibration),
    equipment: equipmentUsed(behind, { saysIfTyped: !sample.isFirstVersion }),
    analysts: analystsOf(counted),
    traceable: behind.every((run) => run.record.import_id == null && run.uses.every(isTraceable)),
    simulated: [...counted, ...leftOut].some((run) => run.isSimulated),
    methods: { density: first.procedure.version, uncertainty: budget.model, vcf: "astm-vcf/1" },
  };
}

function laterFacts(records, sample, stated) {
  const { counted, details, derived, step } = sample;
  const roundedUp = (gMl) => String(decimal(gMl).round(step, { up: true }));
  const spec = details.spec && records.where("specs", "name", details.spec).at(-1);
  insist(spec || !details.spec, "The evidence lacks its specification.");
  return {
    density_g_ml: sample.reported,
    temperature_c: String(sample.temperatureC),
    printed_uncertainty_g_ml: roundedUp(stated.expanded_uncertainty_g_ml),
    derived_uncertainty_g_ml: derived && roundedNear(atABaseGMl(sample), roundedUp),
    tested_by: testedBy(counted),
    working: workingOf(sample),
    conformity: spec ? conformityOf(spec, sample, stated.conformity) : null,
  };
}

/** ISO 5281's model covers the way from 20 °C. From elsewhere, each degree adds to it. */
function atABaseGMl({ budget, first, product, step, temperatureC }) {
  const from20c = budget.k * Math.hypot(budget.standard, TO_BASE.standard, 0.00005 / Math.sqrt(3));
  if (first.procedure.version === ISO_5281) return from20c;
  return Math.hypot(
    from20c,
    byMovingGMl(product) * temperatureC.minus(15).float,
    step.float / Math.sqrt(3),
  );
}

function workingOf(sample) {
  const { first, product } = sample;
  const isIso = first.procedure.version === ISO_5281;
  const kinds = distinct([...sample.counted, ...sample.leftOut].map((run) => run.vessel.kind));
  const named = isIso
    ? ["ISO 5281:1980", first.record.kind]
    : [first.record.terms?.standard, first.procedure.described];
  return {
    method: named.filter(Boolean).join(", "),
    apparatus: kinds.length > 1 ? "with" : kinds[0],
    heading: isIso ? "Density at 20 °C, g/mL" : "Density there, g/mL",
    conditions: isIso ? [] : distinct(sample.counted.flatMap(conditionsOf)),
    derived_by:
      product === "asphalt"
        ? ["ASTM D4311M-15", "ASTM D4311-15"]
        : ["ASTM D1555M-22", "ASTM D1555-16"],
    derived_from_c: sample.derived ? String(sample.cargo.at.degrees) : "",
    relative_density: isIso
      ? null
      : rounded(relativeToWater(first, sample.densityGMl.float, sample.temperatureC), sample.step),
    precision_confirmed: sample.isConfirmed,
  };
}

function conditionsOf(run) {
  const [equation, { room }] = [`Equation: ${run.procedure.equation}.`, run.record];
  if (!run.vessel.glass) return [equation];
  const air = `Air: ${airOf(run).toFixed(6)} g/mL, ${room ? `by CIPM-2007 from ${room}` : "as set"}.`;
  return [equation, air, `Glass: ${run.vessel.glass}, ${glassOf(run).toFixed(6)} per °C.`];
}

/** What a calibration or a water check found. */
export function asCited({ record: { kind, fillings }, result }) {
  if (kind === "calibration")
    return `within ${rounded(result.max_deviation_divisions, "0.001")} divisions`;
  if (kind === "volume-calibration") {
    return `${result.volume_20c_ml.toFixed(5)} mL at 20 °C, from ${fillings > 1 ? `${fillings} fillings` : "one filling"}`;
  }
  const error = rounded(result.error_g_ml, "0.00001").replace(/^\d/, "+$&");
  return `${error} g/mL from water at ${result.temperature_c} °C, limit ${result.limit_g_ml}`;
}
