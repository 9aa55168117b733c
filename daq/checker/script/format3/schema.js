// Parse the evidence of format 3. A parser takes a JSON value and its path, and returns the typed value.
//
// Descriptive parts accept unknown keys. Calculation inputs reject them, because a checker that
// ignored an input would confirm a result that it has not checked.

import { isObject, mapValues } from "../collections.js";
import { decimal, isDecimalText } from "../decimal.js";
import { UnknownFeature, ensure } from "../errors.js";
import { Temperature } from "../methods/vcf.js";

function valid(isValid) {
  return (value, path) => {
    ensure(isValid(value), `In the PDF's attached data, ${path.join(".")} is not valid.`);
    return value;
  };
}

const unknownInput = (path) => new UnknownFeature(`the input ${JSON.stringify(path.join("."))}`);
const anyObject = valid(isObject);
const text = valid((value) => typeof value === "string");
const flag = valid((value) => typeof value === "boolean");
const integer = valid(Number.isInteger);
const date = valid((value) => new Date(value).toJSON()?.slice(0, 10) === value);
const number = (value, path) => decimal(valid(isDecimalText)(value, path));
const optional =
  (parse, absent = null) =>
  (value, path) =>
    value == null ? absent : parse(value, path);
const listOf = (parse) => (value, path) =>
  valid(Array.isArray)(value, path).map((item, index) => parse(item, [...path, index]));
const mapOf = (parse) => (value, path) =>
  mapValues(anyObject(value, path), (item, key) => parse(item, [...path, key]));
const numbers = (count) => (value, path) =>
  valid((list) => list.length === count)(listOf(number)(value, path), path);

const oneOf =
  (...choices) =>
  (value, path) => {
    if (!choices.includes(value)) throw unknownInput(path);
    return value;
  };

const descriptive = (fields) => (value, path) =>
  mapValues(fields, (parse, key) => parse(anyObject(value, path)[key], [...path, key]));

const inputs = (fields) => (value, path) => {
  const unknownKey = Object.keys(anyObject(value, path)).find((key) => !Object.hasOwn(fields, key));
  if (unknownKey !== undefined) throw unknownInput([...path, unknownKey]);
  return descriptive(fields)(value, path);
};

const calibrationCertificate = inputs({
  id: integer,
  number: optional(text),
  expanded_uncertainty: optional(number),
  coverage_factor: optional(number),
  corrections: listOf(numbers(2)),
  volume_20c_ml: optional(number),
});

const step = inputs({
  name: text,
  filling: integer,
  performed_on: date,
  source: oneOf("serial", "simulated", "manual", "imported"),
  instrument: optional(inputs({ protocol: text, profile: optional(text) })),
  readings: listOf(inputs({ sent: text, received: text, value: number, unit: text, stable: flag })),
  value: number,
  original_value: optional(number),
  certificate: optional(calibrationCertificate),
  correction: number,
  left_arm: optional(number),
  right_arm: optional(number),
  hydrometer_reading: optional(number),
  cell_c: optional(number),
});

const run = inputs({
  id: integer,
  name: text,
  procedure: text,
  method: text,
  product: optional(text),
  apparatus: text,
  scale: optional(numbers(3)),
  glass: optional(text),
  apparatus_certificate: optional(calibrationCertificate),
  basis: optional(integer),
  room: optional(numbers(3)),
  air_density_g_ml: number,
  repeatability_g_ml: optional(number),
  reproducibility_g_ml: optional(number),
  check_limit: optional(number),
  zero_is_checked: flag,
  steps: listOf(step),
  results: anyObject,
});

const assumptions = mapOf((value, path) => number(value, path).float);

export const certificateInputs = inputs({
  determinations: listOf(integer),
  excluded: listOf(integer),
  assumptions,
  specification: optional(
    inputs({
      minimum: optional(number),
      maximum: optional(number),
      unit: optional(text),
      at: text,
      rule: oneOf("simple", "rounding", "guard-band", "four-way", "iso-4259"),
    }),
  ),
});

export const calibrationInputs = inputs({ run: integer, assumptions });

export const verificationInputs = inputs({
  series: listOf(listOf(integer)),
  known_g_ml: number,
  known_uncertainty_g_ml: optional(number),
});

function temperature(value, path) {
  const { degrees, scale } = inputs({ degrees: number, scale: oneOf("C", "F") })(value, path);
  return new Temperature(degrees, scale);
}

// Each kind of product definition, by the key that only this kind has.
const DEFINITIONS = {
  edition: inputs({ name: text, edition: oneOf("1980") }),
  source: inputs({ name: text, correction_factor_g_ml_per_c: number, source: text }),
  polynomial: inputs({ name: text, polynomial: listOf(number), points: listOf(numbers(2)) }),
};
const definition = (value, path) =>
  DEFINITIONS[Object.keys(DEFINITIONS).find((key) => key in value) ?? "polynomial"](value, path);

const levelKind = oneOf("innage", "ullage");
const volumeUnit = oneOf("L", "m3", "gal", "bbl");
const decimals = optional(valid((count) => Number.isInteger(count) && count >= 3 && count <= 9));
const suchThat = (parse, isValid) => (value, path) => valid(isValid)(parse(value, path), path);
// A look-up uses one or two rows or columns, in rising order.
const rises = ([first, second, ...more]) =>
  Boolean(first) && !more.length && (!second || first.compare(second) < 0);
const levelsRise = (rows) => rises(rows.map((row) => row.level_mm));

const correctionTable = suchThat(
  inputs({
    level_kind: levelKind,
    cells: oneOf("level-correction", "volume-correction", "volume"),
    columns: suchThat(listOf(number), rises),
    rows: suchThat(listOf(inputs({ level_mm: number, values: listOf(number) })), levelsRise),
  }),
  ({ columns, rows }) => rows.every((row) => row.values.length === columns.length),
);

const gaugedLevel = inputs({
  table: inputs({
    level_kind: levelKind,
    level_unit: oneOf("mm", "cm", "dm", "m", "in", "ft", "ft-in"),
    volume_unit: volumeUnit,
    rows: suchThat(
      listOf(inputs({ level_mm: number, volume: number, volume_per_mm: optional(number) })),
      levelsRise,
    ),
    fractions: suchThat(
      listOf(inputs({ from_mm: number, to_mm: number, extra_mm: number, volume: number })),
      (rows) =>
        !rows.length || (rows[0].extra_mm.compare(0) > 0 && rises(rows.map((row) => row.extra_mm))),
    ),
    reference_height_mm: optional(number),
    ullage_offset_mm: number,
    trim_table: optional(correctionTable),
    list_table: optional(correctionTable),
  }),
  level: inputs({ kind: levelKind, mm: number }),
  trim_by_stern_m: number,
  list_to_starboard_deg: number,
});

const floatingRoof = inputs({
  critical_zone_mm: numbers(2),
  weight_kg: optional(number),
  reference_density_g_ml: optional(number),
  reference_api: optional(number),
  volume_per_api: optional(number),
});

const liquid = inputs({
  document: optional(text),
  product: optional((value, path) => (isObject(value) ? definition : text)(value, path)),
  density: optional(
    inputs({ amount: number, unit: text, at: optional(temperature), in_air: optional(flag) }),
  ),
  density_uncertainty_g_ml: optional(number),
  temperature: optional(temperature),
  temperatures: optional(listOf(temperature)),
  free_water: optional(number),
  water_level: optional(gaugedLevel),
  roof: optional(number),
  floating_roof: optional(floatingRoof),
  line_contents: optional(number),
  sediment_and_water_pct: optional(number),
  shell: optional(
    inputs({
      material: text,
      reference_temperature: temperature,
      air_temperature: optional(temperature),
    }),
  ),
  volume_uncertainty: optional(number),
  temperature_uncertainty: optional(temperature),
});

export const reportInputs = inputs({
  gaugings: listOf(
    inputs({
      tank: text,
      moment: optional(oneOf("opening", "closing")),
      base: temperature,
      volume: optional(number),
      level: optional(gaugedLevel),
      volume_unit: volumeUnit,
      liquid: optional(liquid),
    }),
  ),
  compared: mapOf(inputs({ amount: number, unit: text, medium: oneOf("air", "vacuo") })),
  convention: optional(
    inputs({
      vcf_decimals: decimals,
      density_decimals: decimals,
      air: oneOf("formula", "minus-0.0011", "table-56"),
      round_volumes: flag,
    }),
  ),
  vef: optional(inputs({ factor: number, applies_to: oneOf("total", "ship") })),
});

function block(value, path) {
  return descriptive({
    kind: text,
    header: optional(listOf(text), []),
    rows: optional(listOf(listOf(text)), []),
    blocks: optional(listOf(block), []),
  })(value, path);
}

const evidence = descriptive({
  type: text,
  content: anyObject,
  calculation: inputs({ method: text, inputs: anyObject }),
  runs: optional(listOf(run), []),
  findings: optional(
    listOf(descriptive({ code: text, severity: text, text, justification: optional(text) })),
    [],
  ),
  presentation: descriptive({
    blocks: listOf(block),
    footer: listOf(text),
    watermark: optional(text),
  }),
  chain_head: descriptive({ seq: integer, hash: text }),
});

/** Return the typed evidence. The calculation's inputs are parsed once its method is known. */
export const parseEvidence = (json) => evidence(json, []);
