// The rules of ASTM D1555 and D1555M that apply to both listed products and fitted curves.

import { BASES, Temperature } from "../vcf.js";

export const toATenth = (observed, scale) =>
  new Temperature(observed.inScale(scale).round("0.1"), scale);
export const d1555 = (base) => (base.scale === "C" ? "ASTM D1555M-22" : "ASTM D1555-16");

/** Return the table, and the density converted to the base. 60 °F is not rounded to 15.6 °C. */
export function d1555Basis(table, { gMl, at }, base) {
  if (at.equals(base)) return { table, vacuoGMl: gMl };
  const used = at.equals(BASES["60F"]) ? at : table.tableTemperature(at);
  return { table, vacuoGMl: gMl.dividedBy(table.vcf(used)) };
}
