// Calculate with decimals as Python does: 28 digits, ties to even, and trailing zeros kept.

const PRECISION = 28;
const DECIMAL_TEXT = /^([-+]?(?=\.?\d)\d*)(?:\.(\d*))?(?:e([-+]?\d{1,3}))?$/i;
const powerOfTen = (power) => 10n ** BigInt(power);
const magnitude = (coefficient) => (coefficient < 0n ? -coefficient : coefficient);
const digitsIn = (coefficient) => magnitude(coefficient).toString().length;

export class Decimal {
  constructor(coefficient, exponent) {
    this.coefficient = coefficient;
    this.exponent = exponent;
  }

  plus(other) {
    const [a, b, exponent] = aligned(this, decimal(other));
    return new Decimal(a + b, exponent).toDigits(PRECISION);
  }

  minus(other) {
    return this.plus(decimal(other).times(-1));
  }

  times(other) {
    const { coefficient, exponent } = decimal(other);
    return new Decimal(this.coefficient * coefficient, this.exponent + exponent).toDigits(
      PRECISION,
    );
  }

  dividedBy(other) {
    const divisor = decimal(other);
    let shift = PRECISION + 2 + digitsIn(divisor.coefficient);
    const dividend = this.coefficient * powerOfTen(shift);
    let coefficient = dividend / divisor.coefficient;
    if (dividend % divisor.coefficient) {
      // A final 1 stops a value just above a tie from being rounded as a tie.
      [coefficient, shift] = [coefficient * 10n + (coefficient < 0n ? -1n : 1n), shift + 1];
    }
    for (; shift > 0 && coefficient % 10n === 0n; shift--) coefficient /= 10n;
    return new Decimal(coefficient, this.exponent - divisor.exponent - shift).toDigits(PRECISION);
  }

  abs() {
    return new Decimal(magnitude(this.coefficient), this.exponent);
  }

  /** Return -1, 0 or 1 if this value is less than, equal to or greater than the other. */
  compare(other) {
    const [a, b] = aligned(this, decimal(other));
    return Math.sign(Number(a - b));
  }

  equals(other) {
    return this.compare(other) === 0;
  }

  isBetween(least, most) {
    return this.compare(least) >= 0 && this.compare(most) <= 0;
  }

  /** Round to the last digit of `step`, such as "0.0001". */
  round(step, { up = false, tiesUp = false } = {}) {
    const { exponent } = decimal(step);
    if (exponent <= this.exponent) {
      return new Decimal(this.coefficient * powerOfTen(this.exponent - exponent), exponent);
    }
    const unit = powerOfTen(exponent - this.exponent);
    const [kept, rest] = [magnitude(this.coefficient) / unit, magnitude(this.coefficient) % unit];
    const half = 2n * rest - unit;
    const more = up ? rest > 0n : half > 0n || (half === 0n && (tiesUp || kept % 2n === 1n));
    return new Decimal((kept + BigInt(more)) * (this.coefficient < 0n ? -1n : 1n), exponent);
  }

  /** Round to exactly this many significant digits. */
  significant(digits) {
    const cut = (value) =>
      value.round(new Decimal(1n, value.exponent + digitsIn(value.coefficient) - digits));
    return cut(cut(this)); // 0.0996 first becomes 0.100
  }

  toDigits(most) {
    return digitsIn(this.coefficient) > most ? this.significant(most) : this;
  }

  get float() {
    return Number(`${this.coefficient}e${this.exponent}`);
  }

  toString() {
    const { coefficient, exponent } = this.exponent > 0 ? this.round("1") : this;
    const digits = magnitude(coefficient)
      .toString()
      .padStart(1 - exponent, "0");
    const point = digits.length + exponent;
    return (
      (coefficient < 0n ? "-" : "") +
      digits.slice(0, point) +
      (exponent ? "." : "") +
      digits.slice(point)
    );
  }

  toJSON() {
    return this.toString();
  }
}

function aligned(a, b) {
  const exponent = Math.min(a.exponent, b.exponent);
  return [
    a.coefficient * powerOfTen(a.exponent - exponent),
    b.coefficient * powerOfTen(b.exponent - exponent),
    exponent,
  ];
}

/** Return whether a JSON value can be read as a Decimal. */
export const isDecimalText = (value) =>
  ["string", "number"].includes(typeof value) && DECIMAL_TEXT.test(value);

/** Return a value as a Decimal. A float is taken as it prints, so that 2.675 is a tie. */
export function decimal(value) {
  if (value instanceof Decimal) return value;
  const parts = DECIMAL_TEXT.exec(String(value).trim());
  if (!parts) throw new TypeError(`${JSON.stringify(value)} is not a number`);
  const [, coefficient, fraction = "", power = 0] = parts;
  return new Decimal(BigInt(coefficient + fraction), Number(power) - fraction.length);
}

export const sum = (values) => values.reduce((total, value) => total.plus(value), decimal(0));
export const mean = (values) => sum(values).dividedBy(values.length);
export const sorted = (values) => values.map(decimal).sort((a, b) => a.compare(b));
export const range = (values) => sorted(values).at(-1).minus(sorted(values)[0]);
export const rounded = (value, step) => decimal(value).round(step).toString();

export function median(values) {
  const middle = (values.length - 1) / 2;
  return mean(sorted(values).slice(Math.floor(middle), Math.ceil(middle) + 1));
}

/** Interpolate linearly between sorted points. Throws outside their range. */
export function interpolate(points, at) {
  const index = points.findIndex(([x]) => at.compare(x) <= 0);
  if (index >= 0 && at.equals(points[index][0])) return decimal(points[index][1]);
  if (index < 1) throw new RangeError(`${at} is outside its table`);
  const [x0, y0, x1, y1] = [...points[index - 1], ...points[index]].map(decimal);
  return y0.plus(y1.minus(y0).times(at.minus(x0)).dividedBy(x1.minus(x0)));
}

/** Evaluate a polynomial whose terms are in rising powers. */
export function polynomial(terms, at) {
  return terms.reduceRight((total, term) => total.times(at).plus(term), decimal(0));
}
