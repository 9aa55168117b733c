"""The limits and signals of control charts: default limits, and limits from a lab's results."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from daq.methods import iso5281, precision
from daq.methods.replicates import standard_deviation

State = Literal["within", "warning", "action"]

RUN_LENGTH = 9  # the chance of this many consecutive points on one side is 1 in 256
_TYPICAL_G_ML = 0.87

MIN_RESULTS = 20  # for limits from a laboratory's own results
EWMA_WEIGHT = 0.4
# Limits at 3 s from 20 results already give 0.86 false alarms in 100 points. The EWMA can have only
# a small part of the remainder, if the total is to stay below 1 in 100.
_EWMA_FALSE_ALARM_RATE = 0.001
_MOVING_RANGE_FACTOR = 3.267  # D4 for ranges of two results
_BEYOND_ACTION_LIMIT = "The latest point on the control chart is beyond an action limit."


@dataclass(frozen=True)
class Limits:
    """Action limits at three standard deviations from the centre, and warning limits at two."""

    centre: float
    action_distance: float

    @property
    def warning(self) -> tuple[float, float]:
        """The lower and the upper warning limit."""
        return self._around_centre(self.action_distance * 2 / 3)

    @property
    def action(self) -> tuple[float, float]:
        """The lower and the upper action limit."""
        return self._around_centre(self.action_distance)

    def state(self, value: float) -> State:
        """Return which limit a value exceeds, if any. A value on a limit is within it."""
        if not self.action[0] <= value <= self.action[1]:
            return "action"
        return "within" if self.warning[0] <= value <= self.warning[1] else "warning"

    def _around_centre(self, distance: float) -> tuple[float, float]:
        return self.centre - distance, self.centre + distance


@dataclass(frozen=True)
class SiteLimits(Limits):
    """Limits from a laboratory's own results, for its individuals, moving-range and EWMA charts.

    The action limits of `default` still apply, so a laboratory cannot accept a larger error.
    """

    ewma_action_distance: float
    mean_moving_range: float
    default: Limits

    def state(self, value: float) -> State:
        """Return which limit a value exceeds, if any."""
        return "action" if self.default.state(value) == "action" else super().state(value)

    @property
    def moving_range_warning(self) -> float:
        """The upper warning limit of the moving range. Exceeding this limit is not a signal."""
        return _MOVING_RANGE_FACTOR * self.mean_moving_range

    @property
    def ewma_warning(self) -> tuple[float, float]:
        """The usual limits of an EWMA chart, which assume that the mean and s are exact."""
        return self._around_centre(precision.ewma_deviation(self.action_distance, EWMA_WEIGHT))

    @property
    def ewma_action(self) -> tuple[float, float]:
        """The limits beyond which the EWMA is a signal."""
        return self._around_centre(self.ewma_action_distance)

    def ewma(self, values: Sequence[float]) -> list[float]:
        """Return the EWMA after each value. A value beyond an action limit counts as on the limit.

        One gross error would otherwise cause signals at the good results that follow it.
        """
        lowest, highest = self.action
        limited = [min(max(value, lowest), highest) for value in values]
        return precision.ewma(limited, self.centre, EWMA_WEIGHT)

    def ewma_state(self, average: float) -> State:
        """Return which limit of the EWMA chart an average exceeds, if any."""
        if abs(average - self.centre) > self.ewma_action_distance:
            return "action"
        return "within" if self.ewma_warning[0] <= average <= self.ewma_warning[1] else "warning"

    def signal(self, values: Sequence[float]) -> str | None:
        """Return the reason why the latest value shows a loss of control, or None."""
        if super().state(values[-1]) == "action":
            return _BEYOND_ACTION_LIMIT
        if self.default.state(values[-1]) == "action":
            return (
                "The latest point differs from the known density by more than the default action "
                "limit. The default action limit applies even when the laboratory has set its own "
                "limits."
            )
        if self.ewma_state(self.ewma(values)[-1]) == "action":
            return (
                "The weighted average of the recent points (EWMA) is beyond its action limit, so "
                "the results have shifted."
            )
        return None


def ewma_action_distance(summary: precision.Summary) -> float:
    """Return the distance of the EWMA's action limits, for an estimated mean and scatter."""
    relative = math.hypot(precision.ewma_deviation(1, EWMA_WEIGHT), 1 / math.sqrt(summary.size))
    factor = precision.student_t(1 - _EWMA_FALSE_ALARM_RATE / 2, summary.size - 1)
    return factor * relative * summary.standard_deviation


def liquid_limits(reference_g_ml: float, reproducibility_g_ml: Decimal) -> Limits:
    """Return the default control limits for a check liquid with a known density.

    The limits come from R, not r: the points differ in day and calibration, and the centre is a
    value from outside the laboratory.
    """
    return Limits(reference_g_ml, 3 * float(standard_deviation(reproducibility_g_ml)))


def volume_limits(first_ml: float) -> Limits:
    """Return the control limits for a pycnometer's volume.

    The action limit is the change of volume that would change a density by r.
    """
    repeatability = iso5281.PRECISION["pycnometer"].repeatability_g_ml
    return Limits(first_ml, first_ml * float(repeatability) / _TYPICAL_G_ML)


def out_of_control_signal(values: Sequence[float], limits: Limits) -> str | None:
    """Return the reason why the latest value shows a loss of control, or None."""
    if isinstance(limits, SiteLimits):
        return limits.signal(values)
    latest = values[-1]
    if limits.state(latest) == "action":
        return _BEYOND_ACTION_LIMIT

    def is_on_same_side(value: float) -> bool:
        return (value - limits.centre) * (latest - limits.centre) > 0

    if limits.state(latest) == "warning" and any(
        is_on_same_side(value) and limits.state(value) != "within" for value in values[-3:-1]
    ):
        return (
            "Two of the last three points on the control chart are beyond the same warning limit."
        )
    if len(values) >= RUN_LENGTH and all(map(is_on_same_side, values[-RUN_LENGTH:])):
        return (
            f"The last {RUN_LENGTH} points are all on the same side of the centre line of the "
            "control chart."
        )
    return None
