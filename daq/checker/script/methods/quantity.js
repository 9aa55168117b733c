// Calculate a cargo's quantity in the order of API MPMS 12.1.1. This is tank-quantity/1 and /2,
// and the part of tank-quantity/3 that survey.js does not add.
//
// A gauging has the keys of a gauging in format 3, with numbers as Decimal and temperatures as
// Temperature.

import { distinct, groupBy } from "../collections.js";
import { approximateDecimals, approximateNumber } from "../comparison.js";
import { decimal, sum } from "../decimal.js";
import { ensure, lookUp, required } from "../errors.js";
import { Convention, roundHalfUp } from "./convention.js";
import { roofAdjustment } from "./levels.js";
import { basisOf, cargoDensity, certifiedProduct } from "./products.js";
import {
  BASES,
  ONE_G_ML,
  Temperature,
  WATER_60F_G_ML,
  inVacuo,
} from "./vcf.js";

const LITRES = { L: "1", m3: "1000", gal: "3.785411784", bbl: "158.987294928" };
const SHELL_EXPANSION_PER_F = {
  "mild-steel": "0.0000062",
  "stainless-304": "0.0000096",
  "stainless-316": "0.00000883",
};
const POUND_T = decimal("0.00045359237");
export const TONNES = {
  t: "1",
  kg: "0.001",
  lb: POUND_T,
  "long tons": POUND_T.times(2240),
  "short tons": POUND_T.times(2000),
};
const ZERO = decimal(0);
// Version 1 differs in a shell temperature such as 24.5 °C.
const SHELL_ROUNDING = {
  "tank-quantity/1": (degrees) => degrees.round("1"),
  "tank-quantity/2": (degrees) => roundHalfUp(degrees, "1"),
  "tank-quantity/3": (degrees) => roundHalfUp(degrees, "1"),
};

export function convertVolume(amount, unit, toUnit) {
  return unit === toUnit
    ? amount
    : amount.times(lookUp(LITRES, unit, "unit")).dividedBy(LITRES[toUnit]);
}

export const toGMl = (amount, unit) => amount.dividedBy(lookUp(ONE_G_ML, unit, "unit"));

/** Return one gauging's volumes and weights. `certificates` maps names to certificates' contents. */
export function calculateTank(gauging, certificates, method, convention = new Convention()) {
  const { liquid, base, volume, volume_unit: unit } = gauging;
  const tank = { gauging, convention, sign: gauging.moment === "opening" ? -1 : 1 };
  if (!liquid) {
    ensure(volume.equals(0), "In the PDF's attached data, a tank that is not empty has no product.");
    const errors = { density: ZERO, gauging: ZERO, temperature: ZERO };
    const amounts = ["total", "water", "roof", "line", "gross", "atBase", "atBaseM3", "net", "netM3"];
    const zeros = Object.fromEntries(amounts.map((key) => [key, ZERO]));
    return { ...tank, ...zeros, tonnesVacuo: ZERO, tonnesAir: ZERO, errors };
  }
  const contents =
    liquid.document == null
      ? declaredContents(liquid, base)
      : certifiedContents(required(certificates.get(liquid.document), "embedded certificate"), liquid);
  const { table, vacuoGMl: exactGMl } = basisOf(contents.product, contents.density, base);
  const densities = convention.densities(exactGMl, certificates.get(liquid.document), base);
  const temperature = table.tableTemperature(liquid.temperature);
  const shellFactor =
    liquid.shell && shellCorrection(liquid.shell, liquid.temperature, base.scale, method);
  const vcf = convention.vcf(table.vcf(temperature));
  const fromLitres = (litres) => convertVolume(litres, "L", unit);
  const exactRoof =
    liquid.roof ?? roofAdjustment(liquid.floating_roof, gauging.level, densities, vcf, fromLitres);
  const exactVolumes = [volume, liquid.free_water, exactRoof, liquid.line_contents ?? ZERO];
  const [total, water, roof, line] = exactVolumes.map((exact) => convention.volume(exact, unit));
  const inTank = total
    .minus(water)
    .times(shellFactor ?? 1)
    .plus(roof);
  const sedimentPct = liquid.sediment_and_water_pct ?? ZERO;
  ensure(
    [liquid.free_water, total.minus(water), inTank, exactVolumes[3], sedimentPct].every(
      (amount) => amount.compare(0) >= 0,
    ) && sedimentPct.compare(100) < 0,
    "In the PDF's attached data, a tank has a negative volume of product or of free water.",
  );
  ensure(
    convention.terms.air === "formula" || !liquid.density?.in_air,
    "In the PDF's attached data, a density in air is used with a rule that needs the density in vacuo.",
  );
  const gross = convention.volume(inTank.plus(line), unit);
  const atBase = convention.volume(gross.times(vcf), unit);
  const net = convention.volume(atBase.times(decimal(1).minus(sedimentPct.dividedBy(100))), unit);
  const [atBaseM3, netM3] = [atBase, net].map((amount) =>
    convention.volume(convertVolume(amount, unit, "m3"), "m3"),
  );
  const [vacuoGMl, airGMl] = densities;
  const [tonnesVacuo, tonnesAir] = densities.map((gMl) => atBaseM3.times(gMl));

  // Relative expanded uncertainties, or null where none was stated.
  const errors = {
    density: contents.uncertaintyGMl?.dividedBy(exactGMl) ?? null,
    gauging: null,
    temperature: null,
  };
  if (liquid.volume_uncertainty)
    errors.gauging = gross.equals(0) ? ZERO : liquid.volume_uncertainty.dividedBy(gross);
  if (liquid.temperature_uncertainty) {
    const [step, { scale }] = [liquid.temperature_uncertainty, temperature];
    const degrees = step.inScale(scale).minus(new Temperature(0, step.scale).inScale(scale));
    errors.temperature = degrees.times(changePerDegree(table, temperature));
  }
  const product = contents.product.name ?? contents.product;
  return {
    ...tank,
    contents,
    product,
    table,
    temperature,
    shellFactor,
    ...{ total, water, roof, line, gross, vcf, atBase, atBaseM3, net, netM3, vacuoGMl, airGMl },
    tonnesVacuo,
    tonnesAir,
    errors,
  };
}

function certifiedContents(content, liquid) {
  // Release 1.0.0 certified only at 20 °C.
  const {
    product,
    density_20c_g_ml: at20cGMl,
    density_g_ml: gMl = at20cGMl,
    temperature_c: atC = "20",
  } = content;
  return {
    product: certifiedProduct(product, liquid.product),
    density: required(cargoDensity(product, gMl, atC, at20cGMl), "density at a base temperature"),
    uncertaintyGMl: decimal(content.expanded_uncertainty_g_ml),
    certificate: content.number,
  };
}

function declaredContents(liquid, base) {
  const { amount, unit, at, in_air: isInAir } = required(liquid.density, "density");
  const contents = {
    product: required(liquid.product, "product"),
    uncertaintyGMl: liquid.density_uncertainty_g_ml,
  };
  if (unit === "relative density") {
    ensure(
      liquid.product !== "asphalt" || base.scale === "F",
      "In the PDF's attached data, an asphalt has no density at its base temperature.",
    );
    return { ...contents, density: { gMl: amount.times(WATER_60F_G_ML), at: BASES["60F"] } };
  }
  const gMl = isInAir ? inVacuo(toGMl(amount, unit)) : toGMl(amount, unit);
  return { ...contents, density: { gMl, at: at ?? base } };
}

/** Return CTSh of a vessel's tank, or of an upright cylinder by the inspectors' handbook. */
function shellCorrection(
  { material, reference_temperature: reference, air_temperature: air },
  liquid,
  scale,
  method,
) {
  if (material === "vessel-steel") {
    const linear = liquid.inScale("C").minus(reference.inScale("C")).times("0.000011").plus(1);
    return roundHalfUp(linear.times(linear).times(linear), "0.000001");
  }
  const degrees = air
    ? liquid.inScale(scale).times(7).plus(air.inScale(scale)).dividedBy(8)
    : liquid.inScale(scale);
  const warmerF = new Temperature(SHELL_ROUNDING[method](degrees), scale)
    .inScale("F")
    .minus(reference.inScale("F"));
  const linear = warmerF.times(lookUp(SHELL_EXPANSION_PER_F, material, "shell")).plus(1);
  return linear.times(linear).round("0.00001");
}

/** Return the size of the VCF's relative slope, over ten degrees. */
function changePerDegree(table, at) {
  const [first, last] = table.span.map((limit) => decimal(limit).float);
  const [low, high] = [-5, 5].map((offset) =>
    Math.min(Math.max(at.degrees.plus(offset).float, first), last),
  );
  const [cold, warm] = [low, low === high ? high + 5 : high].map((degrees) =>
    table.tableTemperature(new Temperature(degrees, at.scale)),
  );
  return table
    .vcf(warm)
    .minus(table.vcf(cold))
    .abs()
    .dividedBy(warm.degrees.minus(cold.degrees))
    .dividedBy(table.vcf(at));
}

const asFloat = (value) => value.toDigits(15).float;
export const statedNumber = (value) =>
  value ? approximateNumber(asFloat(value), 1e-13 * Math.abs(value.float) + 1e-15) : null;
const toSixDecimals = (value) => (value === null ? null : approximateDecimals(value, 6));
export const netAmount = (tanks, amountOf) =>
  sum(tanks.map((tank) => amountOf(tank).times(tank.sign)));

/**
 * Return a tank's name without spaces, and with Unicode's case folding, which JavaScript lacks.
 * Each letter is folded alone, so that "ß", "ẞ" and "ss" are the same, and so are "σ" and "ς".
 * The Turkish "ı" is not folded to "i".
 */
export const tankKey = (name) =>
  name
    .replace(/[\p{White_Space}\x1c-\x1f]/gu, "")
    .replace(/[^ı]/gu, (letter) => letter.toLowerCase().toUpperCase().toLowerCase());

/** Return every calculated value of a quantity report. */
export function quantityValues(tanks, compared) {
  const { base, volume_unit: unit } = required(tanks[0], "gaugings").gauging;
  const byName = groupBy(tanks, ({ gauging }) => tankKey(gauging.tank));
  const isTransfer = tanks.some(({ gauging }) => gauging.moment);
  for (const [name, group] of byName) {
    const moments = group
      .map(({ gauging }) => gauging.moment)
      .sort()
      .join();
    const isOneProduct = distinct(group.flatMap((tank) => tank.product ?? [])).length < 2;
    const isConsistent = isTransfer
      ? moments === "closing,opening" && isOneProduct
      : !name || group.length === 1;
    ensure(
      isConsistent && group.every(({ gauging }) => gauging.base.equals(base)),
      "In the PDF's attached data, the gaugings cannot be added up.",
    );
  }
  const products = [...groupBy(tanks, (tank) => tank.product)].filter(([product]) => product);
  const pairs = isTransfer ? [...byName.values()] : [];
  return {
    base: `${base.degrees}${base.scale}`,
    tanks: tanks.map(tankValues),
    transfers: pairs.map((pair) => ({ tank: pair[0].gauging.tank, ...totalValues(pair, unit) })),
    products: products.map(([product, group]) => ({ product, ...totalValues(group, unit) })),
    total: totalValues(tanks, unit),
    uncertainty: uncertaintyValues(tanks),
    comparisons: Object.entries(compared).map(([key, weight]) =>
      comparisonValues(key, weight, tanks),
    ),
  };
}

function tankValues({ gauging, ...tank }) {
  return {
    gauging: gauging.moment ?? null,
    product: tank.product ?? null,
    temperature: tank.temperature?.toString() ?? null,
    volume: String(gauging.volume),
    volume_unit: gauging.volume_unit,
    free_water: statedNumber(tank.water),
    shell_factor: statedNumber(tank.shellFactor),
    roof: statedNumber(tank.roof),
    volume_gross: statedNumber(tank.gross),
    vcf: statedNumber(tank.vcf),
    volume_base: statedNumber(tank.atBase),
    volume_base_m3: statedNumber(tank.atBaseM3),
    certificate: tank.contents?.certificate ?? null,
    density_vacuo_g_ml: statedNumber(tank.vacuoGMl),
    density_air_g_ml: statedNumber(tank.airGMl),
    tonnes_vacuo: statedNumber(tank.convention.weight(tank.tonnesVacuo)),
    tonnes_air: statedNumber(tank.convention.weight(tank.tonnesAir)),
  };
}

export const totalWeight = (tanks, medium) =>
  tanks[0].convention.weight(
    netAmount(tanks, (tank) => (medium === "air" ? tank.tonnesAir : tank.tonnesVacuo)),
  );

/** Add up tanks. An opening gauging is subtracted. */
export function totalValues(tanks, unit) {
  const volume = netAmount(tanks, (tank) =>
    convertVolume(tank.atBase, tank.gauging.volume_unit, unit),
  );
  const [vacuo, air] = ["vacuo", "air"].map((medium) => totalWeight(tanks, medium));
  const onlyAt60f = (value) =>
    tanks[0].gauging.base.equals(BASES["60F"]) ? statedNumber(value) : null;
  return {
    volume_base: statedNumber(volume),
    volume_unit: unit,
    tonnes_vacuo: statedNumber(vacuo),
    tonnes_air: statedNumber(air),
    barrels: onlyAt60f(convertVolume(volume, unit, "bbl")),
    gallons: onlyAt60f(convertVolume(volume, unit, "gal")),
    long_tons_vacuo: onlyAt60f(vacuo.dividedBy(TONNES["long tons"])),
    long_tons_air: onlyAt60f(air.dividedBy(TONNES["long tons"])),
    short_tons_vacuo: onlyAt60f(vacuo.dividedBy(TONNES["short tons"])),
    short_tons_air: onlyAt60f(air.dividedBy(TONNES["short tons"])),
  };
}

/** Combine the errors. Tanks of one density share its error; the other errors are separate. */
function uncertaintyValues(tanks) {
  const component = (source, sharingKey) => {
    if (tanks.some((tank) => tank.errors[source] === null)) return null;
    const errorOf = (group) =>
      netAmount(group, (tank) => tank.tonnesVacuo.times(tank.errors[source])).float;
    return Math.hypot(...Array.from(groupBy(tanks, sharingKey).values(), errorOf));
  };
  const density = component(
    "density",
    (tank) => tank.contents?.certificate ?? tank.vacuoGMl?.float,
  );
  const [gauging, temperature] = ["gauging", "temperature"].map((source) =>
    component(source, (tank) => tank),
  );
  const stated = [density, gauging, temperature].filter((value) => value !== null);
  return {
    tonnes: stated.length ? approximateNumber(Math.hypot(...stated), 0.000002) : null,
    density: toSixDecimals(density),
    gauging: toSixDecimals(gauging),
    temperature: toSixDecimals(temperature),
  };
}

function comparisonValues(figure, { amount, unit, medium }, tanks) {
  const tonnes = amount.times(lookUp(TONNES, unit, "unit")).float;
  return { figure, medium, tonnes, ...differenceValues(tonnes, totalWeight(tanks, medium)) };
}

/** Return another party's weight minus a total. The sign of the total is ignored. */
export function differenceValues(tonnes, total) {
  const own = Math.abs(asFloat(total));
  return {
    difference_tonnes: toSixDecimals(tonnes - own),
    difference_pct: toSixDecimals(own ? (100 * (tonnes - own)) / own : null),
  };
}
