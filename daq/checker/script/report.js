// What a quantity report must state, from its gaugings and the certificates inside it.

import { SIGNED_AS } from "./certificate.js";
import { decimal, sum } from "./decimal.js";
import { distinct, holdFacts, near, toDecimals } from "./facts.js";
import { insist, known } from "./faults.js";
import { layoutOf } from "./layout.js";
import { inUnit, spelt, workedOut } from "./tanks.js";
import { BASES, inAir } from "./vcf.js";

const POUND_T = decimal("0.00045359237");
const TONNES = {
  t: "1",
  kg: "0.001",
  lb: POUND_T,
  "long tons": POUND_T.times(2240),
  "short tons": POUND_T.times(2000),
};

const asFloat = (value) => value.toDigits(15).float;
const figureNear = (value) =>
  value ? near(asFloat(value), 1e-13 * Math.abs(value.float) + 1e-15) : null;
const toSixDecimals = (value) => (value === null ? null : toDecimals(value, 6));

/** `certificates` has what each states, by the gaugings' names for them. */
export function recheckReport(
  { report: stated, printed, method, gaugings, figures, curves },
  certificates,
) {
  known({ "tank-quantity/1": true }, method, "method");
  const tanks = gaugings.map((given) => workedOut(given, certificates, curves));
  const [{ base, unit }] = tanks;
  const byName = grouped(tanks, ({ given }) => (given.tank ?? "").toLowerCase().replace(/\s/g, ""));
  const isATransfer = tanks.some(({ given }) => given.gauging);
  for (const [name, own] of byName) {
    const moments = own
      .map(({ given }) => given.gauging)
      .sort()
      .join();
    const isOneProduct = distinct(own.flatMap((each) => each.contents?.product ?? [])).length < 2;
    const isInStep = isATransfer
      ? moments === "closing,opening" && isOneProduct
      : !name || own.length === 1;
    insist(
      isInStep && own.every((each) => each.base.equals(base)),
      "In the evidence, the gaugings do not belong together.",
    );
  }
  const products = [...grouped(tanks, (each) => each.contents?.product)].filter(
    ([product]) => product,
  );
  const facts = {
    base: `${base.degrees}${base.scale}`,
    tanks: tanks.map((each, place) => ({ ...tankFacts(each), notes: stated.tanks[place]?.notes })),
    transfers: isATransfer
      ? [...byName.values()].map((pair) => ({
          tank: pair[0].given.tank ?? "",
          ...totalOf(pair, unit),
        }))
      : [],
    products: products.map(([product, own]) => ({ product, ...totalOf(own, unit) })),
    total: totalOf(tanks, unit),
    uncertainty: uncertaintyOf(tanks),
    comparisons: Object.entries(figures).map(([key, text]) =>
      comparisonOf(key, text, stated.total),
    ),
    simulated: tanks.some((each) => each.contents?.simulated),
  };
  holdFacts(stated, facts, [...SIGNED_AS, "number", "reference", "prepared_by", "warnings"]);
  holdFacts(printed, layoutOf(stated), ["notes", "method"]);
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return groups;
}

function tankFacts({ given, contents, ...tank }) {
  return {
    tank: given.tank ?? `row ${given.row}`,
    gauging: given.gauging ?? null,
    product: contents?.product ?? null,
    standard: tank.standard ?? null,
    temperature: tank.used?.toString() ?? null,
    volume: String(tank.total),
    volume_unit: tank.unit,
    free_water: figureNear(tank.water),
    shell_factor: figureNear(tank.shell),
    roof: figureNear(tank.roof),
    volume_gross: figureNear(tank.gross),
    vcf: figureNear(tank.vcf),
    volume_base: figureNear(tank.atBase),
    density: contents?.inWords ?? null,
    certificate: contents?.certificate ?? null,
    density_vacuo_g_ml: figureNear(tank.vacuoGMl),
    density_air_g_ml: figureNear(tank.vacuoGMl && inAir(tank.vacuoGMl)),
    tonnes_vacuo: figureNear(tank.tonnesVacuo),
    tonnes_air: figureNear(tank.tonnesAir),
  };
}

/** With gaugings, closing less opening. */
function totalOf(tanks, unit) {
  const net = (amountOf) => sum(tanks.map((each) => amountOf(each).times(each.sign)));
  const volume = net((each) => inUnit(each.atBase, each.unit, unit));
  const [vacuo, air] = [net((each) => each.tonnesVacuo), net((each) => each.tonnesAir)];
  const at60f = (value) => (tanks[0].base.equals(BASES["60F"]) ? figureNear(value) : null);
  return {
    volume_base: figureNear(volume),
    volume_unit: unit,
    tonnes_vacuo: figureNear(vacuo),
    tonnes_air: figureNear(air),
    barrels: at60f(inUnit(volume, unit, "bbl")),
    gallons: at60f(inUnit(volume, unit, "gal")),
    long_tons_vacuo: at60f(vacuo.over(TONNES["long tons"])),
    long_tons_air: at60f(air.over(TONNES["long tons"])),
    short_tons_vacuo: at60f(vacuo.over(TONNES["short tons"])),
    short_tons_air: at60f(air.over(TONNES["short tons"])),
  };
}

/** Tanks of one density share its error. Each gauging and each temperature has its own. */
function uncertaintyOf(tanks) {
  const part = (source, sharedBy) => {
    if (tanks.some((each) => each.errors[source] === null)) return null;
    const errorOf = (own) =>
      sum(own.map((each) => each.tonnesVacuo.times(each.sign).times(each.errors[source]))).float;
    return Math.hypot(...Array.from(grouped(tanks, sharedBy).values(), errorOf));
  };
  const density = part("density", (each) => each.contents?.certificate ?? each.vacuoGMl?.float);
  const [gauging, temperature] = ["gauging", "temperature"].map((source) =>
    part(source, (each) => each),
  );
  const parts = [density, gauging, temperature].filter((each) => each !== null);
  return {
    tonnes: parts.length ? near(Math.hypot(...parts), 0.000002) : null,
    density: toSixDecimals(density),
    gauging: toSixDecimals(gauging),
    temperature: toSixDecimals(temperature),
  };
}

function comparisonOf(key, text, total) {
  const [amount, unit, medium] = spelt(text, " (.+) in (air|vacuo)");
  const [tonnes, ours] = [
    amount.times(known(TONNES, unit, "unit")).float,
    Math.abs(total[`tonnes_${medium}`]),
  ];
  return {
    figure: key,
    medium,
    tonnes,
    difference_tonnes: toSixDecimals(tonnes - ours),
    difference_pct: toSixDecimals(ours ? (100 * (tonnes - ours)) / ours : null),
  };
}
