// Compare a legacy document's content with its evidence, and build the parts that its types share.

import { distinct, isObject, mapValues } from "../collections.js";
import { Approximate, wrongValue } from "../comparison.js";
import { UnknownFeature, ensure } from "../errors.js";

function agrees(stated, expected) {
  if (expected instanceof Approximate) return expected.accepts(stated);
  if (expected === null || typeof expected !== "object") return stated === expected;
  const keys = Object.keys(expected).filter((key) => expected[key] !== undefined);
  const hasSameShape =
    stated?.constructor === expected.constructor && Object.keys(stated).length === keys.length;
  return hasSameShape && keys.every((key) => agrees(stated[key], expected[key]));
}

/** Throw unless the content has the expected values, and no other keys than `descriptiveKeys`. */
export function checkContent(stated, expected, descriptiveKeys) {
  for (const [key, value] of Object.entries(expected)) {
    if (value !== undefined && !agrees(stated[key], value))
      throw wrongValue(key, stated[key], value);
  }
  const unknownKey = Object.keys(stated).find(
    (key) => expected[key] === undefined && !descriptiveKeys.includes(key),
  );
  if (unknownKey) throw new UnknownFeature(`the field ${JSON.stringify(unknownKey)}`);
}

/** Return calculated values with descriptions added at every level. `undefined` removes a key. */
export function merged(values, descriptions) {
  if (isObject(values) && isObject(descriptions))
    return { ...values, ...mapValues(descriptions, (value, key) => merged(values[key], value)) };
  if (Array.isArray(values) && Array.isArray(descriptions))
    return values.map((value, index) => merged(value, descriptions[index]));
  return descriptions;
}

export function checkDeviationsStated(stated, run) {
  for (const { text } of run.deviations) {
    ensure(
      stated.deviations.some((deviation) => deviation.includes(text)),
      `The document leaves out a deviation of ${run.name}: ${text}`,
    );
  }
}

/** Return some columns of a row. An absent column is null. */
export const columnsOf = (row, ...columns) =>
  Object.fromEntries(columns.map((column) => [column, row[column] ?? null]));

/** Return the analysts. An imported step that named nobody is stored under the importer. */
export function testedBy(runs) {
  const namedSteps = ({ row, steps }) =>
    steps.filter(
      (step) => row.import_id == null || row.names_operator || step.operator !== row.operator,
    );
  return distinct(runs.flatMap(namedSteps).map((step) => step.operator));
}

/** Return each piece of equipment, once for each calibration certificate that it used. */
export function equipmentUsed(runs, { statesManualEntry = true } = {}) {
  const description = ({ registered, identified, certificate }) => ({
    name: registered.name,
    kind: registered.kind,
    model: registered.model || (identified.model ?? null),
    serial_number: identified.serial_number || (registered.serial_number ?? null),
    typed: statesManualEntry ? identified.protocol === "manual" : undefined,
    certificate:
      certificate && columnsOf(certificate, "issuer", "number", "calibrated_on", "due_on"),
  });
  return distinct(runs.flatMap((run) => run.equipmentUses).map(description));
}
