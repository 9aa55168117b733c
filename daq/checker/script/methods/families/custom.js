// The family of custom products whose density is a fitted polynomial.

import { polynomial } from "../../decimal.js";
import { Temperature, requireInSpan } from "../vcf.js";
import { d1555, d1555Basis, toATenth } from "./d1555.js";

/** Return the table of a custom product's curve. */
function customTable({ polynomial: terms, points }, base) {
  const [first, last] = [points[0], points.at(-1)].map(([at]) =>
    new Temperature(at).inScale(base.scale).round("1e-9"),
  );
  const roundInwards = (end, step) =>
    end.round("0.1").minus(end).times(step).compare(0) < 0
      ? end.round("0.1").plus(step)
      : end.round("0.1");
  const span = [roundInwards(first, "0.1"), roundInwards(last, "-0.1")];
  return {
    standard: `${d1555(base)}, custom product`,
    span,
    tableTemperature: (observed) => requireInSpan(toATenth(observed, base.scale), span),
    vcf: (at) => polynomial(terms, at.inScale("C")).dividedBy(polynomial(terms, base.inScale("C"))),
  };
}

export const curves = {
  has: (product) => Boolean(product.polynomial),
  basis: (curve, density, base) => d1555Basis(customTable(curve, base), density, base),
};
