// The product family of petroleum: API MPMS 11.1-2004, and the 1980 tables 54A, 54B and 54D.

import { decimal } from "../../decimal.js";
import { BASES, OutsideStandard, Temperature, onScale, requireInSpan } from "../vcf.js";

const REFINED = "refined-products naphtha gasoline jet-fuel kerosene diesel gasoil fuel-oil";
const GROUPS = new Map([
  ["crude-oil", "A"],
  ...REFINED.split(" ").map((name) => [name, "B"]),
  ["lubricating-oil", "D"],
]);
// Each band has its lowest density in kg/m³, then K0, K1 and K2, and in the 2004 edition Da.
const BANDS_2004 = {
  A: [[610.6, 341.0957, 0, 0, 2]],
  B: [
    [610.6, 192.4571, 0.2438, 0, 1.5],
    [770.352, 1489.067, 0, -0.0018684, 8.5],
    [787.5195, 330.301, 0, 0, 2],
    [838.3127, 103.872, 0.2701, 0, 1.3],
  ],
  D: [[800.9, 0, 0.34878, 0, 1]],
};
const BANDS_1980 = {
  A: [[610.5, 613.9723, 0, 0]],
  B: [
    [653, 346.4228, 0.4388, 0],
    [770.5, 2680.3206, 0, -0.00336312],
    [788, 594.5418, 0, 0],
    [839, 186.9696, 0.4862, 0],
  ],
  D: [[800, 0, 0.6278, 0]],
};
const HIGHEST_2004_KG_M3 = 1163.5;
const HIGHEST_1980_KG_M3 = { A: 1075, B: 1075, D: 1164 };
const SPANS = { C: [-50, 150], F: [-58, 302] };
const TO_IPTS_68 = [
  -0.148759, -0.267408, 1.08076, 1.269056, -4.089591, -1.871251, 7.438081, -3.536296,
];
const [SHIFT_F, BASE_IPTS_68_F] = [0.01374979547, 60.0068749];
const MAX_ITERATIONS = 15;

const outside = () =>
  new OutsideStandard("In the PDF's attached data, a density or a temperature is outside the petroleum tables.");
const inSpan = (at) => requireInSpan(at, SPANS[at.scale]);
const bandOf = (bands, kgM3) => bands.findLast(([from]) => kgM3 >= from) ?? bands[0];
const alphaOf = ([, k0, k1, k2], kgM3) => k0 / kgM3 ** 2 + k1 / kgM3 + k2;
const clamped = (value, least, most) => Math.min(Math.max(value, least), most);
const roundedDensity = (gMl) => decimal(gMl).round("1e-9");
const nearestMultiple = (value, step) => value.dividedBy(step).round("1").times(step);

function alpha2004(group, kgM3) {
  const band = bandOf(BANDS_2004[group], kgM3);
  const a = (SHIFT_F / 2) * alphaOf(band, kgM3);
  const b = (2 * band[1] + band[2] * kgM3) / (alphaOf(band, kgM3) * kgM3 ** 2);
  const shift = (Math.exp(a * (1 + 0.8 * a)) - 1) / (1 + a * (1 + 1.6 * a) * b);
  return alphaOf(band, kgM3 * (1 + shift));
}

function ctl2004(group, kgM3, at) {
  const c = inSpan(at).inScale("C").float;
  const offsetC = TO_IPTS_68.reduce((sum, term, index) => sum + term * (c / 630) ** (index + 1), 0);
  const warmerF = 1.8 * (c - offsetC) + 32 - BASE_IPTS_68_F;
  const alpha = alpha2004(group, kgM3);
  return Math.exp(-alpha * warmerF * (1 + 0.8 * alpha * (warmerF + SHIFT_F)));
}

/** Find the density at 60 °F by the iteration of 11.1.6.2, and return the CTL as a function. */
function ctlFor(group, { gMl, at }) {
  const [bands, observed] = [BANDS_2004[group], gMl.times(1000).float];
  const warmerF = at.inScale("F").float - 60;
  for (let pass = 0, kgM3 = observed; pass < MAX_ITERATIONS; pass++) {
    const at60f = clamped(kgM3, bands[0][0], HIGHEST_2004_KG_M3);
    const ctl = ctl2004(group, at60f, at);
    if (Math.abs(observed - at60f * ctl) < 1e-6) return (other) => ctl2004(group, at60f, other);
    const expansion = alpha2004(group, at60f) * warmerF;
    const slope = 1 + bandOf(bands, at60f)[4] * expansion * (1 + 1.6 * expansion);
    kgM3 = at60f + (observed / ctl - at60f) / slope;
  }
  throw outside();
}

function basis2004(group, density, base) {
  if (!Object.values(BASES).some((known) => known.equals(base))) throw outside();
  const ctl = ctlFor(group, density);
  const unrounded = (at) => (base.scale === "F" ? ctl(at) : ctl(at) / ctl(base));
  const table = {
    standard: "API MPMS 11.1-2004",
    span: SPANS[base.scale],
    tableTemperature: (observed) => inSpan(onScale(observed, base.scale)),
    vcf: (at) => decimal(unrounded(at)).round("0.00001"),
  };
  const { gMl, at } = density;
  return { table, vacuoGMl: at.equals(base) ? gMl : roundedDensity(gMl.float / unrounded(at)) };
}

function exponential1980(alpha, at) {
  const expansion = alpha * at.inScale("C").minus(15).float;
  return Math.exp(-expansion * (1 + 0.8 * expansion));
}

/** Find the density at 15 °C as table 53 does, but without the correction for a hydrometer. */
function density15c1980(group, { gMl, at }) {
  const [bands, observed] = [BANDS_1980[group], gMl.times(1000).float];
  for (let pass = 0, previous = observed; pass < MAX_ITERATIONS; pass++) {
    const within = clamped(previous, bands[0][0], HIGHEST_1980_KG_M3[group]);
    const kgM3 = observed / exponential1980(alphaOf(bandOf(bands, within), within), inSpan(at));
    if (Math.abs(kgM3 - previous) < 0.05) return roundedDensity(kgM3 / 1000);
    previous = kgM3;
  }
  throw outside();
}

function basis1980(group, density, base) {
  const vacuoGMl = density.at.equals(base) ? density.gMl : density15c1980(group, density);
  const [bands, kgM3] = [BANDS_1980[group], nearestMultiple(vacuoGMl.times(1000), "0.5").float];
  if (!base.equals(BASES["15C"]) || kgM3 < bands[0][0] || kgM3 > HIGHEST_1980_KG_M3[group])
    throw outside();
  const alpha = decimal(alphaOf(bandOf(bands, kgM3), kgM3)).round("1e-7").float;
  const span = [SPANS.C[0], kgM3 < 778 ? 95 : kgM3 < 824 ? 125 : 150];
  const table = {
    standard: `ASTM D1250-80, table 54${group}`,
    span,
    tableTemperature: (observed) =>
      requireInSpan(new Temperature(nearestMultiple(observed.inScale("C"), "0.05")), span),
    vcf: (at) => decimal(exponential1980(alpha, at)).round("0.0001"),
  };
  table.tableTemperature(density.at);
  return { table, vacuoGMl };
}

export const petroleum = {
  // A report may select the 1980 edition, and a custom product may have one of these names.
  allowsDefinition: true,
  has: (product) => GROUPS.has(product.name ?? product),
  basis: (product, density, base) =>
    (product.edition ? basis1980 : basis2004)(GROUPS.get(product.name ?? product), density, base),
  convertDensity(name, gMl, start, end) {
    const ctl = ctlFor(GROUPS.get(name), { gMl: decimal(gMl), at: start });
    return roundedDensity((gMl * ctl(end)) / ctl(start)).float;
  },
  expansionPerC: (name, gMl) => 1.8 * alpha2004(GROUPS.get(name), gMl * 1000),
};
