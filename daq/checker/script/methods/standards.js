// Look up the tables of ISO 5281, calculate water and air densities, and combine replicates.

import { CONSTANTS } from "../constants.js";
import { decimal, interpolate, mean, median, range } from "../decimal.js";
import { lookUp } from "../errors.js";

export const AIR_G_ML = 0.0012;
export const WEIGHTS_G_ML = 8;
const RANGE_FACTORS =
  "2.8 3.3 3.6 3.9 4.0 4.2 4.3 4.4 4.5 4.6 4.6 4.7 4.7 4.8 4.8 4.9 4.9 5.0 5.0".split(" ");

/** Interpolate a factor. `table` is m1, for water, or m2 or m3. */
export function isoFactor(table, liquid, temperatureC) {
  const column = lookUp(
    CONSTANTS.iso5281[table],
    liquid.includes("xylene") ? "xylene" : liquid,
    "product",
  );
  return interpolate(column, temperatureC);
}

/** Return the density of air-free water: Tanaka and others (2001), and above their 40 °C, Kell (1975). */
export function waterGMl(temperatureC) {
  const t = temperatureC.float;
  if (t <= 40)
    return 0.99997495 * (1 - ((t - 3.983035) ** 2 * (t + 301.797)) / (522528.9 * (t + 69.34881)));
  const t68 = 1.00024 * t;
  const terms = [999.83952, 16.945176, -7.9870401e-3, -46.170461e-6, 105.56302e-9, -280.54253e-12];
  return (
    terms.reduce((total, term, power) => total + term * t68 ** power, 0) /
    (1 + 16.87985e-3 * t68) /
    1000
  );
}

/** Return the density of air by CIPM-2007, from °C, hPa and % relative humidity. */
export function roomAirGMl(room) {
  const [t, hPa, humidityPct] = room.map((value) => value.float);
  const [pa, kelvin] = [hPa * 100, t + 273.15];
  const saturationPa = Math.exp(
    1.2378847e-5 * kelvin ** 2 - 1.9121316e-2 * kelvin + 33.93711047 - 6343.1645 / kelvin,
  );
  const vapour =
    ((humidityPct / 100) * (1.00062 + 3.14e-8 * pa + 5.6e-7 * t ** 2) * saturationPa) / pa;
  const virial =
    1.58123e-6 -
    2.9331e-8 * t +
    1.1043e-10 * t ** 2 +
    (5.707e-6 - 2.051e-8 * t) * vapour +
    (1.9898e-4 - 2.376e-6 * t) * vapour ** 2;
  const compressibility =
    1 - (pa / kelvin) * virial + (pa / kelvin) ** 2 * (1.83e-11 - 0.765e-8 * vapour ** 2);
  const kgMol = 28.96546e-3 * (1 - vapour) + 18.01528e-3 * vapour;
  return (pa * kgMol) / (compressibility * 8.314472 * kelvin) / 1000;
}

export const repeatabilityDeviation = (limit) => decimal(limit).dividedBy(RANGE_FACTORS[0]).float;

export function criticalRange(count, repeatability) {
  const factor = RANGE_FACTORS[Math.min(Math.max(count - 2, 0), RANGE_FACTORS.length - 1)];
  return decimal(factor).times(repeatability).dividedBy(RANGE_FACTORS[0]);
}

/** Combine replicates by ISO 5725-6. Two or three that disagree give no density. */
export function combineReplicates(results, repeatability) {
  const [spread, limit] = [range(results), criticalRange(results.length, repeatability)];
  const agree = spread.compare(limit) <= 0;
  if (!agree)
    return {
      taken: "median",
      densityGMl: results.length < 4 ? null : median(results),
      spread,
      limit,
    };
  return {
    taken: results.length > 1 ? "mean" : "single",
    densityGMl: mean(results),
    spread,
    limit,
  };
}
