// Decimals as the laboratory reckons with them: 28 digits, ties to even, and trailing zeros kept.

const PRECISION = 28;
const ten = (power) => 10n ** BigInt(power);
const size = (whole) => (whole < 0n ? -whole : whole);
const digitsIn = (whole) => size(whole).toString().length;

export class Decimal {
  constructor(whole, exponent) {
    this.whole = whole;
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
    const { whole, exponent } = decimal(other);
    return new Decimal(this.whole * whole, this.exponent + exponent).toDigits(PRECISION);
  }

  over(other) {
    const divisor = decimal(other);
    let shift = PRECISION + 2 + digitsIn(divisor.whole);
    const dividend = this.whole * ten(shift);
    let whole = dividend / divisor.whole;
    if (dividend % divisor.whole) {
      // A last 1 keeps what is just over a tie from being taken for one.
      [whole, shift] = [whole * 10n + (whole < 0n ? -1n : 1n), shift + 1];
    }
    for (; shift > 0 && whole % 10n === 0n; shift--) whole /= 10n;
    return new Decimal(whole, this.exponent - divisor.exponent - shift).toDigits(PRECISION);
  }

  abs() {
    return new Decimal(size(this.whole), this.exponent);
  }

  /** Negative, zero or positive. */
  against(other) {
    const [a, b] = aligned(this, decimal(other));
    return Math.sign(Number(a - b));
  }

  equals(other) {
    return this.against(other) === 0;
  }

  within(least, most) {
    return this.against(least) >= 0 && this.against(most) <= 0;
  }

  /** To the last digit of `step`, such as "0.0001". */
  round(step, { up = false } = {}) {
    const { exponent } = decimal(step);
    if (exponent <= this.exponent) {
      return new Decimal(this.whole * ten(this.exponent - exponent), exponent);
    }
    const unit = ten(exponent - this.exponent);
    const [kept, rest] = [size(this.whole) / unit, size(this.whole) % unit];
    const half = 2n * rest - unit;
    const more = up ? rest > 0n : half > 0n || (half === 0n && kept % 2n === 1n);
    return new Decimal((kept + BigInt(more)) * (this.whole < 0n ? -1n : 1n), exponent);
  }

  /** With exactly this many significant digits. */
  significant(digits) {
    const cut = (each) =>
      each.round(new Decimal(1n, each.exponent + digitsIn(each.whole) - digits));
    return cut(cut(this)); // 0.0996 first becomes 0.100
  }

  toDigits(most) {
    return digitsIn(this.whole) > most ? this.significant(most) : this;
  }

  get float() {
    return Number(`${this.whole}e${this.exponent}`);
  }

  toString() {
    const { whole, exponent } = this.exponent > 0 ? this.round("1") : this;
    const digits = size(whole)
      .toString()
      .padStart(1 - exponent, "0");
    const point = digits.length + exponent;
    return (
      (whole < 0n ? "-" : "") + digits.slice(0, point) + (exponent ? "." : "") + digits.slice(point)
    );
  }

  toJSON() {
    return this.toString();
  }
}

function aligned(a, b) {
  const exponent = Math.min(a.exponent, b.exponent);
  return [a.whole * ten(a.exponent - exponent), b.whole * ten(b.exponent - exponent), exponent];
}

/** A float is taken as it prints, so that 2.675 is a tie. */
export function decimal(value) {
  if (value instanceof Decimal) return value;
  const parts = /^([-+]?(?=\.?\d)\d*)(?:\.(\d*))?(?:e([-+]?\d{1,3}))?$/i.exec(String(value).trim());
  if (!parts) throw new TypeError(`${JSON.stringify(value)} is no number`);
  const [, whole, fraction = "", power = 0] = parts;
  return new Decimal(BigInt(whole + fraction), Number(power) - fraction.length);
}

export const sum = (values) => values.reduce((total, each) => total.plus(each), decimal(0));
export const mean = (values) => sum(values).over(values.length);
export const sorted = (values) => values.map(decimal).sort((a, b) => a.against(b));
export const range = (values) => sorted(values).at(-1).minus(sorted(values)[0]);
export const rounded = (value, step) => decimal(value).round(step).toString();

export function median(values) {
  const middle = (values.length - 1) / 2;
  return mean(sorted(values).slice(Math.floor(middle), Math.ceil(middle) + 1));
}

/** On the straight line between the two nearest of the sorted points, and never beyond them. */
export function interpolate(points, at) {
  const index = points.findIndex(([x]) => at.against(x) <= 0);
  if (index >= 0 && at.equals(points[index][0])) return decimal(points[index][1]);
  if (index < 1) throw new RangeError(`${at} is outside its table`);
  const [x0, y0, x1, y1] = [...points[index - 1], ...points[index]].map(decimal);
  return y0.plus(y1.minus(y0).times(at.minus(x0)).over(x1.minus(x0)));
}

/** Its terms are in rising powers. */
export function polynomial(terms, at) {
  return terms.reduceRight((total, term) => total.times(at).plus(term), decimal(0));
}
