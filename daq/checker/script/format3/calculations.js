// Recalculate a document's values from its evidence, by the method version that it names.

import { distinct } from "../collections.js";
import { checkCalculatedValues } from "../comparison.js";
import { UnknownFeature, ensure, lookUp, required } from "../errors.js";
import { WITH_SITE_PRECISION } from "../methods/budgets.js";
import { calibrationValues, certificateValues } from "../methods/document-values.js";
import { calculateTank, quantityValues } from "../methods/quantity.js";
import { verificationValues } from "../methods/method-verification.js";
import { SampleResult } from "../methods/sample-result.js";
import { hasSurveyInputs, surveyValues, withReadings } from "../methods/survey.js";
import { recalculateRuns } from "./runs.js";
import { calibrationInputs, certificateInputs, reportInputs, verificationInputs } from "./schema.js";

const UNCERTAINTY_MODELS = ["gum-iso5281/1", "gum-iso5281/2", "gum-other-methods/1"];
const ALWAYS_SHOWN = ["lab.name", "issued_at", "signer_fingerprint"];
const REMARKS = ["deviations.*", "corrections.*", "loosened.*", "notes.*"];
const LEVELS = ["level", "water_level"].flatMap((level) =>
  [
    ...["gauged", "rows.*.level", "rows.*.volume", "fractions.*.volume"],
    ...["trim.cells.*.value", "list.cells.*.value"],
  ].map((path) => `tanks.*.${level}.${path}`),
);

// `requiredPaths` are the values that the document must print, unless a value is absent or null.
const DOCUMENT_METHODS = {
  "method-verification/1": {
    type: "method_verification",
    parseInputs: verificationInputs,
    calculate: ({ series, known_g_ml: known, known_uncertainty_g_ml: uncertainty }, { runWithId }) =>
      verificationValues(series.map((ids) => ids.map(runWithId)), known, uncertainty),
    requiredPaths: [
      ...["number", "sample", "verdict", "known_g_ml", "known_uncertainty_g_ml"],
      ...["*.found_g_ml", "*.acceptable_g_ml", "results.*.density_20c_g_ml", "unused.*"],
      ...["answers.*.finding", "answers.*.answer", ...REMARKS, ...ALWAYS_SHOWN],
    ],
  },
  "density-result/1": {
    type: "certificate",
    parseInputs: certificateInputs,
    calculate: calculateCertificate,
    requiredPaths: [
      ...["number", "sample", "product", "details.*", "replaces.number"],
      ...["density_g_ml", "temperature_c", "printed_uncertainty_g_ml", "conformity.verdict"],
      ...["determinations.*.density_g_ml", "left_out.*.density_g_ml"],
      ...["answers.*.finding", "answers.*.answer", ...REMARKS, ...ALWAYS_SHOWN],
    ],
  },
  "calibration-result/1": {
    type: "calibration",
    parseInputs: calibrationInputs,
    calculate: ({ run, assumptions }, { runWithId, content }) =>
      calibrationValues(runWithId(run), assumptions, content),
    requiredPaths: [
      ...["run", "pycnometer", "verdict", "withdrawn", "intercept_ml", "slope_ml_per_unit"],
      ...["max_deviation_divisions", ...REMARKS, ...ALWAYS_SHOWN],
    ],
  },
  "tank-quantity/1": reportMethod("tank-quantity/1"),
  "tank-quantity/2": reportMethod("tank-quantity/2"),
  "tank-quantity/3": reportMethod("tank-quantity/3"),
};

function reportMethod(method) {
  return {
    type: "report",
    parseInputs: reportInputs,
    calculate: (inputs, sources) => calculateReport(inputs, sources, method),
    requiredPaths: [
      ...["number", "reference", "base", "total.tonnes_air", "total.tonnes_vacuo"],
      ...["tanks.*.tonnes_air", "warnings.*", ...ALWAYS_SHOWN],
      ...["job.*", "vef.factor", ...LEVELS],
    ],
  };
}

function calculateCertificate(
  { determinations, excluded, assumptions, specification },
  { runWithId, content },
) {
  const runs = determinations.map(runWithId);
  const areDistinct = distinct(runs, (run) => run.name).length === runs.length;
  ensure(
    areDistinct && distinct(runs.map((run) => [run.procedure, run.product])).length === 1,
    "In the PDF's attached data, the determinations are not replicates of one product by one method.",
  );
  return certificateValues(
    new SampleResult(runs, assumptions),
    excluded.map(runWithId),
    specification,
    content,
  );
}

function calculateReport(inputs, { embedded }, method) {
  const { gaugings, compared } = inputs;
  for (const {
    document,
    density,
    density_uncertainty_g_ml: uncertainty,
  } of gaugings.flatMap((gauging) => gauging.liquid ?? [])) {
    const hasUnusedInput =
      document === null
        ? density?.unit === "relative density" && (density.at || density.in_air)
        : density || uncertainty;
    ensure(!hasUnusedInput, "In the PDF's attached data, a tank's density has an input that is not used.");
  }
  if (method === "tank-quantity/3") return surveyValues(inputs, embedded, method);
  ensure(!hasSurveyInputs(inputs), `The PDF's attached data has an input that ${method} does not use.`);
  return quantityValues(
    gaugings.map((gauging) => calculateTank(withReadings(gauging), embedded, method)),
    compared,
  );
}

/** Return the method that a document names, or throw UnknownFeature. */
export function documentMethod({ calculation, type }) {
  const method = lookUp(DOCUMENT_METHODS, calculation.method, "method");
  ensure(
    method.type === type,
    `In the PDF's attached data, ${calculation.method} does not calculate a ${type}.`,
  );
  return method;
}

/**
 * Throw at the first stated value that the evidence does not give. Returns the recalculated runs.
 * `embedded` maps the name of each embedded certificate to its verified content.
 */
export function checkValues(evidence, embedded) {
  const [method, { content }] = [documentMethod(evidence), evidence];
  const model = content.methods?.uncertainty;
  const isNamed = (known) => [known, known + WITH_SITE_PRECISION].includes(model);
  if (model != null && !UNCERTAINTY_MODELS.some(isNamed))
    throw new UnknownFeature(`the method ${JSON.stringify(model)}`);
  const runs = recalculateRuns(evidence.runs);
  const runWithId = (id) => required(runs.get(id), `run ${id}`);
  const inputs = method.parseInputs(evidence.calculation.inputs, []);
  const simulated =
    [...embedded.values()].some((certificate) => certificate.simulated) ||
    evidence.runs.some((run) => run.steps.some((step) => step.source === "simulated"));
  checkCalculatedValues(content, {
    ...method.calculate(inputs, { runWithId, embedded, content }),
    simulated,
  });
  return [...runs.values()];
}
