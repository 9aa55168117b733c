// Calculate Student's t and the chi-squared distribution, for coverage factors and statistical tests.

const NORMAL_FROM_DOF = 1e5;
const NORMAL_K = 1.959963984540054;

/** Return ln Γ(x) by Stirling's series, which is accurate from 15 upwards. */
function logGamma(x) {
  if (x < 15) return logGamma(x + 1) - Math.log(x);
  const tail = 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5) - 1 / (1680 * x ** 7);
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + tail;
}

/** Return the regularised incomplete beta function, by its continued fraction (DLMF 8.17.22). */
function incompleteBeta(x, a, b) {
  if (x > (a + 1) / (a + b + 2)) return 1 - incompleteBeta(1 - x, b, a);
  let fraction = 1;
  for (let m = 400; m >= 0; m--) {
    fraction = 1 - ((a + m) * (a + b + m) * x) / ((a + 2 * m) * (a + 2 * m + 1)) / fraction;
    if (m) fraction = 1 + (m * (b - m) * x) / ((a + 2 * m - 1) * (a + 2 * m)) / fraction;
  }
  const logFront =
    a * Math.log(x) + b * Math.log1p(-x) + logGamma(a + b) - logGamma(a) - logGamma(b);
  return Math.exp(logFront) / a / fraction;
}

export function studentCdf(t, dof) {
  const finite = Math.min(dof, 1e6);
  const tail = incompleteBeta(finite / (finite + t * t), finite / 2, 0.5) / 2;
  return t > 0 ? 1 - tail : tail;
}

/** Find the zero of a rising function between two positive bounds, by bisection. */
function root(rising, low, high) {
  for (let halving = 0; halving < 50; halving++) {
    const middle = Math.sqrt(low * high);
    [low, high] = rising(middle) < 0 ? [middle, high] : [low, middle];
  }
  return low;
}

/** Return the coverage factor for 95 %. */
export function coverageFactor(dof) {
  return dof > NORMAL_FROM_DOF ? NORMAL_K : root((k) => studentCdf(k, dof) - 0.975, 1, 20);
}

/** Return the regularised lower incomplete gamma function, by its series (DLMF 8.7.1). */
function incompleteGamma(a, x) {
  let [term, total] = [1 / a, 1 / a];
  for (let k = 1; term > total * 1e-17; k++) total += term *= x / (a + k);
  return total * Math.exp(a * Math.log(x) - x - logGamma(a));
}

/** Return the 95 % point of the chi-squared distribution. */
export const chiSquared95 = (dof) =>
  root((x) => incompleteGamma(dof / 2, x / 2) - 0.95, dof, 4 * dof);

/** Return the degrees of freedom that a certificate's k implies, at the 95.45 % of a normal k = 2. */
export function impliedDof(k) {
  const dof = root((trialDof) => studentCdf(k, trialDof) - 0.97725, 1, 2 * NORMAL_FROM_DOF);
  return dof < NORMAL_FROM_DOF ? dof : Infinity;
}
