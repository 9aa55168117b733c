// Find a volume from a gauged level and the table rows beside it, and adjust for a floating roof.
// This is part of tank-quantity/3. All lengths are in millimetres.

import { decimal } from "../decimal.js";
import { ensure, required } from "../errors.js";
import { roundHalfUp } from "./convention.js";
import { WATER_60F_G_ML, inAir } from "./vcf.js";

const MM_PER_UNIT = { mm: "1", cm: "10", dm: "100", m: "1000", in: "25.4", ft: "304.8" };
const ZERO = decimal(0);

/** Return the point at a position, or the two points around it. Nothing is extrapolated. */
function neighbours(points, at) {
  const index = points.findIndex(([x]) => x.compare(at) >= 0);
  if (index >= 0 && points[index][0].equals(at)) return [points[index]];
  ensure(index > 0, "In the PDF's attached data, a level, trim or list is outside its table rows.");
  return points.slice(index - 1, index + 1);
}

function between(points, at) {
  const [[x1, y1], [x2, y2]] = [points[0], points.at(-1)];
  return x1.equals(x2) ? y1 : y1.plus(at.minus(x1).times(y2.minus(y1)).dividedBy(x2.minus(x1)));
}

const rowsAround = (rows, mm) =>
  neighbours(
    rows.map((row) => [row.level_mm, row]),
    mm,
  ).map(([, row]) => row);

function levelAs(kind, level, table) {
  if (level.kind === kind) return level.mm;
  const other = required(table.reference_height_mm, "reference height").minus(level.mm);
  ensure(other.compare(0) >= 0, "In the PDF's attached data, a level exceeds the reference height.");
  return other;
}

function correctionOf(table, grid, level, at) {
  if (at.equals(0)) return null;
  const { cells: contents, level_kind: kind } = required(grid, "trim or list table");
  const columns = neighbours(
    grid.columns.map((heading, index) => [heading, index]),
    at,
  );
  const mm = levelAs(kind, level, table);
  const rows = rowsAround(grid.rows, mm).map(({ level_mm, values }) => [
    level_mm,
    columns.map(([heading, index]) => [heading, values[index]]),
  ]);
  const value = between(
    rows.map(([levelMm, cells]) => [levelMm, between(cells, at)]),
    mm,
  );
  const isOfLevel = contents === "level-correction";
  const levelMm = isOfLevel ? value.times(kind === table.level_kind ? 1 : -1) : ZERO;
  return { contents, kind, rows, isOfLevel, levelMm, volume: isOfLevel ? ZERO : value };
}

function evenKeelVolume(table, mm) {
  const rows = rowsAround(table.rows, mm);
  const [first, last, sign] = [rows[0], rows.at(-1), table.level_kind === "innage" ? 1 : -1];
  if (first.volume_per_mm) {
    const extra = mm.minus(first.level_mm).times(sign).times(first.volume_per_mm);
    return { rows, fractions: [], volume: first.volume.plus(extra) };
  }
  const fractionPoints = table.fractions
    .filter((row) => row.from_mm.compare(first.level_mm) <= 0 && row.to_mm.compare(first.level_mm) > 0)
    .map((row) => [first.level_mm.plus(row.extra_mm), first.volume.plus(row.volume.times(sign)), row])
    .filter(([levelMm]) => levelMm.compare(last.level_mm) < 0);
  const points = [[first.level_mm, first.volume], ...fractionPoints, [last.level_mm, last.volume]];
  const nearest = neighbours(points, mm);
  return { rows, fractions: nearest.flatMap((point) => point[2] ?? []), volume: between(nearest, mm) };
}

const decimalText = (value, step = "0.000001") =>
  value
    .round(step)
    .toString()
    .replace(/\.?0+$/, "");

/** Look up a level. Both corrections are read at the observed level. */
export function lookUpLevel(gauged) {
  const { table, level: entered, trim_by_stern_m: trimM, list_to_starboard_deg: listDeg } = gauged;
  const offsetMm = entered.kind === "ullage" ? table.ullage_offset_mm : ZERO;
  const level = { kind: entered.kind, mm: entered.mm.plus(offsetMm) };
  const observedMm = levelAs(table.level_kind, level, table);
  const trim = correctionOf(table, table.trim_table, level, trimM);
  const list = correctionOf(table, table.list_table, level, listDeg);
  const correctedMm = observedMm.plus(trim?.levelMm ?? 0).plus(list?.levelMm ?? 0);
  const { rows, fractions, volume: evenKeel } = evenKeelVolume(table, correctedMm);
  if (trim?.contents === "volume") trim.volume = trim.volume.minus(evenKeel);
  const exact = evenKeel.plus(trim?.volume ?? 0).plus(list?.volume ?? 0);
  ensure(exact.compare(0) >= 0, "In the PDF's attached data, a level gives a negative volume.");
  const volume = decimal(decimalText(exact));
  return { ...gauged, observedMm, correctedMm, trim, list, rows, fractions, volume };
}

function lengthText(mm, unit) {
  if (unit !== "ft-in") return `${decimalText(mm.dividedBy(MM_PER_UNIT[unit]))} ${unit}`;
  const wholePart = (value) => BigInt(value.toString().split(".")[0]);
  const feet = wholePart(mm.abs().dividedBy(MM_PER_UNIT.ft));
  const inches = mm.abs().minus(decimal(feet).times(MM_PER_UNIT.ft)).dividedBy(MM_PER_UNIT.in);
  let [top, bottom] = [wholePart(inches.times(64)), 64n];
  let text = decimalText(inches, "0.001");
  if (inches.times(64).equals(top)) {
    while (bottom > 1n && top % 2n === 0n) [top, bottom] = [top / 2n, bottom / 2n];
    text = bottom === 1n ? `${top}` : `${top / bottom} ${top % bottom}/${bottom}`;
  }
  return `${mm.compare(0) < 0 ? "-" : ""}${feet} ft ${text} in`;
}

/** Return what a report states about a look-up. `number` converts a value to a stated number. */
export function levelValues(found, number) {
  const { table, level, correctedMm } = found;
  const length = (mm) => lengthText(mm, table.level_unit);
  const rowValues = (mm, volume) => ({ level: length(mm), level_mm: number(mm), volume: `${volume}` });
  const correctionValues = (correction) =>
    correction && {
      level: correction.isOfLevel ? length(correction.levelMm.round("0.001")) : null,
      volume: correction.isOfLevel ? null : number(correction.volume),
      table_kind: correction.kind,
      contents: correction.contents,
      cells: correction.rows.flatMap(([mm, cells]) =>
        cells.map(([at, value]) => ({ level: length(mm), column: number(at), value: `${value}` })),
      ),
    };
  return {
    kind: level.kind,
    gauged: length(level.mm),
    reference_height: table.reference_height_mm && length(table.reference_height_mm),
    table_kind: table.level_kind,
    corrected: length(correctedMm.equals(found.observedMm) ? correctedMm : correctedMm.round("0.001")),
    corrected_mm: number(correctedMm),
    volume_unit: table.volume_unit,
    trim_by_stern_m: number(found.trim_by_stern_m),
    list_to_starboard_deg: number(found.list_to_starboard_deg),
    trim: correctionValues(found.trim),
    list: correctionValues(found.list),
    rows: found.rows.map((row) => ({
      ...rowValues(row.level_mm, row.volume),
      volume_per_mm: row.volume_per_mm?.toString() ?? null,
    })),
    fractions: found.fractions.map((row) => rowValues(row.extra_mm, row.volume)),
  };
}

/** Return the floating roof adjustment (FRA). `fromLitres` converts to the table's unit. */
export function roofAdjustment(roof, found, [vacuoGMl, airGMl], vcf, fromLitres) {
  const { table, correctedMm: mm } = found;
  const innageMm = levelAs("innage", { kind: table.level_kind, mm }, table);
  const [liftsMm, floatsMm] = roof.critical_zone_mm;
  if (innageMm.compare(floatsMm) < 0) {
    ensure(innageMm.compare(liftsMm) <= 0, "In the PDF's attached data, a floating roof is only partly afloat (in its critical zone).");
    return ZERO;
  }
  const apiScale = decimal("141.5").times(WATER_60F_G_ML);
  if (roof.reference_api && roof.volume_per_api) {
    const observedApi = roundHalfUp(apiScale.dividedBy(vacuoGMl.times(vcf)).minus("131.5"), "0.1");
    return roof.reference_api.minus(observedApi).times(roof.volume_per_api);
  }
  const weightKg = required(roof.weight_kg, "weight of the roof");
  const referenceGMl = roof.reference_api
    ? inAir(apiScale.dividedBy(roof.reference_api.plus("131.5")))
    : roof.reference_density_g_ml;
  const deducted = referenceGMl && !referenceGMl.equals(0) ? weightKg.dividedBy(referenceGMl) : ZERO;
  return fromLitres(deducted.minus(weightKg.dividedBy(airGMl.times(vcf))));
}
