"""Find the volume at a level in a tank's capacity table, with a vessel's trim and list corrections.

A look-up returns the rows that it used, as a small table. A look-up in that small table gives the
same volume, so a signed document needs only those rows. Nothing is ever extrapolated.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from operator import attrgetter, itemgetter
from typing import Literal, TypeVar

from daq.methods.errors import OutsideMethod
from daq.methods.tanks.lengths import Level, LevelKind, format_length, format_list, format_trim

T = TypeVar("T")

# The cells of a trim or list table: millimetres to add to the table's own kind of level, a volume
# to add to the even-keel volume, or the whole volume at that trim. A trim table of whole volumes is
# never combined with a list table that corrects the level.
Cells = Literal["level-correction", "volume-correction", "volume"]

ZERO = Decimal(0)
_LEVEL = attrgetter("level_mm")


class OutsideTable(OutsideMethod):
    """A level is not between the first and the last level of a table."""


@dataclass(frozen=True, slots=True)
class CapacityRow:
    """One row of a capacity table. Some tables also give the volume of each further millimetre."""

    level_mm: Decimal
    volume: Decimal
    volume_per_mm: Decimal | None = None


@dataclass(frozen=True, slots=True)
class FractionRow:
    """The volume of `extra_mm` beyond a row whose level is at least `from_mm` and below `to_mm`."""

    from_mm: Decimal
    to_mm: Decimal
    extra_mm: Decimal
    volume: Decimal


@dataclass(frozen=True, slots=True)
class CorrectionRow:
    """One row of a trim or list table. An empty cell is None."""

    level_mm: Decimal
    values: tuple[Decimal | None, ...]


@dataclass(frozen=True)
class CorrectionTable:
    """A trim table or a list table. The columns and the rows are in rising order."""

    level_kind: LevelKind
    cells: Cells
    columns: tuple[Decimal, ...]  # metres by the stern, or degrees to starboard
    rows: Sequence[CorrectionRow]


@dataclass(frozen=True)
class CapacityTable:
    """Everything that converts a level to a volume. The rows are in rising order of level."""

    level_kind: LevelKind
    level_unit: str  # for display only
    volume_unit: str
    rows: Sequence[CapacityRow]
    fractions: Sequence[FractionRow] = ()  # in rising order of `from_mm`, then of `extra_mm`
    reference_height_mm: Decimal | None = None
    ullage_offset_mm: Decimal = ZERO  # added to a gauged ullage before anything else
    trim_table: CorrectionTable | None = None
    list_table: CorrectionTable | None = None

    def format(self, mm: Decimal) -> str:
        """Format a length in the table's unit."""
        return format_length(mm, self.level_unit)


@dataclass(frozen=True)
class Correction:
    """The effect of the trim or of the list. One of the two values is zero."""

    level_mm: Decimal = ZERO  # added to the capacity table's kind of level
    volume: Decimal = ZERO


@dataclass(frozen=True)
class Lookup:
    """A volume in the table's unit, not rounded, with the steps and the rows that gave it."""

    volume: Decimal
    observed: Level  # converted to the capacity table's kind of level
    corrected: Level
    trim_correction: Correction
    list_correction: Correction
    used: CapacityTable


def look_up(
    table: CapacityTable,
    level: Level,
    trim_by_stern_m: Decimal = ZERO,
    list_to_starboard_deg: Decimal = ZERO,
) -> Lookup:
    """Return the volume at a gauged level. Both corrections are read at the observed level."""
    if level.kind == "ullage":
        level = Level("ullage", level.mm + table.ullage_offset_mm)
    observed = convert_level(table, level, table.level_kind)
    trim, trim_rows = _correction(table, table.trim_table, level, trim_by_stern_m, "trim")
    heel, list_rows = _correction(table, table.list_table, level, list_to_starboard_deg, "list")
    corrected = Level(table.level_kind, observed.mm + trim.level_mm + heel.level_mm)
    volume, rows, fractions = _even_keel_volume(table, corrected)
    if trim_rows and trim_rows.cells == "volume":
        trim = Correction(volume=trim.volume - volume)
    volume = volume + trim.volume + heel.volume
    if volume < 0:
        raise OutsideTable(
            "The volume is negative after the trim and list corrections. Check the level, the "
            "trim and the list."
        )
    used = replace(
        table, rows=rows, fractions=fractions, trim_table=trim_rows, list_table=list_rows
    )
    return Lookup(volume, observed, corrected, trim, heel, used)


def convert_level(table: CapacityTable, level: Level, kind: LevelKind) -> Level:
    """Convert between innage and ullage, whose sum is the reference height."""
    if level.kind == kind:
        return level
    if table.reference_height_mm is None:
        raise OutsideMethod(
            "The {given} cannot be converted to an {wanted}, because the tank has no reference "
            "height. Enter the {wanted}, or register the tank's reference height.",
            given=level.kind,
            wanted=kind,
        )
    if level.mm > table.reference_height_mm:
        raise OutsideMethod(
            "The {kind} {level} is greater than the reference height, {height}. Check the value "
            "and its unit.",
            kind=level.kind,
            level=table.format(level.mm),
            height=table.format(table.reference_height_mm),
        )
    return Level(kind, table.reference_height_mm - level.mm)


def _neighbours(items: Sequence[T], at: Decimal, key: Callable[[T], Decimal]) -> tuple[T, ...]:
    """Return the item at a position, or the items on both sides, or nothing if it is outside."""
    index = bisect_left(items, at, key=key)
    if index < len(items) and key(items[index]) == at:
        return (items[index],)
    return (items[index - 1], items[index]) if 0 < index < len(items) else ()


def _between(points: Sequence[tuple[Decimal, Decimal]], at: Decimal) -> Decimal:
    """Interpolate between two points, or return the value of a single point."""
    (x1, y1), (x2, y2) = points[0], points[-1]
    return y1 if x1 == x2 else y1 + (at - x1) * (y2 - y1) / (x2 - x1)


def _rows_around(table: CapacityTable, rows: Sequence[T], level: Level, name: str) -> tuple[T, ...]:
    if found := _neighbours(rows, level.mm, _LEVEL):
        return found
    raise OutsideTable(
        "The {kind} {level} is outside the {name} table, which covers {first} to {last}. Check "
        "the value and its unit.",
        kind=level.kind,
        level=table.format(level.mm),
        name=name,
        first=table.format(_LEVEL(rows[0])),
        last=table.format(_LEVEL(rows[-1])),
    )


def _even_keel_volume(
    table: CapacityTable, level: Level
) -> tuple[Decimal, tuple[CapacityRow, ...], tuple[FractionRow, ...]]:
    """Use the issuer's fractions where the table has them, since the other party will use them."""
    rows = _rows_around(table, table.rows, level, "capacity")
    first, last = rows[0], rows[-1]
    extra_mm = level.mm - first.level_mm
    sign = 1 if table.level_kind == "innage" else -1
    if first.volume_per_mm is not None:
        return first.volume + sign * extra_mm * first.volume_per_mm, rows, ()
    fractions = [
        fraction
        for fraction in table.fractions
        if fraction.from_mm <= first.level_mm < fraction.to_mm
        and first.level_mm + fraction.extra_mm < last.level_mm
    ]
    points = [
        (first.level_mm, first.volume),
        *((first.level_mm + f.extra_mm, first.volume + sign * f.volume) for f in fractions),
        (last.level_mm, last.volume),
    ]
    nearest = _neighbours(points, level.mm, itemgetter(0))
    used = tuple(f for f in fractions if first.level_mm + f.extra_mm in dict(nearest))
    return _between(nearest, level.mm), rows, used


def _correction(
    table: CapacityTable, grid: CorrectionTable | None, level: Level, at: Decimal, name: str
) -> tuple[Correction, CorrectionTable | None]:
    """Interpolate along each row first, and then between the rows. Return the cells used too."""
    if not at:
        return Correction(), None
    describe = format_trim if name == "trim" else format_list
    if grid is None:
        raise OutsideMethod(
            "The {name} is {value}, but the tank has no {name} table. Register the tank again "
            "with its {name} table.",
            name=name,
            value=describe(at),
        )
    columns = _neighbours(list(enumerate(grid.columns)), at, itemgetter(1))
    if not columns:
        raise OutsideMethod(
            "The {name}, {value}, is outside the {name} table, which covers {first} to {last}. "
            "Check the {name} and its direction.",
            name=name,
            value=describe(at),
            first=describe(grid.columns[0]),
            last=describe(grid.columns[-1]),
        )
    level = convert_level(table, level, grid.level_kind)
    headings = tuple(heading for _, heading in columns)
    rows, points = [], []
    for row in _rows_around(table, grid.rows, level, name):
        cells = tuple(cell for index, _ in columns if (cell := row.values[index]) is not None)
        if len(cells) < len(columns):
            raise OutsideTable(
                "The {name} table has no value for {value} at the {kind} {level}. Check the "
                "gauging, and check the tank's registered table for an empty cell.",
                name=name,
                value=describe(at),
                kind=level.kind,
                level=table.format(row.level_mm),
            )
        rows.append(CorrectionRow(row.level_mm, cells))
        points.append((row.level_mm, _between(list(zip(headings, cells, strict=True)), at)))
    value = _between(points, level.mm)
    used = replace(grid, columns=headings, rows=tuple(rows))
    if grid.cells != "level-correction":
        return Correction(volume=value), used
    return Correction(level_mm=value if grid.level_kind == table.level_kind else -value), used
