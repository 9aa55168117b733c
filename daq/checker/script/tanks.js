// One gauging, worked through to its tonnes in the order of API MPMS 12.1.1.
// The evidence spells each value in just one way, and no other is known here.

import { decimal } from "./decimal.js";
import { insist, known, unknown } from "./faults.js";
import {
  BASES,
  ONE_G_ML,
  Temperature,
  WATER_60F_G_ML,
  basisOf,
  forCargo,
  inAir,
  inVacuo,
} from "./vcf.js";

const LITRES = { L: "1", m3: "1000", gal: "3.785411784", bbl: "158.987294928" };
const GROWTH_PER_F = {
  "mild-steel": "0.0000062",
  "stainless-304": "0.0000096",
  "stainless-316": "0.00000883",
};
const ZERO = decimal(0);

/** A number, and then the pattern's groups. */
export function spelt(text, pattern) {
  const parts = new RegExp(`^(-?[\\d.]+)${pattern}$`).exec(text);
  if (!parts) throw unknown(`the value ${JSON.stringify(text)}`);
  return [decimal(parts[1]), ...parts.slice(2)];
}

const temperatureIn = (text) => new Temperature(...spelt(text, "([CF])"));

export function inUnit(amount, unit, wanted) {
  return unit === wanted ? amount : amount.times(known(LITRES, unit, "unit")).over(LITRES[wanted]);
}

/** `certificates` has what each states, by the gaugings' names for them. */
export function workedOut(given, certificates, curves) {
  const [[total, unit], base] = [spelt(given.volume, " (L|m3|gal|bbl)"), temperatureIn(given.base)];
  const volume = (text) => (text ? inUnit(...spelt(text, " (.+)"), unit) : ZERO);
  const [water, roof] = [volume(given.free_water), volume(given.roof)];
  const sign = known({ opening: -1, closing: 1, undefined: 1 }, given.gauging, "gauging");
  const tank = { given, sign, base, total, unit, water, roof };
  if ([total, water, roof].every((each) => each.equals(0))) {
    const errors = { density: ZERO, gauging: ZERO, temperature: ZERO };
    return { ...tank, gross: ZERO, atBase: ZERO, tonnesVacuo: ZERO, tonnesAir: ZERO, errors };
  }
  const contents = given.certificate
    ? certifiedContents(certificates.get(given.certificate))
    : givenContents(given, curves, base);
  const { table, vacuoGMl } = basisOf(contents.curve ?? contents.product, contents.density, base);
  const observed = temperatureIn(given.temperature);
  const [used, shell] = [table.entered(observed), shellFactor(given, observed, base.scale)];
  const gross = total
    .minus(water)
    .times(shell ?? 1)
    .plus(roof);
  insist(
    water.within(0, total) && gross.against(0) >= 0,
    `In the evidence, row ${given.row} holds less than nothing.`,
  );
  const vcf = table.vcf(used);
  const atBase = gross.times(vcf);
  const [tonnesVacuo, tonnesAir] = [vacuoGMl, inAir(vacuoGMl)].map((gMl) =>
    inUnit(atBase, unit, "m3").times(gMl),
  );

  // Expanded and relative. Null where it was not stated.
  const errors = {
    density: contents.uncertaintyGMl?.over(vacuoGMl) ?? null,
    gauging: null,
    temperature: null,
  };
  if (given.volume_uncertainty) {
    const [amount, own] = spelt(given.volume_uncertainty, " (.+)");
    const size = own === "%" ? total.times(amount).over(100) : inUnit(amount, own, unit);
    errors.gauging = gross.equals(0) ? ZERO : size.abs().over(gross);
  }
  if (given.temperature_uncertainty) {
    const step = temperatureIn(given.temperature_uncertainty);
    errors.temperature = step
      .on(used.scale)
      .minus(new Temperature(0, step.scale).on(used.scale))
      .abs()
      .times(changePerDegree(table, used));
  }
  return {
    ...tank,
    contents,
    standard: table.standard,
    used,
    shell,
    gross,
    vcf,
    atBase,
    vacuoGMl,
    tonnesVacuo,
    tonnesAir,
    errors,
  };
}

function certifiedContents(stated) {
  const {
    product,
    density_20c_g_ml: at20cGMl,
    density_g_ml: gMl = at20cGMl,
    temperature_c: atC = "20",
  } = stated;
  const density = forCargo(product, gMl, atC, at20cGMl);
  return {
    product,
    density,
    inWords: `${density.gMl} g/mL at ${density.at}`,
    uncertaintyGMl: decimal(stated.expanded_uncertainty_g_ml),
    certificate: stated.number,
    simulated: stated.simulated,
  };
}

function givenContents(given, curves, base) {
  const perMl = (amount, unit) => amount.over(known(ONE_G_ML, unit, "unit"));
  const curve = Object.hasOwn(curves, given.product) ? curves[given.product] : undefined;
  const uncertaintyGMl =
    given.density_uncertainty && perMl(...spelt(given.density_uncertainty, " (.+)")).abs();
  const contents = { product: curve?.[0] ?? given.product, curve, uncertaintyGMl };
  if (!given.density) {
    const [relative] = spelt(given.relative_density, "");
    insist(
      given.product !== "asphalt" || base.scale === "F",
      "In the evidence, an asphalt has no density at its base.",
    );
    return {
      ...contents,
      density: { gMl: relative.times(WATER_60F_G_ML), at: BASES["60F"] },
      inWords: `relative density ${relative}`,
    };
  }
  const [amount, unit, isInAir] = spelt(given.density, " (\\S+)( in air)?");
  const at = given.density_at && temperatureIn(given.density_at);
  const gMl = isInAir ? inVacuo(perMl(amount, unit)) : perMl(amount, unit);
  return {
    ...contents,
    density: { gMl, at: at ?? base },
    inWords: given.density + (at ? ` at ${at}` : ""),
  };
}

/** Of an upright cylinder, rounded as the inspectors' handbook rounds. */
function shellFactor(given, liquid, scale) {
  if (!given.shell) return null;
  const isInsulated = known({ yes: true, undefined: false }, given.insulated, "answer");
  const degrees = isInsulated
    ? liquid.on(scale)
    : liquid.on(scale).times(7).plus(temperatureIn(given.air_temperature).on(scale)).over(8);
  const warmerF = new Temperature(degrees.round("1"), scale)
    .on("F")
    .minus(temperatureIn(given.table_temperature).on("F"));
  const stretched = warmerF.times(known(GROWTH_PER_F, given.shell, "shell")).plus(1);
  return stretched.times(stretched).round("0.00001");
}

/** The size of the VCF's relative slope, over ten degrees. */
function changePerDegree(table, at) {
  const [first, last] = table.span.map((each) => decimal(each).float);
  const [low, high] = [-5, 5].map((each) =>
    Math.min(Math.max(at.degrees.plus(each).float, first), last),
  );
  const [cold, warm] = [low, low === high ? high + 5 : high].map((each) =>
    table.entered(new Temperature(each, at.scale)),
  );
  return table
    .vcf(warm)
    .minus(table.vcf(cold))
    .abs()
    .over(warm.degrees.minus(cold.degrees))
    .over(table.vcf(at));
}
