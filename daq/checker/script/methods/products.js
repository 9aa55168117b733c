// List the product families, and apply the family of a product.
//
// A product is a name, or the definition that a quantity report stores. Each family has `has` and
// `basis`. A standard's family also has `convertDensity`, `expansionPerC` and, if it does not use
// the measured density for weights, `cargoDensity`.

import { decimal } from "../decimal.js";
import { UnknownFeature, ensure } from "../errors.js";
import { aromatics } from "./families/aromatics.js";
import { asphalt } from "./families/asphalt.js";
import { correctionFactors } from "./families/correction-factor.js";
import { curves } from "./families/custom.js";
import { petroleum } from "./families/petroleum.js";
import { Temperature, nullIfOutsideStandard } from "./vcf.js";

const FAMILIES = [curves, correctionFactors, aromatics, asphalt, petroleum];
const LIGHT_SOLVENT_EXPANSION_PER_C = 0.0015;

const familyOf = (product) => FAMILIES.find((family) => family.has(product));
export const isStandard = (name) => Boolean(familyOf(name));
export const isAromatic = aromatics.has;

/** Return a product's table and its density in vacuo at the base. */
export function basisOf(product, density, base) {
  const family = familyOf(product);
  if (!family) throw new UnknownFeature(`the product ${JSON.stringify(product.name ?? product)}`);
  return family.basis(product, density, base);
}

/** Return the product of a certificate, or the definition that a report gives for that product. */
export function certifiedProduct(name, definition) {
  if (definition == null) return name;
  ensure(
    definition.name === name && (!isStandard(name) || familyOf(name).allowsDefinition),
    "In the PDF's attached data, a tank's density has an input that is not used.",
  );
  return definition;
}

/** Convert a density to another temperature. Returns null if no standard covers the conversion. */
export function convertDensity(name, gMl, fromC, toC) {
  if (!isStandard(name)) return null;
  if (fromC.equals(toC)) return gMl;
  const [start, end] = [new Temperature(fromC), new Temperature(toC)];
  return nullIfOutsideStandard(() => familyOf(name).convertDensity(name, gMl, start, end));
}

/** Return the relative decrease in density per °C, for an uncertainty budget. */
export const expansionPerC = (name, gMl) =>
  familyOf(name)?.expansionPerC(name, gMl) ?? LIGHT_SOLVENT_EXPANSION_PER_C;

/** Return the density from which weights are calculated, or null if there is none. */
export function cargoDensity(name, gMl, temperatureC, at20cGMl) {
  if (name === "other") return null;
  const measured = { gMl: decimal(gMl), at: new Temperature(temperatureC) };
  const select = familyOf(name)?.cargoDensity;
  return select ? select(measured, at20cGMl) : measured;
}
