"""A file with a tank's table, as rows of cells. Every error names the tank, the file and a cell."""

import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from daq.lab.errors import Refused
from daq.messages import Action, Message, actions_of, sentences, set_options
from daq.methods.tanks.lengths import FEET_AND_INCHES, MM_PER_UNIT
from daq.methods.vcf.units import LITRES_PER_UNIT, MAX_MAGNITUDE
from daq.spreadsheets import limits
from daq.spreadsheets.cells import (
    STRUCK_THROUGH,
    Formatted,
    FormattedNumber,
    Grid,
    WorkbookNumber,
    clean_text,
    column_letter,
)
from daq.spreadsheets.grids import open_grids
from daq.spreadsheets.numbers import DecimalMarkEvidence, possible_numbers, split_quantity
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.problems import BadCell, Problem, SheetError
from daq.spreadsheets.source import Upload
from daq.tanks.lengths import length_unit_named, parse_length
from daq.tanks.reading.headings import starts_with_number, volume_unit_in
from daq.tanks.register import name_key

MAX_CELLS = 5_000_000
_MAX_PROBLEMS = 20
_MAX_DECIMALS = 20
_SAMPLE_ROWS = 2 * limits.ROWS_ABOVE_HEADER


class Cell(NamedTuple):
    """A cell with its place. Rows count from 1, and columns from 0."""

    row: int
    column: int
    text: str

    @property
    def address(self) -> str:
        """The name of the cell in a spreadsheet program, such as B12."""
        return f"{column_letter(self.column)}{self.row}"


class CellProblem(Problem):
    """A problem whose `column` is a letter, since a tank's table can repeat its headings."""

    def __str__(self) -> str:
        value = f", value {self.value[:60]!r}" if self.value else ""
        return sentences(f"cell {self.column}{self.row} (row {self.row}){value}:", self.reason)


class Line(NamedTuple):
    """A row that is not empty, without the empty cells at its end."""

    row: int
    texts: Sequence[str]

    def cell(self, column: int) -> Cell:
        """Return a cell, which is empty if the row is shorter."""
        return Cell(self.row, column, self.texts[column] if column < len(self.texts) else "")


@dataclass
class TableSheet:
    """One worksheet or text file. It collects the problems of its cells, and notes for the user."""

    title: str  # names the tank and the file
    lines: list[Line]
    delimiter: str | None
    chosen_mark: str | None
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def with_lines(self, lines: list[Line]) -> "TableSheet":
        """Return a part of this sheet, which shares its problems, notes and warnings."""
        return replace(self, lines=lines)

    def error(
        self, template: str, /, action: Action | None = None, **parameters: object
    ) -> SheetError:
        """Return an error about the whole table."""
        return SheetError(self.title, Message(template, action, **parameters))

    def add_problem(
        self, cell: Cell, template: str, /, action: Action | None = None, **parameters: object
    ) -> None:
        """Add a problem with one cell. After many problems, stop reading and report them."""
        reason = Message(template, action, **parameters)
        self.problems.append(
            CellProblem(reason, cell.row, column_letter(cell.column), str(cell.text))
        )
        if len(self.problems) >= _MAX_PROBLEMS:
            raise SheetError(self.title, self.problems, ["The rest of the table was not checked."])

    def raise_problems(self) -> None:
        """Raise SheetError if any cell has a problem."""
        if self.problems:
            raise SheetError(self.title, self.problems)

    def decimal_marks(self, *columns: Iterable[Cell]) -> list[str | None]:
        """Return the decimal mark of each group of cells, or None where the user must select it."""
        if self.chosen_mark:
            return [self.chosen_mark] * len(columns)
        evidence = [DecimalMarkEvidence() for _ in columns]
        for marks, cells in zip(evidence, columns, strict=True):
            for cell in cells:
                marks.add(cell.text)
        return [marks.mark(evidence, self.delimiter) for marks in evidence]

    def read(self, cell: Cell, parse: Callable[[str], Decimal]) -> Decimal:
        """Parse a cell. If that fails, add a problem and return zero."""
        try:
            _require_value(cell.text)
            return parse(cell.text)
        except Refused as error:
            self.add_problem(cell, str(error))
            if actions_of(error):
                self.raise_problems()  # one option, such as the decimal mark, applies to all cells
            return Decimal(0)

    def check_width(self, line: Line, width: int) -> None:
        """Reject a row with too many values, such as 10,12,5 for the level 10 and 12.5 m³."""
        if self.delimiter and starts_with_number((extra := line.cell(width)).text):
            self.add_problem(
                extra,
                "This value is in a column that has no heading. A comma may have split one number "
                "into two cells. If a number in this row contains a comma, put that number in "
                "quotation marks.",
            )

    def note_unread_rows(self, rows: Sequence[int]) -> None:
        """Tell the user which rows below the headings contain no values of the table."""
        if rows:
            listed = ", ".join(map(str, rows[:10])) + ", …" * (len(rows) > 10)
            self.notes.append(
                f"These rows do not contain a level with its values, and were not read: {listed}."
            )

    def volume_unit(self, unit: str | None) -> str:
        """Return a unit of volume that the calculations support, or raise SheetError."""
        if unit in LITRES_PER_UNIT:
            return unit
        problem = (
            "The volumes are in {unit}, which is not supported. Convert them to one of: {units}."
            if unit
            else "The table does not state the unit of its volumes. Enter one of: {units}."
        )
        action = None if unit else set_options(volume_unit=None)
        raise self.error(problem, action, unit=unit, units=", ".join(LITRES_PER_UNIT))


def _require_value(text: str) -> None:
    if not text:
        raise BadCell("The cell is empty. Enter the value from the tank's original table.")
    if text == STRUCK_THROUGH:
        raise BadCell("The value is struck through. Enter the valid value, or delete the row.")
    if isinstance(text, Formatted) and isinstance(text.cell_format.value, date):
        raise BadCell(
            "The spreadsheet program has changed this value into a date. Format the column as "
            "text, and enter the value again."
        )


def number_and_unit(text: str, mark: str | None) -> tuple[Decimal, str]:
    """Return the number in a cell, and the text that follows the number."""
    digits, unit = split_quantity(text, mark)
    number = Decimal(digits)
    if abs(number) >= MAX_MAGNITUDE or -int(number.as_tuple().exponent) > _MAX_DECIMALS:
        raise BadCell("The number has too many digits. Check the value.")
    return number, unit


def read_volume(text: str, mark: str | None, unit: str) -> Decimal:
    """Return the volume in a cell, which may repeat the column's unit."""
    number, own_unit = number_and_unit(text, mark)
    if own_unit and volume_unit_in(own_unit) != unit:
        raise BadCell("The volumes in this column are in {unit}. Enter only a number.", unit=unit)
    return number


def read_length(text: str, mark: str | None, unit: str | None) -> Decimal:
    """Return the length in a cell, in millimetres. `unit` applies to a cell without a unit."""
    by_mark, spelling = possible_numbers(text)
    if not by_mark or (spelling and not length_unit_named(spelling)):
        if unit == FEET_AND_INCHES and text.split("-")[0].isdigit():
            text = text.replace("-", " ft ", 1)  # 21-9 is 21 ft 9 in
        return parse_length(text, "The level", unit)
    number, _ = number_and_unit(text, mark)
    unit = length_unit_named(spelling) if spelling else unit
    if unit in MM_PER_UNIT or not number:
        return number * MM_PER_UNIT.get(unit or "", 1)
    if unit:
        raise BadCell(
            "This number could be decimal feet, or feet and inches. Write the level as 21 ft 9 in. "
            "For decimal feet, use the unit ft in the heading."
        )
    raise BadCell(
        "The level has no unit. Add the unit to the heading, as in “Innage (mm)”, or enter the "
        "unit of the levels.",
        set_options(level_unit=None),
    )


def open_sheets(file: Upload, tank: str, options: SheetOptions) -> dict[str, TableSheet]:
    """Return the worksheets that are not empty, by name. A text file has one, named ""."""
    title = f"Tank {tank}, {file.name}"
    mark = {"point": ".", "comma": ",", None: None}[options.decimal_mark]
    try:
        grids, _, _ = open_grids(file, options)
        if grids and grids[0].delimiter:
            grids = [max(grids, key=_delimiter_score)]
        sheets = {
            grid.worksheet or "": TableSheet(
                f"{title}, worksheet {grid.worksheet!r}" if len(grids) > 1 else title,
                _lines_of(grid, file.name),
                grid.delimiter,
                mark,
            )
            for grid in grids
        }
    except SheetError as error:
        raise SheetError(title, error.problems) from None
    if not any(sheet.lines for sheet in sheets.values()):
        raise SheetError(title, "The file is empty. Select the file that contains the table.")
    return {name: sheet for name, sheet in sheets.items() if sheet.lines}


def select_sheet(
    sheets: dict[str, TableSheet],
    fits: Callable[[TableSheet], object],
    names: list[str],
    option: str,
) -> TableSheet:
    """Return the worksheet with a table that fits. Among several, its name must be in `names`."""
    fitting = {name: sheet for name, sheet in sheets.items() if fits(sheet)}
    if len(fitting) <= 1:
        return next(iter((fitting or sheets).values()))
    keys = set(map(name_key, names))
    if len(named := [name for name in fitting if name_key(name) in keys]) == 1:
        return fitting[named[0]]
    raise next(iter(fitting.values())).error(
        "The worksheets {names} could each contain the table. Enter the name of the worksheet to "
        "read.",
        set_options(**{option: None}),
        names=", ".join(map(repr, fitting)),
    )


def _delimiter_score(grid: Grid) -> int:
    """Count the rows that the delimiter splits. A comma counts less, as it may be in numbers."""
    count = 0
    try:
        for cells in islice(grid.rows(), _SAMPLE_ROWS):
            count += len(cells) > 1
    except csv.Error:
        pass  # the error is reported if this delimiter is selected
    return count * (1 if grid.delimiter == "," else 3)


def _lines_of(grid: Grid, file_name: str) -> list[Line]:
    lines, row, cell_count = [], 0, 0
    try:
        for row, cells in enumerate(grid.rows(), 1):
            texts = [_cell_text(cell) for cell in cells]
            for column in grid.struck_through.get(row, ()):
                if column < len(texts) and texts[column]:
                    texts[column] = STRUCK_THROUGH
            while texts and not texts[-1]:
                texts.pop()
            if texts:
                lines.append(Line(row, texts))
            if (cell_count := cell_count + len(texts)) > MAX_CELLS:
                reason = f"The table has over {MAX_CELLS:,} cells. Delete the unused columns."
                raise SheetError(file_name, reason)
    except csv.Error:
        reason = "The row cannot be split into cells. Check its quotation marks."
        raise SheetError(file_name, [Problem(reason, row + 1)]) from None
    return lines


def _cell_text(cell: str) -> str:
    if isinstance(cell, Formatted):
        quantity = cell.cell_format.quantity
        return FormattedNumber.of(quantity, cell.cell_format) if quantity else cell
    return cell if isinstance(cell, WorkbookNumber) else clean_text(cell)
