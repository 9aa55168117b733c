"""Estimate the drift of equipment from its calibrations, and the longest safe interval.

ILAC G24 suggests projecting the drift, but gives no formula. This formula is pycnolab's own.
"""

import math
from collections.abc import Sequence
from statistics import fmean, linear_regression
from typing import NamedTuple

from daq.methods.precision import student_t

MIN_CALIBRATIONS = 3  # two points always lie on a line, so they show no scatter


class Drift(NamedTuple):
    """A straight line through the calibrated values, against time in years."""

    intercept: float
    per_year: float
    standard_uncertainty_per_year: float
    student_t: float  # for 95 %

    @property
    def largest_per_year(self) -> float:
        """The upper 95 % confidence limit of the size of the drift."""
        return abs(self.per_year) + self.student_t * self.standard_uncertainty_per_year

    def longest_interval_years(self, allowed_change: float, expanded_uncertainty: float) -> float:
        """Return the time until the drift plus the calibration's U could reach the allowance."""
        margin = max(allowed_change - expanded_uncertainty, 0)
        if not margin:
            return 0
        return margin / self.largest_per_year if self.largest_per_year else math.inf


def fit_drift(years: Sequence[float], values: Sequence[float]) -> Drift:
    """Fit a line by least squares to at least three values at different times."""
    slope, intercept = linear_regression(years, values)
    dof, mean_year = len(years) - 2, fmean(years)
    residuals = (
        value - intercept - slope * year for year, value in zip(years, values, strict=True)
    )
    variance = sum(residual**2 for residual in residuals) / dof
    spread = sum((year - mean_year) ** 2 for year in years)
    return Drift(intercept, slope, math.sqrt(variance / spread), student_t(0.975, dof))
