"""The levels and volumes that were read from a capacity table, and the checks of their order."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from math import gcd
from operator import attrgetter
from typing import NamedTuple

from daq.messages import Message
from daq.methods.tanks.capacity import CapacityRow, CapacityTable
from daq.methods.tanks.lengths import LevelKind, format_decimal
from daq.tanks.reading.sheet import Cell, TableSheet

# How far an increment may be outside the range of its two neighbours. These are pycnolab's limits.
# One mistyped volume makes two unusual increments, so a pair has a smaller tolerance.
_PAIR_TOLERANCE, _SINGLE_TOLERANCE, _END_TOLERANCE = 0.02, 0.1, 0.5
_RATE_TOLERANCE = Decimal("0.1")
_GAP_STEPS = 5
_NEARBY_ROWS = 4  # enough to judge the increments on both sides of a row
_MAX_WARNINGS = 10


class Point(NamedTuple):
    """A level and its volume. `cell` holds the volume."""

    level_mm: Decimal
    volume: Decimal
    cell: Cell
    volume_per_mm: Decimal | None = None


@dataclass(frozen=True)
class Points:
    """The rows of a capacity table in the order of the file, and what its headings state."""

    layout: str
    points: list[Point]
    level_kind: LevelKind | None
    level_unit: str
    volume_unit: str


def checked_table(sheet: TableSheet, found: Points) -> CapacityTable:
    """Sort the rows, reject volumes in the wrong order, and warn of unusual increments."""
    sheet.raise_problems()
    points = sorted(found.points, key=attrgetter("level_mm"))
    rises = sum((b.volume > a.volume) - (b.volume < a.volume) for a, b in pairwise(points))
    kind = found.level_kind or ("innage" if rises > 0 else "ullage")
    if kind == "ullage" and points and not (points[0].level_mm or points[0].volume):
        sheet.notes.append(
            f"Row {points.pop(0).cell.row} was not read, because its ullage and its volume are "
            "both zero. An ullage of zero means a full tank."
        )
    points = _without_repeats(sheet, points)
    if len(points) < 2:
        raise sheet.error("A capacity table needs at least two levels. Check the file.")
    if not found.level_kind:
        sheet.notes.append(
            f"The headings do not say innage or ullage. The levels were read as {kind}s, because "
            f"the volume {'rises' if kind == 'innage' else 'falls'} as the level rises."
        )
    rows = tuple(CapacityRow(p.level_mm, p.volume, p.volume_per_mm) for p in points)
    table = CapacityTable(kind, found.level_unit, found.volume_unit, rows)
    _check_order(sheet, table, points)
    _check_rates(sheet, table, points)
    add_warnings(sheet, list(_unusual_increments(table, points)))
    add_warnings(sheet, list(_gaps(table, points)))
    return table


def add_warnings(sheet: TableSheet, warnings: Sequence[str]) -> None:
    """Add the first warnings of one type, and the number of the others."""
    sheet.warnings += warnings[:_MAX_WARNINGS]
    if (hidden := len(warnings) - _MAX_WARNINGS) > 0:
        sheet.warnings.append(f"The table has {hidden} more warnings of the same type.")


def _without_repeats(sheet: TableSheet, points: list[Point]) -> list[Point]:
    """Drop a repeated row, such as the last row of a page that also starts the next page."""
    kept: list[Point] = []
    for point in points:
        if point.level_mm < 0 or point.volume < 0:
            sheet.add_problem(point.cell, "A level or a volume cannot be negative. Check this row.")
        elif not kept or kept[-1].level_mm != point.level_mm:
            kept.append(point)
        elif kept[-1].volume != point.volume:
            sheet.add_problem(
                point.cell,
                "The cell {other} has a different volume for the same level as this row. Correct "
                "the level, or delete one of the two rows.",
                other=kept[-1].cell.address,
            )
    sheet.raise_problems()
    return kept


def _check_order(sheet: TableSheet, table: CapacityTable, points: list[Point]) -> None:
    sign = 1 if table.level_kind == "innage" else -1
    direction = "rise" if sign > 0 else "fall"
    if all(sign * (b.volume - a.volume) < 0 for a, b in pairwise(points)):
        raise sheet.error(
            "The heading says {kind}, but the volumes do not {direction} as the level rises, "
            "starting at cell {cell}. Check whether the table lists innages or ullages, and "
            "correct the heading.",
            kind=table.level_kind,
            direction=direction,
            cell=points[1].cell.address,
        )
    for before, point in pairwise(points):
        if sign * (point.volume - before.volume) <= 0:
            sheet.add_problem(
                point.cell,
                "The volume must {direction} as the {kind} rises. The volume is {first:f} {unit} "
                "at {first_level} (cell {other}), and {second:f} {unit} at {second_level}. "
                "Compare both rows with the original capacity table.",
                direction=direction,
                kind=table.level_kind,
                unit=table.volume_unit,
                first=before.volume,
                first_level=table.format(before.level_mm),
                other=before.cell.address,
                second=point.volume,
                second_level=table.format(point.level_mm),
            )
    sheet.raise_problems()


def resolution(volumes: Sequence[Decimal]) -> Decimal:
    """Return the step to which the volumes were rounded, such as 0.001 or 10."""
    exponent = min(int(volume.as_tuple().exponent) for volume in volumes)
    divisor = str(gcd(*(int(volume.scaleb(-exponent)) for volume in volumes)))
    zeros = min(len(divisor) - len(divisor.rstrip("0")), 1)
    return Decimal(1).scaleb(exponent + zeros)


def _check_rates(sheet: TableSheet, table: CapacityTable, points: list[Point]) -> None:
    """Check that each volume per millimetre leads to the volume of the next row."""
    rates = [point.volume_per_mm for point in points if point.volume_per_mm is not None]
    if not rates:
        return
    volume_step, rate_step = resolution([point.volume for point in points]), resolution(rates)
    for point, following in pairwise(points):
        step_mm = following.level_mm - point.level_mm
        increment = abs(following.volume - point.volume)
        allowed = increment * _RATE_TOLERANCE + volume_step + rate_step * step_mm / 2
        rate = point.volume_per_mm
        if rate is not None and (rate <= 0 or abs(rate * step_mm - increment) > allowed):
            sheet.add_problem(
                point.cell,
                "This row gives {rate} {unit} per mm, but the volumes of this row and the next "
                "row differ by {needed} {unit} per mm. Compare both rows with the original "
                "capacity table.",
                rate=format_decimal(rate),
                needed=format_decimal(increment / step_mm),
                unit=table.volume_unit,
            )
    sheet.raise_problems()


def _unusual_increments(table: CapacityTable, points: list[Point]) -> Iterator[str]:
    for first, *others in _unusual_positions(table.rows):
        if others:
            yield _unusual_increment(table, points[first], points[first + 1])
        else:
            yield _unusual_volume(table, *points[first - 1 : first + 2])


def unusual_rows(table: CapacityTable, used: Sequence[CapacityRow]) -> list[CapacityRow]:
    """Return those rows of a look-up whose volumes may be mistyped. Only nearby rows are read."""
    start = bisect_left(table.rows, used[0].level_mm, key=attrgetter("level_mm"))
    nearby = table.rows[max(start - _NEARBY_ROWS, 0) : start + len(used) + _NEARBY_ROWS]
    unusual = {nearby[index] for found in _unusual_positions(nearby) for index in found}
    return [row for row in used if row in unusual]


def _unusual_positions(points: Sequence[CapacityRow]) -> Iterator[tuple[int, ...]]:
    """Yield one row, or two rows, where the volume per millimetre is far from that on both sides.

    A lasting change, as at the bottom or where a roof starts to float, is not unusual.
    """
    steps = [float(b.level_mm - a.level_mm) for a, b in pairwise(points)]
    slopes = [
        abs(float(b.volume - a.volume)) / step
        for (a, b), step in zip(pairwise(points), steps, strict=True)
    ]
    rounding = float(resolution([point.volume for point in points]))
    last = len(slopes) - 1

    def excess(index: int) -> float:
        """Return the share by which an increment is above (+) or below (−) its neighbours."""
        others = [i for i in (index - 1, index + 1) if 0 <= i <= last]
        if index > last or not others:
            return 0
        noise = rounding / steps[index] + rounding / min(steps[i] for i in others)
        low, high = min(slopes[i] for i in others), max(slopes[i] for i in others)
        above, below = slopes[index] - high - noise, low - slopes[index] - noise
        return above / high if above > 0 else -below / low if below > 0 else 0

    index = 0
    while index <= last:
        here = excess(index)
        is_inside = 0 < index < last - 1
        after = excess(index + 1) if here and is_inside else 0
        if here * after < 0 and min(abs(here), abs(after)) > _PAIR_TOLERANCE:
            yield (index + 1,)
            index += 1
        elif here > _END_TOLERANCE if index in (0, last) else abs(here) > _SINGLE_TOLERANCE:
            yield index, index + 1
        index += 1


def _gaps(table: CapacityTable, points: list[Point]) -> Iterator[str]:
    """Yield a warning where several rows, or a whole page, seem to be missing."""
    steps = [b.level_mm - a.level_mm for a, b in pairwise(points)]
    for index in range(1, len(steps) - 1):
        if steps[index] > _GAP_STEPS * max(steps[index - 1], steps[index + 1]):
            yield Message(
                "The table has no rows between {low} (cell {cell}) and {high}. Check whether rows "
                "are missing from the file.",
                low=table.format(points[index].level_mm),
                cell=points[index].cell.address,
                high=table.format(points[index + 1].level_mm),
            )


def _unusual_volume(table: CapacityTable, before: Point, point: Point, after: Point) -> str:
    share = (point.level_mm - before.level_mm) / (after.level_mm - before.level_mm)
    expected = before.volume + share * (after.volume - before.volume)
    return Message(
        "Cell {cell} has an unusual increment (the change in volume from row to row). The volume "
        "at {level} is {volume:f} {unit}, but the rows before and after suggest {expected:f} "
        "{unit}. Compare the cell with the original capacity table.",
        cell=point.cell.address,
        level=table.format(point.level_mm),
        volume=point.volume,
        expected=round(expected, max(-int(point.volume.as_tuple().exponent), 0)),
        unit=table.volume_unit,
    )


def _unusual_increment(table: CapacityTable, first: Point, second: Point) -> str:
    return Message(
        "The cells {first} and {second} have an unusual increment (the change in volume from row "
        "to row). From {low} to {high}, the volume changes by {increment:f} {unit}, which is very "
        "different from the change in the rows nearby. Compare both cells with the original "
        "capacity table.",
        first=first.cell.address,
        second=second.cell.address,
        low=table.format(first.level_mm),
        high=table.format(second.level_mm),
        increment=abs(second.volume - first.volume),
        unit=table.volume_unit,
    )
