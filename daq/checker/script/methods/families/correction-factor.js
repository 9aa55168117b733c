// The family of custom products whose density falls by a constant amount per degree.

import { ensure } from "../../errors.js";
import { onScale, requireInSpan } from "../vcf.js";

const SPANS = { C: [-50, 150], F: [-58, 302] };

export const correctionFactors = {
  has: (product) => Boolean(product.correction_factor_g_ml_per_c),
  basis({ correction_factor_g_ml_per_c: factor, source }, known, base) {
    ensure(
      factor.isBetween("0.0003", "0.002") && known.gMl.isBetween("0.5", "3"),
      "In the PDF's attached data, a density or a density correction factor is not plausible.",
    );
    const inC = (at) => requireInSpan(at, SPANS[at.scale]).inScale("C");
    const gMlAt = (at) => known.gMl.minus(factor.times(inC(at).minus(inC(known.at))));
    const table = {
      standard: `density correction factor ${factor} g/mL per °C (source: ${source})`,
      span: SPANS[base.scale],
      tableTemperature: (observed) => onScale(observed, base.scale),
      vcf: (at) => gMlAt(at).dividedBy(gMlAt(base)),
    };
    return { table, vacuoGMl: gMlAt(base) };
  },
};
