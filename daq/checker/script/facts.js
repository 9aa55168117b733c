// Holding what a paper states against what was worked out again, and what its kinds state alike.

import { Fault, insist, unknown } from "./faults.js";

/** A figure from floats, whose last bits differ between computers. */
export class Near {
  constructor(accepts, shown) {
    Object.assign(this, { accepts, shown });
  }

  toJSON() {
    return this.shown;
  }
}

/** Beside a tie, either rounding will do. */
export function roundedNear(value, round) {
  const either = [1, 1 - 1e-7, 1 + 1e-7].map((factor) => String(round(value * factor)));
  return new Near((stated) => either.includes(stated), either[0]);
}

export const near = (value, by) =>
  new Near((stated) => typeof stated === "number" && Math.abs(stated - value) <= by, value);

/** The same, for what is stated as a number. */
export function toDecimals(value, decimals) {
  const isNear = near(value, 0.51 * 10 ** -decimals).accepts;
  return new Near((stated) => isNear(stated) && Number(stated.toFixed(decimals)) === stated, value);
}

function agrees(stated, again) {
  if (again instanceof Near) return again.accepts(stated);
  if (again === null || typeof again !== "object") return stated === again;
  const keys = Object.keys(again).filter((key) => again[key] !== undefined);
  const isAlike =
    stated?.constructor === again.constructor && Object.keys(stated).length === keys.length;
  return isAlike && keys.every((key) => agrees(stated[key], again[key]));
}

/** `others` are the keys that follow from nothing, such as a name. Any further key is not known. */
export function holdFacts(stated, facts, others) {
  for (const [key, again] of Object.entries(facts)) {
    if (again !== undefined && !agrees(stated[key], again)) {
      throw new Fault(
        `It states ${key} as ${JSON.stringify(stated[key])}, but its evidence gives ${JSON.stringify(again)}.`,
      );
    }
  }
  const stranger = Object.keys(stated).find(
    (key) => facts[key] === undefined && !others.includes(key),
  );
  if (stranger) throw unknown(`what it states as ${JSON.stringify(stranger)}`);
}

export function holdDeviations(stated, run) {
  for (const { text } of run.deviations) {
    insist(
      stated.deviations.some((each) => each.includes(text)),
      `It leaves out a deviation of ${run.name}: ${text}`,
    );
  }
}

export const distinct = (items, keyOf = JSON.stringify) => [
  ...new Map(items.map((each) => [keyOf(each), each])).values(),
];
export const orNull = (row, ...keys) =>
  Object.fromEntries(keys.map((key) => [key, row[key] ?? null]));
export const analystsOf = (runs) =>
  distinct(runs.flatMap((run) => run.steps.map((step) => step.operator)));

/** A sheet's steps that name nobody are on record under whoever imported it. */
export function testedBy(runs) {
  const named = ({ record, steps }) =>
    steps.filter(
      (step) =>
        record.import_id == null || record.names_operator || step.operator !== record.operator,
    );
  return distinct(runs.flatMap(named).map((step) => step.operator));
}

export function equipmentUsed(runs, { saysIfTyped = true } = {}) {
  const stated = ({ item, found, certificate }) => ({
    name: item.name,
    kind: item.kind,
    model: item.model || (found.model ?? null),
    serial_number: found.serial_number || (item.serial_number ?? null),
    typed: saysIfTyped ? found.protocol === "manual" : undefined,
    certificate: certificate && orNull(certificate, "issuer", "number", "calibrated_on", "due_on"),
  });
  return distinct(runs.flatMap((run) => run.uses).map(stated));
}
