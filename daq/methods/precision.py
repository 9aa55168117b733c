"""Statistics of repeated results: their scatter, the site precision, and tests of both.

The individuals chart and the EWMA follow the NIST/SEMATECH e-Handbook, 6.3.2.2 and 6.3.2.4.
"""

import math
import statistics
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

# 95 % of the differences between two results are within 1.96 × √2 standard deviations.
LIMIT_FACTOR = 2.77
_D2 = 1.128  # the mean range of two normal values, in standard deviations


class Summary(NamedTuple):
    """The mean and the scatter of two or more results."""

    size: int
    mean: float
    standard_deviation: float
    mean_moving_range: float

    @property
    def site_precision(self) -> float:
        """The difference that two of the laboratory's results exceed once in 20 times."""
        return LIMIT_FACTOR * self.standard_deviation

    @property
    def moving_range_deviation(self) -> float:
        """The standard deviation estimated from the moving ranges, which a drift hardly affects."""
        return self.mean_moving_range / _D2


class Significance(NamedTuple):
    """The outcome of a statistical test at 95 % confidence."""

    statistic: float
    critical_value: float

    @property
    def is_significant(self) -> bool:
        """Whether the statistic is too large to be explained by chance."""
        return abs(self.statistic) > self.critical_value


def summarise(values: Sequence[float]) -> Summary:
    """Return the statistics of two or more results, which must be in time order."""
    return Summary(
        len(values),
        statistics.fmean(values),
        statistics.stdev(values),
        statistics.fmean(moving_ranges(values)),
    )


def moving_ranges(values: Sequence[float]) -> list[float]:
    """Return the size of the difference between each result and the result before it."""
    return [abs(later - earlier) for earlier, later in pairwise(values)]


def ewma(values: Sequence[float], start: float, weight: float) -> list[float]:
    """Return the exponentially weighted moving average (EWMA) after each result."""
    averages = accumulate(
        values, lambda average, value: average + weight * (value - average), initial=start
    )
    return list(averages)[1:]


def ewma_deviation(standard_deviation: float, weight: float) -> float:
    """Return the standard deviation of the EWMA of many independent results."""
    return standard_deviation * math.sqrt(weight / (2 - weight))


def student_t(probability: float, dof: float) -> float:
    """Return the value below which Student's t lies with this probability."""
    from scipy.special import stdtrit  # imported here because it is slow to load

    return float(stdtrit(dof, probability))


def compare_precision(summary: Summary, limit: float) -> Significance:
    """Test by chi-squared whether the results scatter more than a method's r or R allows."""
    from scipy.special import chdtri

    dof = summary.size - 1
    return Significance(dof * (summary.site_precision / limit) ** 2, float(chdtri(dof, 0.05)))


def compare_mean(summary: Summary, reference: float) -> Significance:
    """Test by Student's t whether the mean differs from a reference value that is exact.

    The standard deviation must not be zero.
    """
    standard_error = summary.standard_deviation / math.sqrt(summary.size)
    return Significance(
        (summary.mean - reference) / standard_error, student_t(0.975, summary.size - 1)
    )
