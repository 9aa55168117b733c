// The default uncertainties, precision figures and settings of releases 1.0.0 and 1.1.0.

import { mapValues } from "../collections.js";

const HALF_WIDTHS = {
  balance: 0.0005,
  thermometer: 0.4,
  hydrometer: 0.0005,
  meter: 0.0003,
  balance_zero: 0.0002,
  balance_creep: 0.0002,
  arm_reading: 0.2,
  hydrometer_reading: 0.0001,
  bath: 0.1,
  air_at_site: 0.0002,
  air_on_day: 0.00005,
  air_measured: 0.00002,
  table_m1: 0.000015,
  table_digits: 0.00001,
  table_slope: 0.00003,
  table_slope_o_xylene: 0.000045,
  glass: 0.000005,
  water: 0.000015,
  trapped_air: 0.0005,
  meter_cell: 0.05,
  meter_viscosity: 0.0005,
  to_base: 0.0001,
};
export const ASSUMPTIONS = {
  ...mapValues(HALF_WIDTHS, (halfWidth) => halfWidth / Math.sqrt(3)),
  weighing: 0.0001,
  expansion: 0.000015,
  expansion_asphalt: 0.00003,
};

// For a run whose stored settings lack the key.
export const SETTINGS = {
  zero_tolerance_mg: 0.2,
  air_density_g_ml: 0.0012,
  water_check_limit_g_ml: 0.0001,
};

export const ISO_5281 = "iso5281-1980/1";

const fillingSteps = (count) => [
  "weigh-empty 0",
  ...Array.from({ length: Math.min(count, 1000) }, (_, index) => [
    `weigh-filled ${index + 1}`,
    `read-bath ${index + 1}`,
  ]).flat(),
];
const VOLUME_BASIS = { table: "volumes", column: "volume_id" };

// `table` holds the results, and `plan` lists the steps for a number of fillings. `precision` has r
// and R in g/mL, for a laboratory that had not set its own.
export const PROCEDURES = {
  calibration: { table: "calibrations", method: ISO_5281, plan: fillingSteps, isCalibration: true },
  "volume-calibration": {
    table: "volumes",
    method: "fixed-volume/1",
    plan: fillingSteps,
    isCalibration: true,
    precision: ["0.0006", "0.0006"],
  },
  "water-check": { table: "water_checks", method: "density-meter/1", plan: () => ["read-meter 0"] },
  pycnometer: {
    table: "determinations",
    method: ISO_5281,
    plan: () => fillingSteps(1),
    basis: { table: "calibrations", column: "calibration_id" },
    precision: ["0.0002", "0.0003"],
  },
  hydrometer: {
    table: "determinations",
    method: ISO_5281,
    plan: () => ["read-hydrometer 0"],
    precision: ["0.0003", "0.00045"],
  },
  "fixed-volume": {
    table: "determinations",
    method: "fixed-volume/1",
    plan: () => fillingSteps(1),
    basis: VOLUME_BASIS,
    precision: ["0.0006", "0.0006"],
    description: "fixed-volume pycnometer",
    equation: "density = w (1 − air / 8) / V + air, for a net weighing w in a volume V",
  },
  displacement: {
    table: "determinations",
    method: "displacement/1",
    plan: () => ["weigh-empty 0", "weigh-sample 1", "read-bath 1", "weigh-topped-up 1"],
    basis: VOLUME_BASIS,
    precision: ["0.0023", "0.0068"],
    description: "displacement of water in a pycnometer",
    equation:
      "relative density = (C − A) / ((B − A) − (D − C)), for the pycnometer empty (A), full of water (B), " +
      "with the sample (C) and topped up (D)",
  },
  meter: {
    table: "determinations",
    method: "density-meter/1",
    plan: () => ["read-meter 0"],
    basis: { table: "water_checks", column: "water_check_id" },
    precision: ["0.00016", "0.00052"],
    description: "oscillating-tube density meter",
    equation: "density = the meter’s reading, with its certificate’s correction",
  },
};

export const DECISION_RULES = {
  simple: "Simple acceptance: it passes if the result is within the limits.",
  rounding:
    "Rounding (ASTM E29): the result is rounded to each limit's last digit, and passes if it is then within the limits.",
  "guard-band": "Guard band (ILAC G8): it passes only if the result is inside the limits by U.",
  "four-way": "Four-way (ILAC G8): within U of a limit, a pass or a fail is conditional.",
  "iso-4259": "ISO 4259: within 0.59 R of a limit, a pass or a fail is conditional.",
};

export const DETAIL_LABELS = {
  customer: "Customer",
  contact: "Contact",
  tank: "Tank †",
  lot: "Lot †",
  sampled_by: "Sampled by †",
  sampled_on: "Sampled on †",
  received_on: "Received on",
  condition: "Condition",
};

// Keys of the content that are not calculated from anything.
export const SIGNATURE_KEYS = ["lab", "issued_at", "signer_fingerprint", "software"];
export const REMARK_KEYS = [
  "deviations",
  "traceability_gaps",
  "notes",
  "corrections",
  "loosened",
  "people",
];
