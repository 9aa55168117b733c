// A quantity report's figures, as its pages print them.

import { decimal, rounded } from "./decimal.js";
import { known } from "./faults.js";
import { inUnit } from "./tanks.js";

const VOLUME_STEPS = { m3: "0.0001", bbl: "0.001", gal: "0.01", L: "0.1" };
const FIGURES = { ship: "ship's figure", bill_of_lading: "bill of lading" };
const IN_TONNES = ["Tonnes in vacuo", "Tonnes in air"];

function figure(value, step = "0.001", plus = "") {
  if (value === null) return "";
  const inThousands = (whole) => whole.replace(/\B(?=(\d{3})+$)/g, "\u00a0");
  return rounded(value, step)
    .replace(/\d+/, inThousands)
    .replace(/^\d/, `${plus}$&`)
    .replace("-", "−");
}

const factorFigure = (value) =>
  value === null
    ? ""
    : rounded(value, "1e-9")
        .replace(/\.?0+$/, "")
        .padEnd(6, "0");
const volumeFigure = (value, unit) => figure(value, VOLUME_STEPS[unit]);
const cubed = (unit) => unit.replace("3", "³");
const tonnesOf = (each) => [figure(each.tonnes_vacuo), figure(each.tonnes_air)];
const gaugingNamed = (each) => each.tank + (each.gauging ? `, ${each.gauging}` : "");

export function layoutOf(stated) {
  const { total } = stated;
  const base = stated.base.replace(/.$/, " °$&");
  const moved = `${total.tonnes_air < 0 ? "Delivered" : "Received"}: closing less opening`;
  return {
    heading: stated.transfers.length ? moved : "Total",
    tonnes_air: figure(total.tonnes_air),
    tonnes_vacuo: figure(total.tonnes_vacuo),
    volume: `${volumeFigure(total.volume_base, total.volume_unit)} ${cubed(total.volume_unit)} at ${base}`,
    sentences: [
      uncertaintyInWords(stated.uncertainty),
      ...stated.comparisons.map(comparisonInWords),
    ],
    tables: tablesOf(stated, base).filter((each) => each.rows.length),
  };
}

function uncertaintyInWords(found) {
  const tonnes = (value) => `${value ? decimal(value).significant(2) : 0} t`;
  const sources = ["density", "gauging", "temperature"];
  const lacking = sources.filter((source) => found[source] === null);
  if (found.tonnes === null)
    return `No U is given: that of the ${lacking.join(" or the ")} was not stated for every tank.`;
  const parts = sources
    .filter((source) => found[source] !== null)
    .map((source) => `${source} ${tonnes(found[source])}`);
  const leftOut = lacking.length
    ? ` It leaves out the ${lacking.join(" and the ")}, not stated for every tank.`
    : "";
  return `U = ${tonnes(found.tonnes)}, for about 95 % (${parts.join(", ")}).${leftOut}`;
}

function comparisonInWords({
  figure: key,
  tonnes,
  medium,
  difference_tonnes: gap,
  difference_pct: pct,
}) {
  const [side, share] = [
    gap > 0 ? "more" : gap ? "less" : "no more",
    pct ? ` (${figure(pct, "0.001", "+")} %)` : "",
  ];
  return `The ${known(FIGURES, key, "figure")}, ${figure(tonnes)} t in ${medium}, is ${side} than this: ${figure(gap, "0.001", "+")} t${share}.`;
}

/** Without the columns that have nothing in them. The first `words` columns are no figures. */
function printedTable(title, header, rows, { words = 1, hasTotal = false } = {}) {
  const kept = (cells) => cells.filter((_, at) => rows.some((row) => row[at]));
  return {
    title,
    header: kept(header),
    rows: rows.map(kept),
    figures_from: kept(header.slice(0, words)).length,
    has_total: hasTotal,
  };
}

function tablesOf({ tanks, transfers, products, total }, base) {
  const gauged = [
    "Tank",
    "Product",
    "Unit",
    "Total observed",
    "Free water",
    "Shell factor",
    "Roof",
    "Gross observed",
    "Temperature",
  ];
  const atBase = [
    "Tank",
    "VCF",
    `Volume at ${base}`,
    "The same, m³",
    "Density in vacuo, t/m³",
    "Density in air, t/m³",
    ...IN_TONNES,
  ];
  const summed = [`Volume at ${base}, ${cubed(total.volume_unit)}`, ...IN_TONNES];
  const inUs = [
    "Barrels",
    "US gallons",
    "Long tons in vacuo",
    "Long tons in air",
    "Short tons in vacuo",
    "Short tons in air",
  ];
  const sums = (each) => [
    each.product ?? (each.tank || "The tank"),
    volumeFigure(each.volume_base, each.volume_unit),
    ...tonnesOf(each),
  ];
  const us = (each) => [
    ...[each.product, figure(each.barrels, "0.01"), figure(each.gallons, "1")],
    ...[each.long_tons_vacuo, each.long_tons_air, each.short_tons_vacuo, each.short_tons_air].map(
      (tons) => figure(tons),
    ),
  ];
  const hasTotal = products.length > 1;
  const totals = hasTotal ? [...products, { product: "All", ...total }] : products;
  return [
    printedTable("As gauged", gauged, tanks.map(asGauged), { words: 3 }),
    printedTable(`At ${base}`, atBase, tanks.map(asAtBase)),
    printedTable("Closing less opening", ["Tank", ...summed], transfers.map(sums)),
    printedTable("Totals", ["Product", ...summed], totals.map(sums), { hasTotal }),
    printedTable(
      "In US units",
      ["Product", ...inUs],
      total.barrels === null ? [] : totals.map(us),
      { hasTotal },
    ),
  ];
}

function asGauged(each) {
  const unit = each.volume_unit;
  return [
    ...[gaugingNamed(each), each.product ?? "empty", cubed(unit), figure(each.volume, each.volume)],
    each.free_water ? volumeFigure(each.free_water, unit) : "",
    figure(each.shell_factor, "0.00001"),
    each.roof ? figure(each.roof, VOLUME_STEPS[unit], "+") : "",
    ...[volumeFigure(each.volume_gross, unit), each.temperature ?? ""],
  ];
}

function asAtBase(each) {
  const { volume_unit: unit, volume_base: volume } = each;
  return [
    ...[gaugingNamed(each), factorFigure(each.vcf), `${volumeFigure(volume, unit)} ${cubed(unit)}`],
    unit === "m3" ? "" : volumeFigure(inUnit(decimal(volume), unit, "m3"), "m3"),
    ...[
      factorFigure(each.density_vacuo_g_ml),
      factorFigure(each.density_air_g_ml),
      ...tonnesOf(each),
    ],
  ];
}
