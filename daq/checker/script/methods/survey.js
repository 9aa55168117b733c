// Calculate a report by tank-quantity/3: from the readings at the tanks, with a convention and a VEF.

import { groupBy } from "../collections.js";
import { decimal, mean } from "../decimal.js";
import { ensure, lookUp, required } from "../errors.js";
import { Convention, roundHalfUp } from "./convention.js";
import { levelValues, lookUpLevel } from "./levels.js";
import {
  TONNES,
  calculateTank,
  convertVolume,
  differenceValues,
  netAmount,
  quantityValues,
  statedNumber,
  tankKey,
  totalValues,
  totalWeight,
} from "./quantity.js";
import { Temperature } from "./vcf.js";

const ZERO = decimal(0);

/** Return whether a report has an input that only tank-quantity/3 uses. */
export const hasSurveyInputs = ({ gaugings, convention, vef }) =>
  Boolean(convention || vef) ||
  gaugings.some(
    ({ level, liquid }) =>
      level ||
      liquid?.shell?.material === "vessel-steel" ||
      ["temperatures", "water_level", "floating_roof", "line_contents", "sediment_and_water_pct"].some(
        (key) => liquid?.[key],
      ),
  );

/** Return a gauging with the volumes and the temperature that its readings give. */
export function withReadings(gauging) {
  const { liquid, volume_unit: unit } = gauging;
  const readings = liquid?.temperatures?.length ? liquid.temperatures : null;
  const alternatives = [[gauging.volume, gauging.level]];
  if (liquid) {
    alternatives.push([liquid.temperature, readings], [liquid.free_water, liquid.water_level]);
    alternatives.push([liquid.roof, liquid.floating_roof]);
  }
  ensure(
    alternatives.every(([entered, other]) => !entered !== !other),
    "In the PDF's attached data, a tank must have either an entered value or the readings from which that value is calculated.",
  );
  const [level, water] = [gauging.level, liquid?.water_level].map((one) => one && lookUpLevel(one));
  ensure(
    level ? level.table.volume_unit === unit : !liquid?.floating_roof,
    "In the PDF's attached data, a tank's inputs do not belong to its capacity table.",
  );
  return {
    ...gauging,
    level,
    volume: gauging.volume ?? level.volume,
    liquid: liquid && {
      ...liquid,
      water_level: water,
      free_water: liquid.free_water ?? convertVolume(water.volume, water.table.volume_unit, unit),
      temperature: liquid.temperature ?? meanTemperature(readings),
    },
  };
}

function meanTemperature(readings) {
  const [{ scale }] = readings;
  return new Temperature(roundHalfUp(mean(readings.map((one) => one.inScale(scale))), "0.1"), scale);
}

/** Return every calculated value of a quantity report. */
export function surveyValues({ gaugings, compared, convention: terms, vef }, certificates, method) {
  const convention = new Convention(required(terms, "convention"));
  const tanks = gaugings.map((one) => calculateTank(withReadings(one), certificates, method, convention));
  const [values, unit] = [quantityValues(tanks, compared), tanks[0].gauging.volume_unit];
  const unsigned = tanks.map((tank) => ({ ...tank, sign: 1 }));
  const pairs = [...groupBy(tanks, ({ gauging }) => tankKey(gauging.tank)).values()];
  const atMoment = (moment) => {
    const group = unsigned.filter(({ gauging }) => gauging.moment === moment);
    return group.length ? { ...totalValues(group, unit), ...furtherSums(group, unit) } : null;
  };
  const adjusted = vef && dividedByVef(vef, tanks, compared, convention);
  return {
    ...values,
    tanks: unsigned.map((tank, index) => ({
      ...values.tanks[index],
      ...furtherSums([tank], tank.gauging.volume_unit),
      ...readingValues(tank),
    })),
    transfers: values.transfers.map((one, index) => ({ ...one, ...furtherSums(pairs[index], unit) })),
    products: values.products.map((one) => {
      const group = tanks.filter((tank) => tank.product === one.product);
      return { ...one, ...furtherSums(group, unit) };
    }),
    total: { ...values.total, ...furtherSums(tanks, unit) },
    opening: atMoment("opening"),
    closing: atMoment("closing"),
    convention: terms,
    vef: vef && {
      factor: `${vef.factor}`,
      applies_to: vef.applies_to,
      volume_base: statedNumber(adjusted.volume),
      tonnes_vacuo: statedNumber(adjusted.vacuo),
      tonnes_air: statedNumber(adjusted.air),
    },
    comparisons: values.comparisons.map((one) => ({
      ...one,
      with_vef: vef && comparedWithVef(one, vef, adjusted, tanks),
    })),
  };
}

function readingValues({ gauging: { level, liquid }, line }) {
  return {
    level: level && levelValues(level, statedNumber),
    water_level: liquid?.water_level ? levelValues(liquid.water_level, statedNumber) : null,
    temperatures: liquid?.temperatures?.map(String) ?? [],
    air_temperature: liquid?.shell?.air_temperature?.toString() ?? null,
    line_contents: statedNumber(line),
    sediment_and_water_pct: statedNumber(liquid?.sediment_and_water_pct ?? ZERO),
  };
}

const netVolume = (tanks, key, unit) =>
  netAmount(tanks, (tank) => convertVolume(tank[key], tank.gauging.volume_unit, unit));

function furtherSums(tanks, unit) {
  const volume = (key) => statedNumber(netVolume(tanks, key, unit));
  const netWeight = (key) => {
    const tonnes = netAmount(tanks, (tank) => tank.netM3.times(tank[key] ?? 0));
    return statedNumber(tanks[0].convention.weight(tonnes));
  };
  return {
    volume_total: volume("total"),
    free_water: volume("water"),
    volume_gross: volume("gross"),
    volume_base_m3: statedNumber(netAmount(tanks, (tank) => tank.atBaseM3)),
    volume_net: volume("net"),
    tonnes_net_vacuo: netWeight("vacuoGMl"),
    tonnes_net_air: netWeight("airGMl"),
  };
}

/** Divide the vessel's figure, as it is stated, by the vessel experience factor. */
function dividedByVef({ factor, applies_to: subject }, tanks, compared, convention) {
  ensure(factor.isBetween("0.98", "1.02"), "In the PDF's attached data, the VEF is not plausible.");
  const divided = (tonnes) => convention.weight(tonnes.dividedBy(factor));
  if (subject === "ship") {
    const { amount, unit, medium } = required(compared.ship, "vessel's figure");
    return { [medium]: divided(amount.times(lookUp(TONNES, unit, "unit"))) };
  }
  const unit = tanks[0].gauging.volume_unit;
  return {
    volume: convention.volume(netVolume(tanks, "atBase", unit).toDigits(15).dividedBy(factor), unit),
    vacuo: divided(totalWeight(tanks, "vacuo").toDigits(15)),
    air: divided(totalWeight(tanks, "air").toDigits(15)),
  };
}

/** Compare again, if exactly one of the two weights was measured on the vessel. */
function comparedWithVef({ figure, medium, tonnes }, vef, adjusted, tanks) {
  if ((figure === "ship") !== (vef.applies_to === "ship")) return null;
  return figure === "ship"
    ? differenceValues(adjusted[medium].toDigits(15).float, totalWeight(tanks, medium))
    : differenceValues(tonnes, adjusted[medium]);
}
