// Numbers that carry their errors with them, to first order (GUM, 5.1.2).

import { coverageFactor, dofBehind } from "./student.js";

export class Uncertain {
  /** `parts` has, for each independent input, what that adds to the standard uncertainty. */
  constructor(value, parts = new Map()) {
    Object.assign(this, { value, parts });
  }

  #with(other, value, ownSlope, otherSlope) {
    const parts = new Map();
    for (const [{ parts: each }, slope] of [
      [this, ownSlope],
      [other, otherSlope],
    ]) {
      for (const [input, part] of each) parts.set(input, (parts.get(input) ?? 0) + slope * part);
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

  over(divisor) {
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

  /** By Welch and Satterthwaite. A line's height and slope are one `source` between them. */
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
    .over(values.length);

/** A rectangular distribution (GUM, 4.3.7). */
export const within = (name, halfWidth) => ({ name, standard: halfWidth / Math.sqrt(3) });

/** An error of its own, estimated as zero. */
export function newError(standard, { source = { dof: Infinity }, owner = null } = {}) {
  return new Uncertain(0, new Map([[{ source, owner }, standard]]));
}

export function scatterOf(values) {
  const centre = average(values).value;
  return Math.sqrt(
    values.reduce((total, each) => total + (each - centre) ** 2, 0) / (values.length - 1),
  );
}

/** The inputs of one budget. Asking twice for the same error gives the same, so it is shared. */
export class Worksheet {
  #errors = new Map();
  lines = new Map(); // by calibration, since its replicates share a line's errors
  hasZeroAndCreep = false;

  error({ name, standard, dof = Infinity }, ...occasion) {
    const key = JSON.stringify([name, standard, occasion]);
    if (!this.#errors.has(key)) this.#errors.set(key, newError(standard, { source: { dof } }));
    return this.#errors.get(key);
  }

  /** With no certificate, nothing says that the water and the sample met the same error. */
  instrument(certificate, otherwise, liquid, load = null) {
    if (!certificate) return this.error(otherwise, liquid, load);
    const k = Number(certificate.coverage_factor);
    const standard = Number(certificate.expanded_uncertainty) / k;
    return this.error(
      { name: otherwise.name, standard, dof: k > 2 ? dofBehind(k) : Infinity },
      certificate.id,
      load,
    );
  }
}

/** By least squares: the line's slope, and a function for its value at a place. */
export function fitted(xs, ys) {
  const [xMean, yMean] = [xs, ys].map((values) => average(values).value);
  const total = (term) => xs.reduce((sum, x, place) => sum + term(x - xMean, ys[place] - yMean), 0);
  const along = total((x) => x * x);
  const slope = total((x, y) => x * y) / along;
  const source = { dof: xs.length - 2 };
  const scatter = Math.sqrt(total((x, y) => (y - slope * x) ** 2) / source.dof);
  const [height, tilt] = [xs.length, along].map((weight) =>
    newError(scatter / Math.sqrt(weight), { source }),
  );
  return { slope, at: (x) => height.plus(yMean, tilt.plus(slope).times(x - xMean)) };
}
