"""Shewhart control charts, with limits that are set beforehand and not drawn from the points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from daq.methods import iso5281
from daq.methods.replicates import standard_deviation

State = Literal["within", "warning", "action"]

RUN_LENGTH = 9  # so many in a row on one side happen by chance once in 256 tries
_TYPICAL_G_ML = 0.87


@dataclass(frozen=True)
class Limits:
    """Action at three standard deviations from the centre, and warning at two."""

    centre: float
    action_distance: float

    @property
    def warning(self) -> tuple[float, float]:
        return self._either_side(self.action_distance * 2 / 3)

    @property
    def action(self) -> tuple[float, float]:
        return self._either_side(self.action_distance)

    def state(self, value: float) -> State:
        """A value on a limit is inside it."""
        if not self.action[0] <= value <= self.action[1]:
            return "action"
        return "within" if self.warning[0] <= value <= self.warning[1] else "warning"

    def _either_side(self, distance: float) -> tuple[float, float]:
        return self.centre - distance, self.centre + distance


def liquid_limits(reference_g_ml: float, precision: iso5281.Precision) -> Limits:
    """From R, not r: the points differ in day and calibration, and the centre is an outside one."""
    return Limits(reference_g_ml, 3 * float(standard_deviation(precision.reproducibility_g_ml)))


def volume_limits(first_ml: float) -> Limits:
    """Action at the change of volume that would move a density by r."""
    repeatability = iso5281.PRECISION["pycnometer"].repeatability_g_ml
    return Limits(first_ml, first_ml * float(repeatability) / _TYPICAL_G_ML)


def signal(values: Sequence[float], limits: Limits) -> str | None:
    """Why the latest value shows the process to be out of control, if it does."""
    latest = values[-1]
    if limits.state(latest) == "action":
        return "The latest point is beyond an action limit."

    def on_its_side(value: float) -> bool:
        return (value - limits.centre) * (latest - limits.centre) > 0

    if limits.state(latest) == "warning" and any(
        on_its_side(value) and limits.state(value) != "within" for value in values[-3:-1]
    ):
        return "Two of the last three points are beyond the same warning limit."
    if len(values) >= RUN_LENGTH and all(map(on_its_side, values[-RUN_LENGTH:])):
        return f"The last {RUN_LENGTH} points are all on one side of the centre."
    return None
