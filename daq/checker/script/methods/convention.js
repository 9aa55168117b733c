// Round a quantity, and convert it to weight in air, by an agreed convention (tank-quantity/3).

import { decimal } from "../decimal.js";
import { ensure } from "../errors.js";
import { BASES, Temperature, inAir } from "./vcf.js";

const VOLUME_DECIMALS = { m3: 3, bbl: 2, gal: 2, L: 0 };
const CERTIFICATE_DECIMALS = 4;
// The lowest density of each band of table 56. Each band's factor is 0.0001 higher.
const TABLE_56_BANDS = [
  ...["0.5000", "0.5192", "0.5422", "0.5674", "0.5951", "0.6256", "0.6594"],
  ...["0.6971", "0.7393", "0.7870", "0.8412", "0.9035", "0.9757", "1.0605"],
];

/** Round a tie away from zero. The first rounding finds a tie that a conversion has just missed. */
export const roundHalfUp = (value, step) => value.round("1e-12").round(step, { tiesUp: true });
const toDecimals = (value, count) => (count === null ? value : roundHalfUp(value, `1e-${count}`));

export class Convention {
  constructor(terms = { vcf_decimals: null, density_decimals: null, air: "formula" }) {
    this.terms = terms;
  }

  vcf(exact) {
    return toDecimals(exact, this.terms.vcf_decimals);
  }

  volume(exact, unit) {
    return toDecimals(exact, this.terms.round_volumes ? VOLUME_DECIMALS[unit] : null);
  }

  weight(exactTonnes) {
    return toDecimals(exactTonnes, this.terms.round_volumes ? 3 : null);
  }

  /** Return the densities in vacuo and in air. `certificate` is undefined for an entered density. */
  densities(exactGMl, certificate, base) {
    const { density_decimals: count, air: rule } = this.terms;
    const usesPrinted = certificate && count !== null && count <= CERTIFICATE_DECIMALS;
    const [start, startInAir] = (usesPrinted && printedDensities(certificate, base)) || [exactGMl];
    const vacuo = toDecimals(start, count);
    if (rule === "minus-0.0011") return [vacuo, vacuo.minus("0.0011")];
    if (rule === "table-56") return [vacuo, vacuo.times(table56Factor(vacuo))];
    return [vacuo, toDecimals(startInAir ?? inAir(start), count)];
  }
}

function printedDensities(certificate, base) {
  const { derived, density_20c_g_ml: at20c, density_g_ml: measured, temperature_c } = certificate;
  for (const key of derived ? ["15C", "60F"] : []) {
    if (base.equals(BASES[key]))
      return ["vacuo", "air"].map((medium) => decimal(derived[`${medium}_${key.toLowerCase()}_g_ml`]));
  }
  if (at20c && base.equals(BASES["20C"])) return [decimal(at20c)];
  return measured && base.equals(new Temperature(temperature_c)) ? [decimal(measured)] : null;
}

function table56Factor(vacuoGMl) {
  const density = roundHalfUp(vacuoGMl, "0.0001");
  ensure(density.isBetween("0.5", "1.1"), "In the PDF's attached data, a density is outside the range of table 56, which gives the weight in air.");
  const band = TABLE_56_BANDS.findLastIndex((lowest) => density.compare(lowest) >= 0);
  return decimal("0.0001").times(band).plus("0.99775");
}
