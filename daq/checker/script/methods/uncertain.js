// Propagate uncertainties to first order (GUM, 5.1.2).

import { required } from "../errors.js";
import { coverageFactor, impliedDof } from "./student.js";

export class Uncertain {
  /** `parts` has, for each independent input, what that adds to the standard uncertainty. */
  constructor(value, parts = new Map()) {
    Object.assign(this, { value, parts });
  }

  #with(other, value, ownSlope, otherSlope) {
    const parts = new Map();
    for (const [operand, slope] of [
      [this, ownSlope],
      [other, otherSlope],
    ]) {
      for (const [input, part] of operand.parts)
        parts.set(input, (parts.get(input) ?? 0) + slope * part);
    }
    return new Uncertain(value, parts);
  }

  plus(...terms) {
    return terms
      .map(uncertain)
      .reduce((total, term) => total.#with(term, total.value + term.value, 1, 1), this);
  }

  minus(term) {
    return this.plus(uncertain(term).times(-1));
  }

  times(factor) {
    const other = uncertain(factor);
    return this.#with(other, this.value * other.value, other.value, this.value);
  }

  dividedBy(divisor) {
    const other = uncertain(divisor);
    return this.#with(
      other,
      this.value / other.value,
      1 / other.value,
      -this.value / other.value ** 2,
    );
  }

  variance(counts = () => true) {
    return [...this.parts].reduce(
      (total, [input, part]) => total + (counts(input) ? part ** 2 : 0),
      0,
    );
  }

  /** The budget, by Welch and Satterthwaite. A line's height and slope share one `source`. */
  get budget() {
    const sources = new Set([...this.parts.keys()].map((input) => input.source));
    const share = (source) => this.variance((input) => input.source === source) ** 2 / source.dof;
    const dof =
      this.variance() ** 2 / [...sources].reduce((total, source) => total + share(source), 0);
    return { standard: Math.sqrt(this.variance()), dof, k: coverageFactor(dof) };
  }
}

export const uncertain = (value) =>
  value instanceof Uncertain ? value : new Uncertain(value.float ?? value);
export const average = (values) =>
  uncertain(0)
    .plus(...values)
    .dividedBy(values.length);

/** Return a source with a rectangular distribution (GUM, 4.3.7). */
export const rectangular = (name, halfWidth) => ({ name, standard: halfWidth / Math.sqrt(3) });

/** Return an independent error whose estimate is zero. */
export function newError(standard, { source = { dof: Infinity }, owner = null } = {}) {
  return new Uncertain(0, new Map([[{ source, owner }, standard]]));
}

export function standardDeviation(values) {
  const centre = average(values).value;
  return Math.sqrt(
    values.reduce((total, value) => total + (value - centre) ** 2, 0) / (values.length - 1),
  );
}

/** Return a default standard uncertainty, by its key in the evidence. */
export const assumedUncertainty = (assumptions, key) =>
  required(assumptions[key], `default uncertainty ${key}`);

/** The inputs of one budget. The same source on the same occasion gives one shared error. */
export class Worksheet {
  #errors = new Map();
  lines = new Map(); // by calibration, because replicates share a line's errors
  hasZeroAndCreep = false;

  constructor(assumptions) {
    this.assumed = (key) => assumedUncertainty(assumptions, key);
    this.hasSitePrecision = assumptions.site_precision !== undefined;
  }

  /** Return the error of a source, or of the default uncertainty that has this key. */
  error(source, ...occasion) {
    const {
      name,
      standard,
      dof = Infinity,
    } = typeof source === "string" ? { name: source, standard: this.assumed(source) } : source;
    const key = JSON.stringify([name, standard, occasion]);
    if (!this.#errors.has(key)) this.#errors.set(key, newError(standard, { source: { dof } }));
    return this.#errors.get(key);
  }

  /** Return an instrument's error. Without a certified uncertainty, liquids do not share it. */
  instrument(certificate, defaultKey, liquid, load = null) {
    if (certificate?.expanded_uncertainty == null) return this.error(defaultKey, liquid, load);
    const k = Number(certificate.coverage_factor);
    const standard = Number(certificate.expanded_uncertainty) / k;
    const dof = k > 2 ? impliedDof(k) : Infinity;
    return this.error({ name: defaultKey, standard, dof }, certificate.id, load);
  }
}

/** Fit a line by least squares. Returns its slope, and a function for its uncertain value. */
export function fitLine(xs, ys) {
  const [xMean, yMean] = [xs, ys].map((values) => average(values).value);
  const total = (term) => xs.reduce((sum, x, index) => sum + term(x - xMean, ys[index] - yMean), 0);
  const sxx = total((x) => x * x);
  const slope = total((x, y) => x * y) / sxx;
  const source = { dof: xs.length - 2 };
  const scatter = Math.sqrt(total((x, y) => (y - slope * x) ** 2) / source.dof);
  const [height, tilt] = [xs.length, sxx].map((weight) =>
    newError(scatter / Math.sqrt(weight), { source }),
  );
  return { slope, at: (x) => height.plus(yMean, tilt.plus(slope).times(x - xMean)) };
}
