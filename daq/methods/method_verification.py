"""Compare a laboratory's precision and bias with the r and R of a test method.

This is the version method-verification/1, so its arithmetic never changes. ISO/IEC 17025 prescribes
no statistics. The variances come from a one-way analysis of variance, and the limits for the amount
of data are pycnolab's own.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from statistics import fmean
from typing import Any, Literal, NamedTuple

from daq.methods.rounding import round_to
from daq.methods.run_inputs import CalculatedRun, required

METHOD = "method-verification/1"
MIN_RESULTS = 10
MIN_REPEATABILITY_DOF = 9  # as from ten results in one series
MIN_DAYS = 5
_LIMIT_FACTOR = 2.77  # 1.96 × √2: from a standard deviation to a limit for two results
_RESULT_STEP, _FIGURE_STEP = "0.0000001", "0.000001"

Outcome = Literal["pass", "fail", "incomplete"]


class Precision(NamedTuple):
    """A standard deviation and its degrees of freedom."""

    standard_deviation: float
    dof: int

    @property
    def limit(self) -> float:
        """The difference that two results exceed in one case out of twenty."""
        return _LIMIT_FACTOR * self.standard_deviation

    def largest_acceptable(self, method_limit: float) -> float:
        """Return the largest `limit` that is not significantly above the method's (χ², 95 %)."""
        from scipy.special import chdtri  # slow to import

        return method_limit * math.sqrt(float(chdtri(self.dof, 0.05)) / self.dof)


def _sum_of_squares(values: Sequence[float]) -> float:
    offsets = [value - values[0] for value in values]  # so that equal values give exactly zero
    mean = fmean(offsets)
    return sum((offset - mean) ** 2 for offset in offsets)


def repeatability(series: Sequence[Sequence[float]]) -> Precision | None:
    """Return the pooled precision within the series, or None if no series has two results."""
    dof = sum(len(values) - 1 for values in series)
    return Precision(math.sqrt(sum(map(_sum_of_squares, series)) / dof), dof) if dof else None


def intermediate_precision(series: Sequence[Sequence[float]]) -> Precision | None:
    """Return the precision within and between the series, or None if there is only one series.

    Results of one series are not independent, so the degrees of freedom are Satterthwaite's.
    """
    if len(series) < 2:
        return None
    results, between_dof = [value for values in series for value in values], len(series) - 1
    within_squares, within_dof = sum(map(_sum_of_squares, series)), len(results) - len(series)
    within = within_squares / within_dof if within_dof else 0
    between = max(_sum_of_squares(results) - within_squares, 0) / between_dof
    size = (len(results) - sum(len(values) ** 2 for values in series) / len(results)) / between_dof
    between_part, within_part = between / size, within * (1 - 1 / size)
    if not (variance := between_part + within_part):
        return Precision(0, len(results) - 1)
    dof = variance**2 / (between_part**2 / between_dof + within_part**2 / max(within_dof, 1))
    return Precision(math.sqrt(max(variance, within)), math.floor(dof + 1e-6))


class Bias(NamedTuple):
    """The mean minus the known value, with the expanded uncertainty of that difference."""

    difference: float
    expanded_uncertainty: float


def estimate_bias(deviations: Sequence[float], known_expanded_uncertainty: float) -> Bias:
    """Return the bias from independent deviations. Both expanded uncertainties have k = 2."""
    variance_of_mean = _sum_of_squares(deviations) / (len(deviations) - 1) / len(deviations)
    expanded = math.hypot(2 * math.sqrt(variance_of_mean), known_expanded_uncertainty)
    return Bias(fmean(deviations), expanded)


def _format(value: float) -> str:
    return f"{round_to(value, _FIGURE_STEP):zf}"


def _precision_values(
    precision: Precision | None, method_limit: Decimal, *, has_enough_data: bool
) -> dict[str, Any]:
    if precision is None:
        absent = ("standard_deviation_g_ml", "dof", "found_g_ml", "acceptable_g_ml")
        return {**dict.fromkeys(absent), "outcome": "incomplete"}
    acceptable = precision.largest_acceptable(float(method_limit))
    return {
        "standard_deviation_g_ml": _format(precision.standard_deviation),
        "dof": str(precision.dof),
        "found_g_ml": _format(precision.limit),
        "acceptable_g_ml": _format(acceptable),
        "outcome": _outcome(precision.limit <= acceptable, has_enough_data),
    }


def _outcome(is_acceptable: bool, has_enough_data: bool) -> Outcome:
    if not is_acceptable:
        return "fail"
    return "pass" if has_enough_data else "incomplete"


def verification_values(
    series: Sequence[Sequence[CalculatedRun]], known_g_ml: Decimal, known_u_g_ml: Decimal | None
) -> dict[str, Any]:
    """Return every calculated value of a report. One series is one analyst's results of one day.

    The statistics use the densities as the report prints them, so a reader can repeat them.
    """

    def density_g_ml(run: CalculatedRun) -> Decimal:
        return round_to(required(run.results["density_20c_g_ml"], "density at 20 °C"), _RESULT_STEP)

    last = series[-1][-1].inputs
    r = required(last.repeatability_g_ml, "repeatability")
    big_r = required(last.reproducibility_g_ml, "reproducibility")
    deviations = [[float(density_g_ml(run) - known_g_ml) for run in runs] for runs in series]
    results = [
        {
            "run": run.inputs.name,
            "date": run.inputs.steps[-1].performed_on.isoformat(),
            "series": str(number),
            "density_20c_g_ml": f"{density_g_ml(run):f}",
        }
        for number, runs in enumerate(series, 1)
        for run in runs
    ]
    day_count, within = len({result["date"] for result in results}), repeatability(deviations)
    independent = list(map(fmean, deviations)) if len(series) > 1 else deviations[0]
    bias = estimate_bias(independent, float(known_u_g_ml or 0))
    # R includes the differences between laboratories, so the method allows that much bias.
    between_labs = math.sqrt(max(float(big_r**2 - r**2), 0)) / _LIMIT_FACTOR
    acceptable_bias = math.hypot(bias.expanded_uncertainty, 2 * between_labs)
    tests = {
        "repeatability": _precision_values(
            within, r, has_enough_data=bool(within and within.dof >= MIN_REPEATABILITY_DOF)
        ),
        "intermediate_precision": _precision_values(
            intermediate_precision(deviations), big_r, has_enough_data=day_count >= MIN_DAYS
        ),
        "bias": {
            "mean_g_ml": _format(float(known_g_ml) + bias.difference),
            "found_g_ml": _format(bias.difference),
            "expanded_uncertainty_g_ml": _format(bias.expanded_uncertainty),
            "acceptable_g_ml": _format(acceptable_bias),
            "outcome": _outcome(abs(bias.difference) <= acceptable_bias, day_count >= MIN_DAYS),
        },
    }
    outcomes = [test["outcome"] for test in tests.values()]
    return {
        "product": last.product,
        "method": last.procedure,
        "known_g_ml": f"{known_g_ml:f}",
        "known_uncertainty_g_ml": None if known_u_g_ml is None else f"{known_u_g_ml:f}",
        "repeatability_g_ml": f"{r:f}",
        "reproducibility_g_ml": f"{big_r:f}",
        "result_count": str(len(results)),
        "day_count": str(day_count),
        "results": results,
        **tests,
        "verdict": _outcome("fail" not in outcomes, "incomplete" not in outcomes),
    }
