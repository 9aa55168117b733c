"""Read a fractions table: the volume of each part of a centimetre or of an inch.

The table has one fraction in each row, or one fraction in each column. The optional columns "From"
and "To" give the range of levels, usually one ring of the shell, to which a row applies.
"""

from bisect import bisect_left
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from itertools import groupby, pairwise
from operator import attrgetter
from statistics import median_low

from daq.methods.tanks.capacity import CapacityTable, FractionRow
from daq.methods.tanks.lengths import FEET_AND_INCHES, format_decimal
from daq.methods.vcf.tank import in_unit
from daq.tanks.reading.header import Header, find_header, is_value
from daq.tanks.reading.headings import parse_heading, starts_with_number, volume_unit_in
from daq.tanks.reading.points import resolution
from daq.tanks.reading.sheet import Cell, Line, TableSheet, read_length, read_volume

MAX_FRACTIONS = 2000
_TOLERANCE = Decimal("0.05")  # of the volume that the main table gives for the same height


def split_off_fractions(sheet: TableSheet, header: Header) -> tuple[TableSheet, TableSheet | None]:
    """Separate a fractions table that is below or beside the main table."""
    lines = sheet.lines
    for index in range(len(header.titles), len(lines)):
        if (column := _start_column(lines[index])) is None:
            continue
        block = [
            Line(line.row, [*[""] * column, *line.texts[column:]])
            for line in lines[index:]
            if len(line.texts) > column
        ]
        if not find_header(sheet.with_lines(block), _has_fractions):
            break  # only a remark about fractions
        rest = [Line(line.row, line.texts[:column]) for line in lines[index:] if column]
        main = [*lines[:index], *(line for line in rest if any(line.texts))]
        return sheet.with_lines(main), sheet.with_lines(block)
    return sheet, None


def _start_column(line: Line) -> int | None:
    for column, text in enumerate(line.texts):
        if (
            text
            and not starts_with_number(text)
            and parse_heading(text).role in ("fraction", "from")
        ):
            before = line.texts[column - 1] if column else ""
            if parse_heading(before).length_unit == "in":
                return None  # the third column of a level in feet, inches and fractions
            return column - before.lower().startswith(("ring", "course"))
    return None


def _label_columns(header: Header) -> list[int]:
    return [column for column, text in enumerate(header.line.texts) if is_value(text)]


def _has_fractions(header: Header) -> bool:
    if header.columns("from") and len(_label_columns(header)) > 1:
        return True
    return bool(header.columns("fraction", "level") and header.columns("volume"))


def read_fractions(sheet: TableSheet, table: CapacityTable) -> tuple[FractionRow, ...]:
    """Read the fractions, and check them against the increments of the main table."""
    header = find_header(sheet, _has_fractions)
    if header is None or len(header.columns("from")) != len(header.columns("to")):
        raise sheet.error(
            "The headings of the fractions table were not found. Use headings such as “From "
            "(cm)”, “To (cm)”, “Fraction (mm)” and “Volume (L)”."
        )
    if len(header.columns("volume")) > 1:
        raise sheet.error(
            "The fractions table has several columns of volumes. Move all volumes into one "
            "column, with one shell ring below the other. Enter each ring's range of levels in "
            "the columns “From” and “To”."
        )
    found = sorted(
        _read_rows(sheet, header, table),
        key=lambda pair: attrgetter("from_mm", "extra_mm")(pair[0]),
    )
    sheet.raise_problems()
    if not 0 < len(found) <= MAX_FRACTIONS:
        raise sheet.error("A fractions table must have 1 to {limit} values.", limit=MAX_FRACTIONS)
    step_mm = median_low(b.level_mm - a.level_mm for a, b in pairwise(table.rows))
    rings = [list(ring) for _, ring in groupby(found, lambda pair: pair[0].from_mm)]
    fractions = []
    for ring, following in zip(rings, [*rings[1:], None], strict=True):
        # A printed range, such as 0 to 179 cm, includes the fractions of its last row.
        to_mm = ring[0][0].to_mm + step_mm
        if following and following[0][0].from_mm < ring[0][0].to_mm:
            sheet.add_problem(
                following[0][1],
                "The range of levels in this row overlaps the range before it. Check the columns "
                "“From” and “To”.",
            )
        to_mm = min(to_mm, following[0][0].from_mm) if following else to_mm
        _check_ring(sheet, table, ring, step_mm)
        fractions += [FractionRow(f.from_mm, to_mm, f.extra_mm, f.volume) for f, _ in ring]
    sheet.raise_problems()
    return tuple(fractions)


def _read_rows(
    sheet: TableSheet, header: Header, table: CapacityTable
) -> Iterator[tuple[FractionRow, Cell]]:
    is_imperial = table.level_unit in ("in", "ft", FEET_AND_INCHES)
    unit = "in" if is_imperial else "mm"
    lines = [line for line in header.body if sum(map(starts_with_number, line.texts)) > 1]
    if volumes := header.columns("volume"):
        extra = (header.columns("fraction") or header.columns("level"))[-1]
        unit = header.headings[extra].length_unit or unit
        cells = [(line, line.cell(extra), line.cell(volumes[0])) for line in lines]
    else:
        labels = _label_columns(header)
        cells = [(line, header.line.cell(c), line.cell(c)) for line in lines for c in labels]
    ends = header.columns("from")[:1] + header.columns("to")[:1]
    level_mark, volume_mark = sheet.decimal_marks(
        [line.cell(column) for line in lines for column in ends], [cell for *_, cell in cells]
    )
    volume_unit = sheet.volume_unit(volume_unit_in(header.all_text) or table.volume_unit)
    limits = [table.rows[0].level_mm, table.rows[-1].level_mm]
    for line, extra_cell, cell in cells:
        sheet.check_width(line, header.width)
        for index, column in enumerate(ends):
            if line.cell(column).text:  # an empty cell repeats the range of the row above
                end_unit = header.headings[column].length_unit or table.level_unit
                read = partial(read_length, mark=level_mark, unit=end_unit)
                limits[index] = sheet.read(line.cell(column), read)
        extra_mm = sheet.read(extra_cell, partial(read_length, mark=level_mark, unit=unit))
        volume = sheet.read(cell, partial(read_volume, mark=volume_mark, unit=volume_unit))
        if extra_mm or volume:
            volume = in_unit(volume, volume_unit, table.volume_unit)
            yield FractionRow(limits[0], limits[1], extra_mm, volume), cell


def _check_ring(
    sheet: TableSheet, table: CapacityTable, ring: list[tuple[FractionRow, Cell]], step_mm: Decimal
) -> None:
    first, first_cell = ring[0]
    start, end = (
        bisect_left(table.rows, mm, key=attrgetter("level_mm"))
        for mm in (first.from_mm, first.to_mm)
    )
    rows = table.rows[start : end + 1]
    if len(rows) < 2:
        sheet.add_problem(
            first_cell,
            "The range of levels in this row is outside the capacity table. Check the columns "
            "“From” and “To”.",
        )
        return
    per_mm = median_low(
        abs(b.volume - a.volume) / (b.level_mm - a.level_mm) for a, b in pairwise(rows)
    )
    rounding = resolution([fraction.volume for fraction, _ in ring])
    for (before, _), (fraction, cell) in zip([(None, None), *ring], ring, strict=False):
        expected = per_mm * fraction.extra_mm
        if before and before.extra_mm == fraction.extra_mm:
            sheet.add_problem(
                cell,
                "This fraction is listed twice for the same range of levels. Correct or delete "
                "one of the two rows of the fractions table.",
            )
        elif not 0 < fraction.extra_mm <= step_mm:
            sheet.add_problem(
                cell,
                "A fraction must be above zero, and not more than one step of the capacity table. "
                "A step is the difference in level between two rows. A fraction is a part of a "
                "step, such as 3 mm of a 10 mm step. Check the value and its unit.",
            )
        elif abs(fraction.volume - expected) > expected * _TOLERANCE + rounding:
            sheet.add_problem(
                cell,
                "This volume does not agree with the capacity table, which gives about {expected} "
                "{unit} for this fraction. Check the value and its unit.",
                expected=format_decimal(expected, 3),
                unit=table.volume_unit,
            )
