// Recalculate what a test certificate states: evidence 1 (release 1.0.0) and 2 (release 1.1.0).

import { distinct, mapValues } from "../collections.js";
import { approximateText } from "../comparison.js";
import { decimal, rounded } from "../decimal.js";
import { ensure } from "../errors.js";
import { assessConformity } from "../methods/conformity.js";
import { certificateValues } from "../methods/document-values.js";
import { airGMl, glassPerC } from "../methods/run-calculations.js";
import { SampleResult } from "../methods/sample-result.js";
import {
  ASSUMPTIONS,
  DECISION_RULES,
  DETAIL_LABELS,
  ISO_5281,
  REMARK_KEYS,
  SIGNATURE_KEYS,
} from "./constants.js";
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

const DESCRIPTIVE_KEYS = [
  ...SIGNATURE_KEYS,
  ...REMARK_KEYS,
  "number",
  "replaces",
  "authorised",
  "answers",
];

/** Throw at the first stated value that the evidence does not give. Returns the runs. */
export function checkCertificate({ certificate: stated, records: tables, version }) {
  const records = new Records(tables);
  const runs = recalculateRuns(records);
  const work = workOnSample(records, runs, stated.sample);
  const expected = expectedContent(records, work, stated, version);
  checkContent(stated, version === 1 ? inVersion1(expected) : expected, DESCRIPTIVE_KEYS);
  for (const run of work.used) {
    checkDeviationsStated(stated, run);
    for (const { column_name: column, reason } of run.revisions) {
      // A changed calibration correction only follows from another data correction.
      const isStated =
        column === "correction" || stated.corrections.some((text) => text.includes(reason));
      ensure(isStated, `The document leaves out a correction of ${run.name}: ${reason}`);
    }
  }
  return runs;
}

function workOnSample(records, runs, name) {
  const { id } = exactlyOne(records.where("samples", "name", name), "samples");
  const details = records.where("sample_details", "sample_id", id).at(-1) ?? {};
  const finished = runs.filter((run) => run.row.sample_id === id && run.result);
  const counted = finished.filter((run) => !run.exclusion);
  const excluded = finished.filter((run) => run.exclusion);
  const bases = distinct(
    counted.flatMap((run) => run.basis ?? []),
    (run) => run.id,
  );
  const used = [...bases, ...counted];
  const isOneMethod = distinct(counted.map(({ row }) => [row.kind, row.product])).length === 1;
  ensure(
    isOneMethod &&
      (!details.product || details.product === counted[0].row.product) &&
      used.every((run) => run.result && !run.withdrawal),
    "In the PDF's attached data, the counted determinations give no result.",
  );
  return { name, details, finished, counted, excluded, bases, used };
}

function expectedContent(records, work, stated, version) {
  const { details, finished, counted, excluded, bases, used } = work;
  const sample = new SampleResult(
    counted.map((run) => run.calculated),
    ASSUMPTIONS,
  );
  const specification =
    version > 1 && details.spec ? specificationNamed(records, details.spec) : null;
  const values = certificateValues(
    sample,
    excluded.map((run) => run.calculated),
    specification,
    stated,
  );
  const determination = (run) => ({ equipment: run.apparatus.name, reason: run.exclusion?.reason });
  const isIdentified = ({ certificate }) =>
    Boolean(certificate?.issuer && certificate.number && certificate.calibrated_on);
  return merged(values, {
    sample: work.name,
    details: mapValues(DETAIL_LABELS, (_, key) => details[key] || undefined),
    determinations: counted.map(determination),
    left_out: excluded.map(determination),
    calibrations: bases.map(calibrationDescription),
    equipment: equipmentUsed(used, { statesManualEntry: version > 1 }),
    analysts: distinct(counted.flatMap((run) => run.steps.map((step) => step.operator))),
    traceable: used.every(
      (run) => run.row.import_id == null && run.equipmentUses.every(isIdentified),
    ),
    simulated: finished.some((run) => run.isSimulated),
    tested_by: testedBy(counted),
    working: methodDescription(work),
    conformity:
      values.conformity && conformityDescription(sample, specification, stated.conformity),
  });
}

/** Remove the keys that evidence 2 added. */
function inVersion1(content) {
  const without =
    (...keys) =>
    (object) =>
      mapValues(object, (value, key) => (keys.includes(key) ? undefined : value));
  const withoutDensity = without("density_g_ml");
  const addedKeys = [
    "tested_by",
    "printed_uncertainty_g_ml",
    "derived_uncertainty_g_ml",
    "density_g_ml",
    "temperature_c",
    "working",
    "conformity",
  ];
  return {
    ...without(...addedKeys)(content),
    replicates: withoutDensity(content.replicates),
    determinations: content.determinations.map(withoutDensity),
    left_out: content.left_out.map(withoutDensity),
    calibrations: content.calibrations.map(without("kind", "found")),
  };
}

function calibrationDescription({ name, row, result, apparatus }) {
  const description = {
    run: name,
    date: result.performed_on,
    pycnometer: apparatus.name,
    ...columnsOf(apparatus, "model", "serial_number", "kind"),
  };
  if (row.kind === "calibration") {
    const divisions = rounded(result.max_deviation_divisions, "0.001");
    return {
      ...description,
      found: `within ${divisions} divisions`,
      max_deviation_divisions: divisions,
    };
  }
  if (row.kind === "volume-calibration") {
    const fillings = row.fillings > 1 ? `${row.fillings} fillings` : "one filling";
    return {
      ...description,
      found: `${result.volume_20c_ml.toFixed(5)} mL at 20 °C, from ${fillings}`,
    };
  }
  const error = rounded(result.error_g_ml, "0.00001").replace(/^\d/, "+$&");
  return {
    ...description,
    found: `${error} g/mL from water at ${result.temperature_c} °C, limit ${result.limit_g_ml}`,
  };
}

function methodDescription({ counted, finished }) {
  const [{ row, procedure, hasOwnPrecision }] = counted;
  const isIso = procedure.method === ISO_5281;
  const kinds = distinct(finished.map((run) => run.apparatus.kind));
  const names = isIso ? ["ISO 5281:1980", row.kind] : [row.terms?.standard, procedure.description];
  return {
    method: names.filter(Boolean).join(", "),
    apparatus: kinds.length > 1 ? "with" : kinds[0],
    heading: isIso ? "Density at 20 °C, g/mL" : "Density there, g/mL",
    conditions: isIso ? [] : distinct(counted.flatMap(conditionsOf)),
    derived_by:
      row.product === "asphalt"
        ? ["ASTM D4311M-15", "ASTM D4311-15"]
        : ["ASTM D1555M-22", "ASTM D1555-16"],
    precision_confirmed: isIso || hasOwnPrecision,
  };
}

function conditionsOf({ procedure, row: { room }, calculated: inputs }) {
  const equation = `Equation: ${procedure.equation}.`;
  if (!inputs.glass) return [equation];
  const air = `Air: ${airGMl(inputs).toFixed(6)} g/mL, ${room ? `by CIPM-2007 from ${room}` : "as set"}.`;
  return [equation, air, `Glass: ${inputs.glass}, ${glassPerC(inputs).toFixed(6)} per °C.`];
}

function specificationNamed(records, name) {
  const row = records.where("specs", "name", name).at(-1);
  ensure(row, `The PDF's attached data lacks the specification ${name}.`);
  const [minimum, maximum] = [row.minimum, row.maximum].map((limit) =>
    limit ? decimal(limit) : null,
  );
  return { ...row, minimum, maximum };
}

function conformityDescription(sample, specification, stated) {
  return {
    name: specification.name,
    measure: specification.unit ? "density" : "relative-density",
    limits: limitsText(specification),
    probability_in_words: probabilityText(stated?.probability),
    rule_in_words: DECISION_RULES[specification.rule],
    remarks: remarksOn(specification, assessConformity(sample, specification, stated)),
  };
}

function remarksOn({ minimum, maximum, rule }, { band, reproducibility }) {
  const width = minimum && maximum && maximum.minus(minimum);
  if (width && width.compare(band.times(2)) < 0) {
    return ["The limits are so close together that no result can pass outright by this rule."];
  }
  const isNarrow =
    rule === "iso-4259" && width && !width.equals(0) && width.compare(reproducibility.times(4)) < 0;
  return isNarrow ? ["The limits are closer together than the 4 R that ISO 4259 asks for."] : [];
}

function limitsText({ minimum, maximum, unit, at }) {
  const [degrees, scale] = [at.slice(0, -1), at.at(-1)];
  const oneSided = maximum ? `at most ${maximum}` : `at least ${minimum}`;
  const span = minimum && maximum ? `${minimum} to ${maximum}` : oneSided;
  return unit
    ? `density at ${degrees} °${scale} in vacuo, ${span} ${unit}`
    : `relative density ${degrees}/${degrees} °${scale}, ${span}`;
}

function probabilityText(probability) {
  if (probability >= 0.001 && probability <= 0.999)
    return approximateText(100 * probability, (percent) => `${percent.toFixed(1)} %`);
  return probability > 0.5 ? "over 99.9 %" : "under 0.1 %";
}
