"""Interpolate linearly between the rows of a table, without extrapolation."""

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from operator import itemgetter

from daq.methods.errors import OutsideMethod

Points = Sequence[tuple[Decimal, Decimal]]


def interpolate(points: Points, at: Decimal, *, covering: str) -> Decimal:
    """Interpolate between the two nearest of the sorted `points`.

    Raises OutsideMethod if `at` is outside the points. `covering` names the points in that error.
    """
    first, last = points[0][0], points[-1][0]
    if not first <= at <= last:
        raise OutsideMethod(
            "The value {at} is outside the range of {covering}, which is {first} to {last}. Check "
            "the value and its unit.",
            at=at,
            covering=covering,
            first=first,
            last=last,
        )
    index = bisect_left(points, at, key=itemgetter(0))
    above, value_above = points[index]
    if above == at:
        return value_above
    below, value_below = points[index - 1]
    return value_below + (value_above - value_below) * (at - below) / (above - below)


def correction_at(points: Points, reading: Decimal, *, certificate: str) -> Decimal:
    """Return the calibration correction to add to a reading, from a certificate's points.

    The correction of a certificate with only one point applies to every reading.
    """
    if len(points) <= 1:
        return points[0][1] if points else Decimal(0)
    return interpolate(sorted(points), reading, covering=f"the readings on {certificate}")
