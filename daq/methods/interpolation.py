"""Reading between the rows of a table, and never beyond them."""

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from operator import itemgetter

from daq.methods.errors import OutsideMethod

Points = Sequence[tuple[Decimal, Decimal]]


def interpolate(points: Points, at: Decimal, *, covering: str) -> Decimal:
    """The value on the straight line between the two nearest of the sorted `points`."""
    first, last = points[0][0], points[-1][0]
    if not first <= at <= last:
        raise OutsideMethod(
            "{at} is outside {covering}, {first} to {last}.",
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
    """A certificate's correction, to be added to the reading. A single point holds everywhere."""
    if len(points) <= 1:
        return points[0][1] if points else Decimal(0)
    return interpolate(sorted(points), reading, covering=f"the readings on {certificate}")
