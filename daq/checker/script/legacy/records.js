// Read the database rows in a legacy document's evidence, with their data corrections applied.

import { isSameFloat } from "../comparison.js";
import { Decimal, decimal } from "../decimal.js";
import { UnknownFeature, VerificationError, ensure } from "../errors.js";
import { correctionAt } from "../readings.js";

const TABLES =
  `samples sample_details specs runs steps readings deviations repeats waits zero_checks
abandonments withdrawals exclusions calibrations calibration_points volumes water_checks determinations
equipment equipment_certificates corrections instruments revisions retractions`.split(/\s/);
const RETRACTABLE = [
  "equipment_certificates",
  "deviations",
  "abandonments",
  "withdrawals",
  "exclusions",
];
const REVISABLE = {
  equipment: [
    "model",
    "serial_number",
    "location",
    "scale_min",
    "scale_max",
    "division",
    "nominal_g",
    "glass",
  ],
  runs: ["equipment_id", "sample_id", "product", "room"],
  steps: [
    "value",
    "left_arm",
    "right_arm",
    "hydrometer_reading",
    "cell_c",
    "certificate_id",
    "correction",
  ],
};

export class Records {
  /** Apply only the data corrections whose ids are lower than `before`. */
  constructor(tables, before = Infinity) {
    this.tables = tables;
    const earlier = (table) =>
      (tables[table] ?? []).filter((row) => row.id < before).sort((a, b) => a.id - b.id);
    this.revisions = earlier("revisions");
    this.retractedIds = new Set(earlier("retractions").map((row) => row.record_id));
    this.rows = new Map(TABLES.map((table) => [table, new Map()]));
    for (const [table, rows] of Object.entries(tables)) {
      const rowsById = this.rows.get(table);
      if (!rowsById) throw new UnknownFeature(`records of the kind ${JSON.stringify(table)}`);
      for (const row of [...rows].sort((a, b) => a.id - b.id)) {
        ensure(
          !rowsById.has(row.id) && hasValidDates(row),
          `In the PDF's attached data, record ${row.id} is damaged.`,
        );
        rowsById.set(row.id, this.#revised(table, row));
      }
    }
  }

  #revised(table, row) {
    const revised = { ...row };
    for (const { column_name: column, new: value } of this.revisionsOf(row)) {
      if (REVISABLE[table]?.includes(column))
        revised[column] = value && column.endsWith("_id") ? Number(value) : value;
    }
    return revised;
  }

  asOf(recordId) {
    return this.tables.revisions || this.tables.retractions
      ? new Records(this.tables, recordId)
      : this;
  }

  revisionsOf(row) {
    return this.revisions.filter((revision) => revision.record_id === row.id);
  }

  /** Return a row, or null if `id` is absent. */
  get(table, id) {
    if (id == null) return null;
    ensure(this.rows.get(table).has(id), `Record ${id} is missing from the table ${table} in the PDF's attached data.`);
    return this.rows.get(table).get(id);
  }

  all(table) {
    const isCurrent = (row) => !(RETRACTABLE.includes(table) && this.retractedIds.has(row.id));
    return [...this.rows.get(table).values()].filter(isCurrent);
  }

  where(table, column, value) {
    return this.all(table).filter((row) => row[column] === value);
  }

  /** Return the calibration correction of a reading. */
  correction(certificateId, reading) {
    const certificate = this.get("equipment_certificates", certificateId);
    if (!this.get("equipment", certificate?.equipment_id)) return decimal(0);
    const rows = this.where("corrections", "certificate_id", certificateId);
    return correctionAt(
      rows.map((row) => [row.reading, row.correction]),
      reading,
    );
  }
}

export function exactlyOne(items, name) {
  ensure(
    items.length === 1,
    `The PDF's attached data has ${items.length} matching ${name}, and must have one.`,
  );
  return items[0];
}

function hasValidDates(row) {
  const isValid = (text) =>
    !Number.isNaN(Date.parse(text)) &&
    new Date(text.slice(0, 10)).toISOString().startsWith(text.slice(0, 10));
  return Object.entries(row).every(
    ([column, value]) => !/_(on|at|from)$/.test(column) || isValid(value),
  );
}

/** Throw unless a row has the values that were recalculated from `source`. */
export function checkRow(row, source, calculated) {
  for (const [name, value] of Object.entries(calculated)) {
    if (!isTheSame(row[name] ?? null, value ?? null)) {
      throw new VerificationError(
        `In the PDF's attached data, record ${row.id}: ${name} is ${row[name]}, but from ${source} it is ${value}.`,
      );
    }
  }
}

function isTheSame(stored, calculated) {
  if (calculated instanceof Decimal) return stored !== null && calculated.equals(stored);
  if (typeof calculated !== "number" || typeof stored !== "number") return stored === calculated;
  return isSameFloat(stored, calculated);
}
