// Format a quantity report's figures as release 1.1.0 printed them.

import { decimal, rounded } from "../decimal.js";
import { lookUp } from "../errors.js";
import { convertVolume } from "../methods/quantity.js";
import { formatNumber } from "../text.js";

const VOLUME_STEPS = { m3: "0.0001", bbl: "0.001", gal: "0.01", L: "0.1" };
const FIGURES = { ship: "ship's figure", bill_of_lading: "bill of lading" };
const IN_TONNES = ["Tonnes in vacuo", "Tonnes in air"];

const figure = (value, step, plusSign) =>
  value === null ? "" : formatNumber(value, step, plusSign);

const factorFigure = (value) =>
  value === null
    ? ""
    : rounded(value, "1e-9")
        .replace(/\.?0+$/, "")
        .padEnd(6, "0");
const volumeFigure = (value, unit) => figure(value, VOLUME_STEPS[unit]);
const cubed = (unit) => unit.replace("3", "³");
const tonnesOf = (total) => [figure(total.tonnes_vacuo), figure(total.tonnes_air)];
const gaugingName = (tank) => tank.tank + (tank.gauging ? `, ${tank.gauging}` : "");

export function reportLayout(stated) {
  const { total } = stated;
  const base = stated.base.replace(/.$/, " °$&");
  const transferHeading = `${total.tonnes_air < 0 ? "Delivered" : "Received"}: closing less opening`;
  return {
    heading: stated.transfers.length ? transferHeading : "Total",
    tonnes_air: figure(total.tonnes_air),
    tonnes_vacuo: figure(total.tonnes_vacuo),
    volume: `${volumeFigure(total.volume_base, total.volume_unit)} ${cubed(total.volume_unit)} at ${base}`,
    sentences: [uncertaintyText(stated.uncertainty), ...stated.comparisons.map(comparisonText)],
    tables: tablesOf(stated, base).filter((table) => table.rows.length),
  };
}

function uncertaintyText(uncertainty) {
  const tonnes = (value) => `${value ? decimal(value).significant(2) : 0} t`;
  const sources = ["density", "gauging", "temperature"];
  const missing = sources.filter((source) => uncertainty[source] === null);
  if (uncertainty.tonnes === null)
    return `No U is given: that of the ${missing.join(" or the ")} was not stated for every tank.`;
  const parts = sources
    .filter((source) => uncertainty[source] !== null)
    .map((source) => `${source} ${tonnes(uncertainty[source])}`);
  const leftOut = missing.length
    ? ` It leaves out the ${missing.join(" and the ")}, not stated for every tank.`
    : "";
  return `U = ${tonnes(uncertainty.tonnes)}, for about 95 % (${parts.join(", ")}).${leftOut}`;
}

function comparisonText({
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
  return `The ${lookUp(FIGURES, key, "figure")}, ${figure(tonnes)} t in ${medium}, is ${side} than this: ${figure(gap, "0.001", "+")} t${share}.`;
}

/** Return a table without its empty columns. The first `textColumns` columns are not figures. */
function printedTable(title, header, rows, { textColumns = 1, hasTotal = false } = {}) {
  const kept = (cells) => cells.filter((_, at) => rows.some((row) => row[at]));
  return {
    title,
    header: kept(header),
    rows: rows.map(kept),
    figures_from: kept(header.slice(0, textColumns)).length,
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
  const sums = (subtotal) => [
    subtotal.product ?? (subtotal.tank || "The tank"),
    volumeFigure(subtotal.volume_base, subtotal.volume_unit),
    ...tonnesOf(subtotal),
  ];
  const us = (subtotal) => [
    ...[subtotal.product, figure(subtotal.barrels, "0.01"), figure(subtotal.gallons, "1")],
    ...[
      subtotal.long_tons_vacuo,
      subtotal.long_tons_air,
      subtotal.short_tons_vacuo,
      subtotal.short_tons_air,
    ].map((tons) => figure(tons)),
  ];
  const hasTotal = products.length > 1;
  const totals = hasTotal ? [...products, { product: "All", ...total }] : products;
  return [
    printedTable("As gauged", gauged, tanks.map(observedRow), { textColumns: 3 }),
    printedTable(`At ${base}`, atBase, tanks.map(baseRow)),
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

function observedRow(tank) {
  const unit = tank.volume_unit;
  return [
    ...[gaugingName(tank), tank.product ?? "empty", cubed(unit), figure(tank.volume, tank.volume)],
    tank.free_water ? volumeFigure(tank.free_water, unit) : "",
    figure(tank.shell_factor, "0.00001"),
    tank.roof ? figure(tank.roof, VOLUME_STEPS[unit], "+") : "",
    ...[volumeFigure(tank.volume_gross, unit), tank.temperature ?? ""],
  ];
}

function baseRow(tank) {
  const { volume_unit: unit, volume_base: volume } = tank;
  return [
    ...[gaugingName(tank), factorFigure(tank.vcf), `${volumeFigure(volume, unit)} ${cubed(unit)}`],
    unit === "m3" ? "" : volumeFigure(convertVolume(decimal(volume), unit, "m3"), "m3"),
    ...[
      factorFigure(tank.density_vacuo_g_ml),
      factorFigure(tank.density_air_g_ml),
      ...tonnesOf(tank),
    ],
  ];
}
