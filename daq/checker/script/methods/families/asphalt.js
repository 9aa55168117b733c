// The product family of ASTM D4311.

import { decimal, polynomial } from "../../decimal.js";
import { ensure } from "../../errors.js";
import {
  BASES,
  OutsideStandard,
  WATER_60F_G_ML,
  convertWithTable,
  onScale,
  requireInSpan,
} from "../vcf.js";

const ASPHALT = {
  C: {
    A: ["1.00946841", "-6.33413411e-4", "1.45710416e-7"],
    B: ["1.01080200", "-7.23435153e-4", "2.19965983e-7"],
  },
  F: {
    A: ["1.02113262", "-3.54898812e-4", "4.49881e-8"],
    B: ["1.02413769", "-4.0641418e-4", "6.79176e-8"],
  },
};
const ASPHALT_SPANS = { C: [-25, 275], F: [0, 500] };
const ASPHALT_KG_M3 = { A: ["966", "1500"], B: ["850", "965"] };
const ASPHALT_RELATIVE = { A: ["0.967", "1.500"], B: ["0.850", "0.966"] };

function asphaltTable(column, { scale }) {
  return {
    standard: "ASTM D4311/D4311M-15",
    span: ASPHALT_SPANS[scale],
    tableTemperature(observed) {
      ensure(
        observed.scale === scale,
        "In the PDF's attached data, the °C and °F systems of ASTM D4311 are mixed.",
      );
      return requireInSpan(observed, ASPHALT_SPANS[scale]);
    },
    vcf: (at) => polynomial(ASPHALT[scale][column], at.degrees).round("0.0001"),
  };
}

/** Try both columns, because the column and the density at the base depend on each other. */
function asphaltBasis({ gMl, at }, base) {
  const agreeing = ["A", "B"].flatMap((column) => {
    const table = asphaltTable(column, base);
    const vacuoGMl = at.equals(base)
      ? gMl
      : gMl.dividedBy(table.vcf(table.tableTemperature(onScale(at, base.scale))));
    const [value, columns] =
      base.scale === "C"
        ? [vacuoGMl.times(1000), ASPHALT_KG_M3]
        : [vacuoGMl.dividedBy(WATER_60F_G_ML), ASPHALT_RELATIVE];
    const resultingColumn = ["A", "B"].find((name) =>
      value.round(columns[name][0]).isBetween(...columns[name]),
    );
    if (!resultingColumn)
      throw new OutsideStandard("In the PDF's attached data, an asphalt's density is outside ASTM D4311.");
    return resultingColumn === column ? [{ table, vacuoGMl }] : [];
  });
  if (agreeing.length === 1) return agreeing[0];
  throw new OutsideStandard(
    "In the PDF's attached data, an asphalt's density is on the boundary between the two columns of the ASTM D4311 table.",
  );
}

export const asphalt = {
  has: (name) => name === "asphalt",
  basis: (_name, density, base) => asphaltBasis(density, base),
  convertDensity(_name, gMl, start, end) {
    const { table } = asphaltBasis({ gMl: decimal(gMl), at: start }, BASES["15C"]);
    return convertWithTable(table, gMl, start, end);
  },
  expansionPerC: () => 0.00065,
};
