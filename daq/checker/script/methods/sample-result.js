// Combine a sample's determinations into its result. This is part of density-result/1.

import { decimal, rounded } from "../decimal.js";
import { ensure, required } from "../errors.js";
import { atOneTemperature, sampleBudget } from "./budgets.js";
import { basisOf, cargoDensity, convertDensity, isStandard } from "./products.js";
import { findCalculation } from "./registry.js";
import { ISO_5281 } from "./run-calculations.js";
import { combineReplicates } from "./standards.js";
import { assumedUncertainty } from "./uncertain.js";
import { BASES, inAir, nullIfOutsideStandard } from "./vcf.js";

/** Return a determination's density as its method states it. */
export const statedDensityGMl = (results) => results.density_g_ml ?? results.density_20c_g_ml;

/** Determinations of one product by one procedure, combined at one temperature. */
export class SampleResult {
  constructor(runs, assumptions) {
    const [first] = runs;
    const { model, reportedTo, precision } = findCalculation(first);
    Object.assign(this, { runs, assumptions, product: required(first.product, "product") });
    this.isIso = first.method === ISO_5281;
    this.repeatability = required(first.repeatability_g_ml, "repeatability");
    this.reproducibility = required(first.reproducibility_g_ml, "reproducibility");
    ensure(
      !precision ||
        (this.repeatability.equals(precision[0]) && this.reproducibility.equals(precision[1])),
      `In the PDF's attached data, r and R of ${first.name} are not those of its standard.`,
    );
    // If the laboratory's own r is finer than the usual last digit, one more digit is reported.
    const usualStep = decimal(required(reportedTo, "last digit"));
    this.step = this.repeatability.compare(usualStep) < 0 ? usualStep.dividedBy(10) : usualStep;

    const { values, temperatureC } = atOneTemperature(
      runs,
      runs.map((run) => statedDensityGMl(run.results)),
    );
    this.temperatureC = temperatureC;
    this.replicates = combineReplicates(values, this.repeatability);
    this.densityGMl = this.replicates.densityGMl;
    ensure(this.densityGMl, "In the PDF's attached data, the determinations disagree, and give no result.");
    this.at20cGMl = isStandard(this.product) ? this.at(decimal(20)) : null;
    this.reported = rounded(this.densityGMl, this.step);
    this.reported20c = this.at20cGMl && rounded(this.at20cGMl, this.step);
    this.cargoDensity = cargoDensity(this.product, this.reported, temperatureC, this.reported20c);
    const isConverted = this.cargoDensity && isStandard(this.product);
    this.derived = isConverted ? nullIfOutsideStandard(() => this.#derivedDensities()) : null;
    this.budget = sampleBudget(runs, model, this.step, assumptions);
  }

  /** Return the unrounded density at a temperature, or null if no standard converts to it. */
  at(temperatureC) {
    if (temperatureC.equals(this.temperatureC)) return this.densityGMl;
    const gMl = convertDensity(
      this.product,
      this.densityGMl.float,
      this.temperatureC,
      temperatureC,
    );
    return gMl && decimal(gMl);
  }

  #derivedDensities() {
    const [at15c, at60f] = [BASES["15C"], BASES["60F"]].map(
      (base) => basisOf(this.product, this.cargoDensity, base).vacuoGMl,
    );
    const text = (gMl) => rounded(gMl.toDigits(15), this.step);
    return {
      vacuo_15c_g_ml: text(at15c),
      air_15c_g_ml: text(inAir(at15c)),
      vacuo_60f_g_ml: text(at60f),
      air_60f_g_ml: text(inAir(at60f)),
    };
  }

  /** The standard uncertainty of the conversion from 20 °C to a base temperature. */
  get toBaseGMl() {
    return assumedUncertainty(this.assumptions, "to_base");
  }

  /** Return the standard uncertainty of the sample's expansion, up to another temperature. */
  expansionGMl(toC) {
    const key = this.product === "asphalt" ? "expansion_asphalt" : "expansion";
    return assumedUncertainty(this.assumptions, key) * this.temperatureC.minus(toC).abs().float;
  }

  /** The expanded uncertainty of the derived densities. ISO 5281's model starts from 20 °C. */
  get derivedUncertaintyGMl() {
    const { k, standard } = this.budget;
    const from20c = k * Math.hypot(standard, this.toBaseGMl, 0.00005 / Math.sqrt(3));
    if (this.isIso) return from20c;
    return Math.hypot(from20c, 2 * this.expansionGMl(15), this.step.float / Math.sqrt(3));
  }
}
