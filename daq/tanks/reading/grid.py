"""Read a capacity table in which a level is the label of a row plus the label of a column."""

from collections import Counter
from decimal import Decimal
from functools import partial
from itertools import pairwise

from daq.methods.tanks.lengths import FEET_AND_INCHES, MM_PER_UNIT
from daq.spreadsheets.numbers import possible_numbers
from daq.tanks.reading.header import Header, is_value
from daq.tanks.reading.headings import parse_heading, starts_with_number, volume_unit_in
from daq.tanks.reading.pairs import Choices
from daq.tanks.reading.points import Point, Points
from daq.tanks.reading.sheet import TableSheet, read_length, read_volume

_MIN_COLUMNS = 4
_INCHES_IN_FOOT = 12


def grid_labels(header: Header) -> dict[int, Decimal]:
    """Return the label of each column, or nothing unless the labels rise evenly from zero."""
    if not (levels := header.columns("level")):
        return {}
    labels: dict[int, Decimal] = {}
    for column in range(levels[0] + 1, len(header.line.texts)):
        by_mark, _ = possible_numbers(header.line.texts[column].rstrip('"″'))
        if not by_mark:
            break
        labels[column] = min(map(Decimal, by_mark.values()))
    values = list(labels.values())
    is_even = len({b - a for a, b in pairwise(values)}) == 1
    return labels if len(values) >= _MIN_COLUMNS and is_even and values[0] == 0 < values[1] else {}


def read_grid(sheet: TableSheet, header: Header, choices: Choices) -> Points:
    """Read the grid. The columns together must fill the step from one row to the next."""
    labels, corner = grid_labels(header), header.columns("level")[0]
    heading = header.headings[corner]
    lines, unread = [], []
    for line in header.body:
        label = line.cell(corner).text
        is_heading = line.texts[corner + 1 :] == header.line.texts[corner + 1 :]
        has_values = starts_with_number(label) or sum(map(is_value, line.texts)) > 1
        if has_values and not (is_heading and not starts_with_number(label)):
            lines.append(line)
            sheet.check_width(line, header.width)
        else:
            unread.append(line.row)
    sheet.note_unread_rows(unread)
    row_unit = choices.level_unit or heading.length_unit
    if row_unit == FEET_AND_INCHES or (not row_unit and len(labels) == _INCHES_IN_FOOT):
        row_unit = "ft"
    cells = [line.cell(column) for line in lines for column in labels]
    level_mark, volume_mark = sheet.decimal_marks([line.cell(corner) for line in lines], cells)
    read_level = partial(read_length, mark=level_mark, unit=row_unit)
    starts = {line.row: sheet.read(line.cell(corner), read_level) for line in lines}
    sheet.raise_problems()
    column_unit = _column_unit(sheet, sorted(starts.values()), list(labels.values()), row_unit)
    volume_unit = sheet.volume_unit(choices.volume_unit or volume_unit_in(header.all_text))

    def level_mm(row: int, column: int) -> Decimal:
        return starts[row] + labels[column] * MM_PER_UNIT[column_unit]

    # The first and the last row may be short, but an empty cell between two volumes is an error.
    filled = [level_mm(cell.row, cell.column) for cell in cells if cell.text] or [Decimal(0)]
    lowest, highest = min(filled), max(filled)
    read = partial(read_volume, mark=volume_mark, unit=volume_unit)
    points = [
        Point(level, sheet.read(cell, read), cell)
        for cell in cells
        if lowest <= (level := level_mm(cell.row, cell.column)) <= highest
    ]
    kinds = {parse_heading(text).level_kind for line in header.titles for text in line.texts}
    stated = heading.level_kind or (next(filter(None, kinds)) if len(kinds - {None}) == 1 else None)
    layout = (
        f"A grid, with rows in {row_unit or column_unit} and {len(labels)} columns in {column_unit}"
    )
    level_unit = FEET_AND_INCHES if column_unit == "in" and row_unit != "in" else column_unit
    return Points(layout, points, stated, level_unit, volume_unit)


def _column_unit(
    sheet: TableSheet, starts: list[Decimal], labels: list[Decimal], row_unit: str | None
) -> str:
    steps = Counter(b - a for a, b in pairwise(starts) if b > a)
    if not steps:
        raise sheet.error("A grid needs at least two rows of volumes. Check the file.")
    ((step_mm, _),) = steps.most_common(1)
    span = labels[1] * len(labels)
    for unit, mm in MM_PER_UNIT.items():
        if span * mm == step_mm:
            return unit
    raise sheet.error(
        "The table is a grid, in which each level is a row label plus a column label. Its {count} "
        "columns do not fill the step from one row to the next. For example, rows that are 10 cm "
        "apart need columns from 0 to 9 cm. Check the labels of the rows and the columns, and the "
        "unit of the rows ({unit}).",
        count=len(labels),
        unit=row_unit or "not stated",
    )
