"""Read a table from a CSV, TSV, xlsx, xls or ods file.

    columns = [
        Column("product", aliases=("cargo",)),
        Column("volume", Kind.QUANTITY, required=False, units=("L", "m3")),
    ]
    sheet = read_sheet(path, columns, options)  # or Upload(name, content); nothing to close

A problem with the whole file raises SheetError. After reading the rows, show the user
`sheet.notes` and `sheet.reading()`.

For a small file that must be valid as a whole:

    for record in sheet.records():  # the rows that could be read
        record.row, record["product"], record["volume"]  # 2, "toluene", ("35129.5", "L")
        sheet.complain(record, "volume", "The volume exceeds the tank's capacity.")
    sheet.raise_problems()  # one SheetError with the reader's problems and yours

For a large file, in constant memory:

    position, parse = sheet.positions["volume"], sheet.parsers.of("volume")
    for row, cells, fault in sheet.rows():  # cells: list[str], as long as sheet.header
        if fault: ...  # the cells are out of line with the header: compute nothing from them
        volume = parse(cells[position])  # None if empty; BadCell with the reason
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from daq.lab.errors import Refused
from daq.messages import Message
from daq.methods.errors import OutsideMethod
from daq.spreadsheets import limits
from daq.spreadsheets.columns import Column, ColumnMatcher, Kind
from daq.spreadsheets.grids import open_grids
from daq.spreadsheets.header import Header
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.problems import BadCell, Problem, SheetError
from daq.spreadsheets.selection import select_header
from daq.spreadsheets.source import Upload
from daq.spreadsheets.table import FileDetails, Table

__all__ = [
    "BadCell",
    "Column",
    "Kind",
    "Problem",
    "Record",
    "Sheet",
    "SheetError",
    "SheetOptions",
    "Upload",
    "read_sheet",
]


@dataclass(frozen=True, slots=True)
class Record:
    """A parsed row. The value of an empty cell or an absent column is None."""

    row: int
    values: dict[str, Any]
    cells: list[str]

    def __getitem__(self, column: str) -> Any:
        return self.values[column]


class Sheet(Table):
    """A table that collects the problems in its rows."""

    def __init__(
        self,
        name: str,
        header: Header,
        matcher: ColumnMatcher,
        options: SheetOptions,
        details: FileDetails,
    ) -> None:
        super().__init__(name, header, matcher, options, details)
        self.problems: list[Problem] = []
        self.faulty: dict[int, Record] = {}  # by row number, with the values that could be read

    def records(self) -> Iterator[Record]:
        """Yield the rows in which every cell is valid, and collect the other rows' problems."""
        parsers = [
            (name, position, self.parsers.parser_for(name))
            for name, position in self.positions.items()
        ]
        needed = {
            wanted.name
            for wanted in self.columns
            if wanted.required and not (wanted.may_be_empty or wanted.unless)
        }
        names = [column.name for column in self.columns]
        for row, cells, fault in self.rows():
            record = Record(row, dict.fromkeys(names), cells)
            if fault:
                self.add_problem(record, None, fault)
                continue
            for name, position, parse in parsers:
                try:
                    record.values[name] = parse(cells[position])
                except BadCell as error:
                    self.add_problem(record, name, str(error))
                else:
                    if record[name] is None and name in needed:
                        self.add_problem(record, name, "The cell is empty. Enter a value.")
            if row not in self.faulty:
                yield record

    def add_problem(self, record: Record, column: str | None, reason: str) -> None:
        """Add a problem with one cell of a record, or with the whole row if `column` is None."""
        self.faulty[record.row] = record
        if column in self.positions:
            position = self.positions[column]
            value = str(record.cells[position])
            self.problems.append(Problem(reason, record.row, self.header[position], value))
        else:
            self.problems.append(Problem(reason, record.row, column))

    def checking(self, record: Record, column: str | None) -> "_ProblemCollector":
        """Return a context manager that catches a rejection and adds it as a cell's problem."""
        return _ProblemCollector(self, record, column)

    def raise_problems(self) -> None:
        """Raise SheetError if there are problems. It includes the notes, which may explain them."""
        if self.problems:
            raise SheetError(self.name, self.problems, self.notes, self.reading())


class _ProblemCollector(NamedTuple):
    sheet: Sheet
    record: Record
    column: str | None

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if is_expected := isinstance(error, Refused | OutsideMethod):
            self.sheet.add_problem(self.record, self.column, str(error))
        return is_expected


def read_sheet(
    source: Path | Upload,
    columns: Sequence[Column],
    options: SheetOptions | None = None,
    results: Sequence[str] = (),
) -> Sheet:
    """Find the table in a file. The format is detected from the content, not from the name.

    `results` are the headers of trailing columns that an earlier conversion added. Those columns
    are dropped.
    """
    options, matcher = options or SheetOptions(), ColumnMatcher(columns)
    known = [column.name for column in columns]
    for name in {*options.columns, *options.units}.difference(known):
        raise Refused(
            "{name!r} is not a column of this type of spreadsheet. Use one of these names: "
            "{known}.",
            name=name,
            known=", ".join(known),
        )
    grids, unread_worksheets, is_encoding_guessed = open_grids(source, options)
    header, near_matches = select_header(source.name, grids, matcher, options)
    if len(header.headings_by_column) * header.grid.height > limits.TABLE_CELLS:
        raise SheetError(
            source.name,
            Message(
                "The table has over {limit:,} cells (rows times columns), which is the limit. "
                "Delete the unused columns, or split the file.",
                limit=limits.TABLE_CELLS,
            ),
        )
    for grid in grids:
        if grid.worksheet not in (None, header.grid.worksheet):
            unread_worksheets[grid.worksheet or ""] = "no such table" if grid.height else "empty"
    return Sheet(
        source.name,
        header,
        matcher,
        options,
        FileDetails(unread_worksheets, near_matches, is_encoding_guessed, results),
    )
