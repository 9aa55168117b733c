"""Read a vessel's trim table or list table: one row for each level, one column for each value."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import Literal

from daq.lab.errors import Refused
from daq.messages import Message, set_options
from daq.methods.tanks.capacity import (
    CapacityTable,
    Cells,
    CorrectionRow,
    CorrectionTable,
    OutsideTable,
    look_up,
)
from daq.methods.tanks.lengths import MM_PER_UNIT, Level
from daq.methods.vcf.tank import in_unit
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.problems import ask_to_choose
from daq.spreadsheets.source import Upload
from daq.tanks.lengths import (
    length_unit_named,
    normalise,
    parse_signed_length,
    split_list,
    split_trim,
)
from daq.tanks.reading.header import Header, find_header, is_value
from daq.tanks.reading.headings import starts_with_number, volume_unit_in
from daq.tanks.reading.pairs import LevelReader, level_columns
from daq.tanks.reading.points import add_warnings
from daq.tanks.reading.sheet import (
    Cell,
    Line,
    TableSheet,
    open_sheets,
    read_length,
    read_volume,
    select_sheet,
)

# The first direction is the positive one in a stored table.
DIRECTIONS = {"trim": ("stern", "head"), "list": ("starboard", "port")}
_LARGEST = {"trim": Decimal(15), "list": Decimal(30)}  # metres and degrees
_EMPTY = ("", "-", "–", "—")
_VOLUME_TOLERANCE = Decimal("0.002")  # of the tank's capacity


@dataclass(frozen=True)
class CorrectionChoices:
    """What the user has stated about a trim table or a list table."""

    name: Literal["trim", "list"]
    cells: Cells
    positive: str | None  # one of DIRECTIONS: the meaning of a heading such as 0.5
    level_unit: str | None = None


def _label(text: str, name: str, trim_unit: str = "m") -> tuple[Decimal, int] | None:
    """Return a heading's number, and the sign that a word such as "stern" gives it, or else 0."""
    words = "trim" if name == "trim" else "list|heel"
    text = re.sub(rf"\b({words})\b|[=:()]", " ", normalise(text).replace("_", " ")).strip()
    rest, sign = split_trim(text) if name == "trim" else split_list(text)
    rest = re.sub(r"(?<=\d),(?=\d)", ".", rest.replace("–", "-"))
    try:
        mm, _ = parse_signed_length(rest, "", trim_unit if name == "trim" else "m")
    except Refused:
        return None
    return mm / MM_PER_UNIT["m"], sign


def _labelled_columns(header: Header, name: str) -> list[int]:
    first = header.columns("level")[:1]
    columns = range(first[0] + 1, header.width) if first else ()
    return [column for column in columns if _label(header.line.cell(column).text, name)]


def _find_header(sheet: TableSheet, name: str) -> Header | None:
    return find_header(sheet, lambda header: len(_labelled_columns(header, name)) > 1)


def _stated_unit(header: Header, subject: str) -> str:
    """Return the words that follow the subject in a text such as "Corrections in cm"."""
    pattern = rf"\b{subject}\w*[ (:,]+(?:in )?([a-z]+3?)\b(?! ?[-+]?\d)"
    words = re.findall(pattern, normalise(header.all_text))
    return next((word for word in words if length_unit_named(word) or volume_unit_in(word)), "")


def _read_headings(
    sheet: TableSheet, header: Header, choices: CorrectionChoices
) -> dict[Decimal, int]:
    """Return the column of each trim by the stern or list to starboard, in rising order."""
    name, columns = choices.name, dict[Decimal, int]()
    trim_unit = length_unit_named(_stated_unit(header, "trim")) or "m"
    labelled = _labelled_columns(header, name)
    for column in range(labelled[0], labelled[-1] + 1):
        cell = header.line.cell(column)
        if not (label := _label(cell.text, name, trim_unit)):
            sheet.add_problem(
                cell,
                "This heading cannot be read as a {name} value. Each heading after the level must "
                "be the vessel's {name} for that column. Check the heading.",
                name=name,
            )
            continue
        number, sign = label
        if number and not (sign or choices.positive):
            question = (
                "The headings do not say whether a positive trim is by the stern or by the head. "
                "Check which direction the vessel's printed tables define as positive, and select "
                "that direction."
                if name == "trim"
                else "The headings do not say whether a positive list is to starboard or to port. "
                "Check which side the vessel's printed tables define as positive, and select that "
                "side."
            )
            raise sheet.error(ask_to_choose(question, **{f"{name}_positive": DIRECTIONS[name]}))
        default_sign = 1 if choices.positive == DIRECTIONS[name][0] else -1
        value = (sign * abs(number) if sign else default_sign * number) + 0
        if value in columns or abs(value) > _LARGEST[name]:
            sheet.add_problem(
                cell,
                "The {name} in this heading is too large for a vessel, or another column has the "
                "same {name}. Give each column a different {name}, such as “{example}”.",
                name=name,
                example="0.5 m by the stern" if name == "trim" else "1 port",
            )
        columns[value] = column
    sheet.raise_problems()
    return dict(sorted(columns.items()))


def read_correction_table(
    file: Upload,
    title: str,
    table: CapacityTable,
    choices: CorrectionChoices,
    options: SheetOptions,
) -> tuple[CorrectionTable, TableSheet]:
    """Read and check a table. The sheet that is returned has the notes and the warnings."""
    name = choices.name
    sheets = open_sheets(file, title, options)
    sheet = select_sheet(sheets, partial(_find_header, name=name), [name], f"{name}_worksheet")
    if (header := _find_header(sheet, name)) is None:
        raise sheet.error(
            "No {name} table was found. The first heading must name the level and its unit, such "
            "as “Ullage (mm)”. At least two more headings must each be a {name} value, such as "
            "0.5 and 1.0.",
            name=name,
        )
    columns = _read_headings(sheet, header, choices)
    levels = level_columns(header, header.columns("level")[0])
    heading = header.headings[levels[0]]
    kind = heading.level_kind or table.level_kind
    if kind != table.level_kind and table.reference_height_mm is None:
        raise sheet.error(
            "The {name} table lists {kind}s, but the capacity table lists {other}s. Enter the "
            "tank's reference height, which is needed to convert between innages and ullages.",
            set_options(reference_height=None),
            name=name,
            kind=kind,
            other=table.level_kind,
        )
    is_data = [
        starts_with_number(line.cell(levels[0]).text)
        or (sum(map(is_value, line.texts)) > 1 and line.texts != header.line.texts)
        for line in header.body
    ]
    lines = [line for line, used in zip(header.body, is_data, strict=True) if used]
    sheet.note_unread_rows(
        [line.row for line, used in zip(header.body, is_data, strict=True) if not used]
    )
    level_mark, mark = sheet.decimal_marks(
        [line.cell(levels[0]) for line in lines],
        [line.cell(column) for line in lines for column in columns.values()],
    )
    unit = heading.length_unit or choices.level_unit or table.level_unit
    if not heading.length_unit:
        sheet.notes.append(
            f"The {name} table does not state the unit of its levels. The levels were read in "
            f"{unit}."
        )
    reader = LevelReader(sheet, header, unit, level_mark)
    read_cell = _cell_reader(sheet, header, table, choices, mark)
    rows = []
    for line in lines:
        sheet.check_width(line, header.width)
        values = tuple(read_cell(line.cell(column)) for column in columns.values())
        rows.append((CorrectionRow(reader.read(line, levels), values), line))
    sheet.raise_problems()
    rows.sort(key=lambda pair: pair[0].level_mm)
    grid = CorrectionTable(kind, choices.cells, tuple(columns), tuple(row for row, _ in rows))
    checker = _Checker(sheet, name, grid, [line for _, line in rows], list(columns.values()))
    checker.check(table, levels[0])
    return _with_zero_column(grid), sheet


def _cell_reader(
    sheet: TableSheet,
    header: Header,
    table: CapacityTable,
    choices: CorrectionChoices,
    mark: str | None,
) -> "partial[Decimal | None]":
    stated = _stated_unit(header, "corr") or _stated_unit(header, "vol")
    is_level = choices.cells == "level-correction"
    if stated and is_level != bool(length_unit_named(stated)):
        raise sheet.error(
            "The {name} table states that its values are in {unit}. This unit does not match the "
            "selected type of values. Select whether the values are corrections of the level (in "
            "a unit of length), or volumes.",
            set_options(**{f"{choices.name}_cells": None}),
            name=choices.name,
            unit=stated,
        )
    unit = (
        length_unit_named(stated) or "mm"
        if is_level
        else sheet.volume_unit(volume_unit_in(stated) or table.volume_unit)
    )
    sheet.notes.append(f"The values of the {choices.name} table were read in {unit}.")

    def parse(text: str) -> Decimal:
        if is_level:
            return read_length(text, mark, unit)
        return in_unit(read_volume(text, mark, unit), unit, table.volume_unit)

    return partial(lambda cell: None if cell.text in _EMPTY else sheet.read(cell, parse))


def _with_zero_column(grid: CorrectionTable) -> CorrectionTable:
    """Add the column that most tables of corrections omit: no trim or list needs no correction."""
    if grid.cells == "volume" or 0 in grid.columns:
        return grid
    at = sum(column < 0 for column in grid.columns)
    rows = (
        CorrectionRow(row.level_mm, (*row.values[:at], Decimal(0), *row.values[at:]))
        for row in grid.rows
    )
    return replace(grid, columns=tuple(sorted([*grid.columns, Decimal(0)])), rows=tuple(rows))


@dataclass(frozen=True)
class _Checker:
    """The checks of a table that was read. `lines` and `columns` locate its cells in the file."""

    sheet: TableSheet
    name: str
    grid: CorrectionTable
    lines: list[Line]
    columns: list[int]

    def cell(self, row: int, column: int) -> Cell:
        return self.lines[row].cell(self.columns[column])

    def check(self, table: CapacityTable, level_column: int) -> None:
        if len(self.lines) < 2:
            raise self.sheet.error("The table needs at least two levels. Check the file.")
        for index, (before, row) in enumerate(pairwise(self.grid.rows), 1):
            if before.level_mm == row.level_mm:
                cell = self.lines[index].cell(level_column)
                self.sheet.add_problem(cell, "This level is listed twice. Check the levels.")
        self.sheet.raise_problems()
        if self.grid.cells == "volume":
            self._check_volumes(table)
        else:
            self._check_corrections()
        self.sheet.raise_problems()

    def _check_corrections(self) -> None:
        grid, warnings = self.grid, []
        if self.name == "trim" and all(map(self._has_one_sign, grid.rows)):
            raise self.sheet.error(
                "The trim corrections have the same sign (plus or minus) by the stern and by the "
                "head, but the signs should be opposite. If the values are whole volumes (the "
                "tank's contents, and not corrections), select that type of table. Otherwise, "
                "check the signs.",
                set_options(trim_cells="volume"),
            )
        for index, row in enumerate(_with_zero_column(grid).rows):
            if 0 in grid.columns and row.values[zero := grid.columns.index(Decimal(0))]:
                self.sheet.add_problem(
                    self.cell(index, zero),
                    "The correction must be zero where the {name} is zero. If the values are "
                    "whole volumes (the tank's contents, and not corrections), select that type "
                    "of table.",
                    action=set_options(trim_cells="volume") if self.name == "trim" else None,
                    name=self.name,
                )
                return
            values = [value for value in row.values if value is not None]
            if self.name == "trim" and values not in (sorted(values), sorted(values, reverse=True)):
                warnings.append(
                    f"The corrections in row {self.lines[index].row} of the trim table do not rise "
                    "or fall steadily with the trim. Compare the row with the vessel's table."
                )
        add_warnings(self.sheet, warnings)

    def _has_one_sign(self, row: CorrectionRow) -> bool:
        columns, first, last = self.grid.columns, row.values[0], row.values[-1]
        return columns[0] < 0 < columns[-1] and bool(first and last and first * last > 0)

    def _check_volumes(self, table: CapacityTable) -> None:
        grid = self.grid
        sign = 1 if grid.level_kind == "innage" else -1
        capacity = max(table.rows[0].volume, table.rows[-1].volume)
        for column, trim in enumerate(grid.columns):
            previous = None
            for index, row in enumerate(grid.rows):
                if (volume := row.values[column]) is None:
                    continue
                if volume < 0 or (previous is not None and sign * (volume - previous) < 0):
                    problem = (
                        "The volume is negative, or falls as the liquid rises. Check this cell "
                        "and the cell before it."
                    )
                    self.sheet.add_problem(self.cell(index, column), problem)
                elif not trim and (
                    problem := self._difference(table, row.level_mm, volume, capacity)
                ):
                    self.sheet.add_problem(self.cell(index, column), problem)
                previous = volume

    def _difference(
        self, table: CapacityTable, level_mm: Decimal, volume: Decimal, capacity: Decimal
    ) -> str:
        """Describe how an even-keel volume differs from the capacity table, if it does."""
        try:
            level = Level(self.grid.level_kind, level_mm)
            expected = look_up(replace(table, ullage_offset_mm=Decimal(0)), level).volume
        except OutsideTable:
            return ""
        if abs(volume - expected) <= capacity * _VOLUME_TOLERANCE:
            return ""
        return Message(
            "This volume for an even keel differs from the capacity table. The capacity table "
            "gives {expected:.3f} {unit} for the same level. Check that both tables belong to "
            "this tank. Check that the trim table lists whole volumes (the tank's contents, and "
            "not corrections).",
            expected=expected,
            unit=table.volume_unit,
        )
