"""Combine several determinations into one result, and compare two results (ISO 5725-6)."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from daq.methods.rounding import as_decimal

# f(n), the 95 % point of the range of n normal values, for n = 2 to 20.
_RANGE_FACTORS = "2.8 3.3 3.6 3.9 4.0 4.2 4.3 4.4 4.5 4.6 4.6 4.7 4.7 4.8 4.8 4.9 4.9 5.0 5.0"
_F = dict(enumerate(map(Decimal, _RANGE_FACTORS.split()), 2))
_MIN_COUNT_FOR_MEDIAN = 4


@dataclass(frozen=True)
class Replicates:
    """The combined result of replicates, with their range and the limit for that range."""

    action: Literal["single", "mean", "median", "more_results"]
    density_g_ml: Decimal | None  # unrounded; None while more results are needed
    range_g_ml: Decimal
    limit_g_ml: Decimal


def standard_deviation(limit: Decimal) -> Decimal:
    """Convert r or R, a limit on the difference of two results, to a standard deviation."""
    return limit / _F[2]


def critical_range(count: int, repeatability: Decimal) -> Decimal:
    """Return the largest acceptable range of `count` results."""
    return _F[min(max(count, 2), max(_F))] * repeatability / _F[2]


def combine(results: Sequence[Decimal | float], repeatability: Decimal) -> Replicates:
    """Return the mean of results that agree, or the median of four or more that do not.

    Two or three results that do not agree give no density, because more results are needed.
    """
    values = [as_decimal(result) for result in results]
    spread, limit = max(values) - min(values), critical_range(len(values), repeatability)
    if len(values) == 1:
        return Replicates("single", values[0], spread, limit)
    if spread <= limit:
        return Replicates("mean", statistics.mean(values), spread, limit)
    if len(values) < _MIN_COUNT_FOR_MEDIAN:
        return Replicates("more_results", None, spread, limit)
    return Replicates("median", statistics.median(values), spread, limit)


@dataclass(frozen=True)
class Comparison:
    """The difference between two laboratories' results, compared with R."""

    difference_g_ml: Decimal  # this laboratory's result minus the other laboratory's
    limit_g_ml: Decimal
    agree: bool


def compare(ours: Decimal, theirs: Decimal, reproducibility: Decimal) -> Comparison:
    """Compare two laboratories' results. A difference of exactly R counts as agreement."""
    return Comparison(ours - theirs, reproducibility, abs(ours - theirs) <= reproducibility)
