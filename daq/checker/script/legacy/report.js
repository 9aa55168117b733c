// Recalculate what a quantity report of release 1.1.0 states.
// Its evidence holds each input as a text with a unit, always written in the same way.

import { mapValues } from "../collections.js";
import { decimal } from "../decimal.js";
import { UnknownFeature, lookUp } from "../errors.js";
import { calculateTank, convertVolume, quantityValues, toGMl } from "../methods/quantity.js";
import { Temperature } from "../methods/vcf.js";
import { SIGNATURE_KEYS } from "./constants.js";
import { checkContent, merged } from "./content.js";
import { reportLayout } from "./report-layout.js";

/** Throw at the first stated value that the evidence does not give. A report has no runs. */
export function checkReport(
  { report: stated, printed, method, gaugings, figures, curves },
  certificates,
) {
  lookUp({ "tank-quantity/1": true }, method, "method");
  const tanks = gaugings.map((row) =>
    calculateTank(parseGauging(row, curves), certificates, method),
  );
  const compared = mapValues(figures, (text) => {
    const [amount, unit, medium] = parseQuantity(text, " (.+) in (air|vacuo)");
    return { amount, unit, medium };
  });
  const expected = merged(quantityValues(tanks, compared), {
    tanks: tanks.map((tank, index) => ({
      tank: gaugings[index].tank ?? `row ${gaugings[index].row}`,
      standard: tank.table?.standard ?? null,
      density: tank.contents ? densityText(gaugings[index], tank) : null,
      notes: stated.tanks[index]?.notes,
      volume_base_m3: undefined,
    })),
    simulated: tanks.some(({ gauging }) => certificates.get(gauging.liquid?.document)?.simulated),
  });
  checkContent(stated, expected, [
    ...SIGNATURE_KEYS,
    "number",
    "reference",
    "prepared_by",
    "warnings",
  ]);
  checkContent(printed, reportLayout(stated), ["notes", "method"]);
  return [];
}

/** Return the number at the start of a text, and then the groups of the pattern that follows it. */
function parseQuantity(text, pattern) {
  const parts = new RegExp(`^(-?[\\d.]+)${pattern}$`).exec(text);
  if (!parts) throw new UnknownFeature(`the value ${JSON.stringify(text)}`);
  return [decimal(parts[1]), ...parts.slice(2)];
}

const parseTemperature = (text) => new Temperature(...parseQuantity(text, "([CF])"));

function parseGauging(row, curves) {
  const [volume, unit] = parseQuantity(row.volume, " (L|m3|gal|bbl)");
  const parseVolume = (text) =>
    text ? convertVolume(...parseQuantity(text, " (.+)"), unit) : decimal(0);
  const [freeWater, roof] = [parseVolume(row.free_water), parseVolume(row.roof)];
  lookUp({ opening: true, closing: true, undefined: true }, row.gauging, "gauging");
  const gauging = {
    tank: row.tank ?? "",
    moment: row.gauging,
    base: parseTemperature(row.base),
    volume,
    volume_unit: unit,
  };
  if ([volume, freeWater, roof].every((amount) => amount.equals(0))) return gauging;
  const liquid = {
    ...(row.certificate ? { document: row.certificate } : parseContents(row, curves)),
    temperature: parseTemperature(row.temperature),
    free_water: freeWater,
    roof,
    shell: row.shell ? parseShell(row) : null,
    temperature_uncertainty:
      row.temperature_uncertainty && parseTemperature(row.temperature_uncertainty),
  };
  if (row.volume_uncertainty) {
    const [amount, ownUnit] = parseQuantity(row.volume_uncertainty, " (.+)");
    liquid.volume_uncertainty =
      ownUnit === "%" ? volume.times(amount).dividedBy(100) : convertVolume(amount, ownUnit, unit);
  }
  return { ...gauging, liquid };
}

function parseContents(row, curves) {
  const [name, polynomial, points] = Object.hasOwn(curves, row.product) ? curves[row.product] : [];
  const contents = {
    product: polynomial ? { name, polynomial, points } : row.product,
    density_uncertainty_g_ml:
      row.density_uncertainty && toGMl(...parseQuantity(row.density_uncertainty, " (.+)")).abs(),
  };
  if (!row.density) {
    return {
      ...contents,
      density: { amount: parseQuantity(row.relative_density, "")[0], unit: "relative density" },
    };
  }
  const [amount, unit, inAir] = parseQuantity(row.density, " (\\S+)( in air)?");
  const at = row.density_at ? parseTemperature(row.density_at) : null;
  return { ...contents, density: { amount, unit, at, in_air: Boolean(inAir) } };
}

function parseShell(row) {
  const isInsulated = lookUp({ yes: true, undefined: false }, row.insulated, "answer");
  return {
    material: row.shell,
    reference_temperature: parseTemperature(row.table_temperature),
    air_temperature: isInsulated ? null : parseTemperature(row.air_temperature),
  };
}

function densityText(row, { gauging, contents }) {
  if (row.certificate) return `${contents.density.gMl} g/mL at ${contents.density.at}`;
  const { amount, at } = gauging.liquid.density;
  return row.density ? row.density + (at ? ` at ${at}` : "") : `relative density ${amount}`;
}
