"""Build a capacity table from each ring's height and its volume per unit of height.

A ring is one course of plates of the tank's shell. The table is the running sum of the rings.
"""

import re
from decimal import Decimal
from functools import partial

from daq.methods.tanks.lengths import MM_PER_UNIT
from daq.methods.vcf.tank import in_unit
from daq.tanks.reading.header import Header, is_value
from daq.tanks.reading.headings import starts_with_number, volume_unit_in
from daq.tanks.reading.pairs import Choices
from daq.tanks.reading.points import Point, Points
from daq.tanks.reading.sheet import Cell, Line, TableSheet, read_length, read_volume

_DATUM = re.compile(r"\b(datum|dead ?stock|bottom volume)\b", re.I)
_TOP_OF_RING = re.compile(r"\b(to|top|cumulative)\b", re.I)


def has_rings(header: Header) -> bool:
    """Return whether the headings name a height and a volume per unit of height, but no volume."""
    return bool(header.columns("level", "to") and header.columns("rate")) and not header.columns(
        "volume"
    )


def _datum_cell(line: Line) -> Cell | None:
    """Return the volume in a row such as "Volume at datum, 1234"."""
    if not any(map(_DATUM.search, line.texts)):
        return None
    cells = [cell for cell in map(line.cell, range(len(line.texts))) if is_value(cell.text)]
    return cells[-1] if cells else None


def read_rings(sheet: TableSheet, header: Header, choices: Choices) -> Points:
    """Return the volume at the datum plate, and at the top of each ring."""
    height_column, rate_column = header.columns("level", "to")[0], header.columns("rate")[0]
    height, rate = header.headings[height_column], header.headings[rate_column]
    unit = choices.level_unit or height.length_unit
    volume_unit = sheet.volume_unit(choices.volume_unit or rate.volume_unit)
    datum_line = next(filter(_datum_cell, sheet.lines), None)
    if not (datum_line and (datum := _datum_cell(datum_line))):
        raise sheet.error(
            "The table lists the rings of the shell, but not the volume below the datum plate. "
            "Add a row such as “Volume at datum, 1234” above the headings. The volume may be 0."
        )
    lines = [
        line
        for line in header.body
        if line is not datum_line
        and any(starts_with_number(line.cell(c).text) for c in (height_column, rate_column))
    ]
    heights, rates = ([line.cell(c) for line in lines] for c in (height_column, rate_column))
    height_mark, volume_mark = sheet.decimal_marks(heights, [datum, *rates])
    datum_unit = sheet.volume_unit(volume_unit_in(" ".join(datum_line.texts)) or volume_unit)
    volume = sheet.read(datum, partial(read_volume, mark=volume_mark, unit=datum_unit))
    points = [Point(Decimal(0), in_unit(volume, datum_unit, volume_unit), datum)]
    is_top = height.level_kind or _TOP_OF_RING.search(header.text(height_column))
    for line, height_cell, rate_cell in zip(lines, heights, rates, strict=True):
        sheet.check_width(line, header.width)
        below = points[-1]
        height_mm = sheet.read(height_cell, partial(read_length, mark=height_mark, unit=unit))
        height_mm -= below.level_mm if is_top else 0
        per_unit = sheet.read(rate_cell, partial(read_volume, mark=volume_mark, unit=volume_unit))
        if height_mm <= 0 and not sheet.problems:
            sheet.add_problem(
                height_cell, "The height of this shell ring is zero or negative. Check the value."
            )
        added = height_mm / MM_PER_UNIT[rate.length_unit or "mm"] * per_unit
        points.append(Point(below.level_mm + height_mm, below.volume + added, rate_cell))
    sheet.notes.append(
        "pycnolab calculated the volumes by adding up the rings of the shell, so the volumes can "
        "differ from the certified table. Compare some volumes with the certified table."
    )
    layout = "The top of each ring" if is_top else "The height of each ring"
    return Points(f"{layout}, with its increment", points, "innage", unit or "mm", volume_unit)
