"""Shewhart control charts, whose limits are set in advance and not calculated from the points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from daq.methods import iso5281
from daq.methods.replicates import standard_deviation

State = Literal["within", "warning", "action"]

RUN_LENGTH = 9  # the chance of this many consecutive points on one side is 1 in 256
_TYPICAL_G_ML = 0.87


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


def liquid_limits(reference_g_ml: float, precision: iso5281.Precision) -> Limits:
    """Return the control limits for a check liquid with a known density.

    The limits come from R, not r: the points differ in day and calibration, and the centre is a
    value from outside the laboratory.
    """
    return Limits(reference_g_ml, 3 * float(standard_deviation(precision.reproducibility_g_ml)))


def volume_limits(first_ml: float) -> Limits:
    """Return the control limits for a pycnometer's volume.

    The action limit is the change of volume that would change a density by r.
    """
    repeatability = iso5281.PRECISION["pycnometer"].repeatability_g_ml
    return Limits(first_ml, first_ml * float(repeatability) / _TYPICAL_G_ML)


def out_of_control_signal(values: Sequence[float], limits: Limits) -> str | None:
    """Return the reason why the latest value shows a loss of control, or None."""
    latest = values[-1]
    if limits.state(latest) == "action":
        return "The latest point on the control chart is beyond an action limit."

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
