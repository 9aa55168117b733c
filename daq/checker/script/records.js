// The rows of a paper's evidence, as their corrections leave them.

import { Decimal, decimal, interpolate } from "./decimal.js";
import { Fault, insist, unknown } from "./faults.js";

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
  /** Only the corrections made before the record `before` count. */
  constructor(tables, before = Infinity) {
    this.tables = tables;
    const earlier = (table) =>
      (tables[table] ?? []).filter((row) => row.id < before).sort((a, b) => a.id - b.id);
    this.revisions = earlier("revisions");
    this.struckOut = new Set(earlier("retractions").map((row) => row.record_id));
    this.rows = new Map(TABLES.map((table) => [table, new Map()]));
    for (const [table, rows] of Object.entries(tables)) {
      const kept = this.rows.get(table);
      if (!kept) throw unknown(`records of the kind ${JSON.stringify(table)}`);
      for (const row of [...rows].sort((a, b) => a.id - b.id)) {
        insist(
          !kept.has(row.id) && hasSoundDates(row),
          `In the evidence, record ${row.id} is damaged.`,
        );
        kept.set(row.id, this.#revised(table, row));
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
    return this.revisions.filter((each) => each.record_id === row.id);
  }

  /** An empty link leads to null. */
  get(table, id) {
    if (id == null) return null;
    insist(this.rows.get(table).has(id), `Record ${id} is missing from the evidence's ${table}.`);
    return this.rows.get(table).get(id);
  }

  all(table) {
    const stands = (row) => !(RETRACTABLE.includes(table) && this.struckOut.has(row.id));
    return [...this.rows.get(table).values()].filter(stands);
  }

  where(table, column, value) {
    return this.all(table).filter((row) => row[column] === value);
  }

  /** What an instrument's certificate adds to a reading. A single point holds everywhere. */
  correction(certificateId, reading, isCheck = false) {
    const certificate = this.get("equipment_certificates", certificateId);
    if (!this.get("equipment", certificate?.equipment_id)) return decimal(0);
    const rows = this.where("corrections", "certificate_id", certificateId);
    if (rows.length < 2) return decimal(rows[0]?.correction ?? 0);
    const points = rows.map((row) => [decimal(row.reading), row.correction]);
    points.sort(([a], [b]) => a.against(b));
    if (isCheck && reading.against(points[0][0]) < 0) return decimal(points[0][1]);
    if (isCheck && reading.against(points.at(-1)[0]) > 0) return decimal(points.at(-1)[1]);
    return interpolate(points, reading);
  }

  /** That certificate, if it states an uncertainty. */
  certified(certificateId) {
    const row = this.get("equipment_certificates", certificateId);
    return row?.expanded_uncertainty == null ? null : row;
  }
}

function hasSoundDates(row) {
  const isSound = (text) =>
    !Number.isNaN(Date.parse(text)) &&
    new Date(text.slice(0, 10)).toISOString().startsWith(text.slice(0, 10));
  return Object.entries(row).every(
    ([column, value]) => !/_(on|at|from)$/.test(column) || isSound(value),
  );
}

/** A record must have the values that were worked out again from `source`. */
export function hold(row, source, again) {
  for (const [name, value] of Object.entries(again)) {
    if (!isTheSame(row[name] ?? null, value ?? null)) {
      throw new Fault(
        `In the evidence, record ${row.id}: ${name} is ${row[name]}, but from ${source} it is ${value}.`,
      );
    }
  }
}

function isTheSame(stored, again) {
  if (again instanceof Decimal) return stored !== null && again.equals(stored);
  if (typeof again !== "number" || typeof stored !== "number") return stored === again;
  return Math.abs(stored - again) <= 1e-12 * Math.abs(again) + 1e-15;
}
