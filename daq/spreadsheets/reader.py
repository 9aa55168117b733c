"""The one reader of people's sheets: CSV, TSV, xlsx, xls and ods.

    columns = [
        Column("product", aliases=("cargo",)),
        Column("volume", Kind.QUANTITY, required=False, units=("L", "m3")),
    ]
    sheet = read_sheet(path, columns, options)  # or Upload(name, content); nothing to close

A fault of the whole file raises SheetError. When the rows have been read, show the person
`sheet.notes` and `sheet.reading()`.

A small sheet, all or nothing:

    for record in sheet.records():  # the rows that could be read
        record.row, record["product"], record["volume"]  # 2, "toluene", ("35129.5", "L")
        sheet.complain(record, "volume", "this is more than the tank holds.")
    sheet.raise_problems()  # one SheetError with the reader's findings and yours

A large sheet, in flat memory:

    at, parse = sheet.positions["volume"], sheet.parsers.of("volume")
    for row, cells, fault in sheet.rows():  # cells: list[str], as long as sheet.header
        if fault: ...  # the cells are out of line with the header: compute nothing from them
        volume = parse(cells[at])  # None if empty; BadCell with the reason
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.spreadsheets import limits
from daq.spreadsheets.choosing import choose
from daq.spreadsheets.columns import Column, Kind, Labels
from daq.spreadsheets.delimited import text_grids
from daq.spreadsheets.header import Header
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.problems import BadCell, Problem, SheetError
from daq.spreadsheets.source import Upload, opener_of
from daq.spreadsheets.table import Setting, Table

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

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, slots=True)
class Record:
    """A row, parsed. An empty cell or an absent column is None."""

    row: int
    values: dict[str, Any]
    cells: list[str]

    def __getitem__(self, column: str) -> Any:
        return self.values[column]


class Sheet(Table):
    """A table, with what is wrong with its rows."""

    def __init__(
        self, name: str, header: Header, labels: Labels, options: SheetOptions, setting: Setting
    ) -> None:
        super().__init__(name, header, labels, options, setting)
        self.problems: list[Problem] = []
        self.faulty: dict[int, Record] = {}  # by row, with what could be read of each

    def records(self) -> Iterator[Record]:
        """The rows whose every cell could be read. The others' findings go to `problems`."""
        parsers = [(name, at, self.parsers.of(name)) for name, at in self.positions.items()]
        needed = {c.name for c in self.columns if c.required and not (c.may_be_empty or c.unless)}
        names = [column.name for column in self.columns]
        for row, cells, fault in self.rows():
            record = Record(row, dict.fromkeys(names), cells)
            if fault:
                self.complain(record, None, fault)
                continue
            for name, at, parse in parsers:
                try:
                    record.values[name] = parse(cells[at])
                except BadCell as error:
                    self.complain(record, name, str(error))
                else:
                    if record[name] is None and name in needed:
                        self.complain(record, name, "this is empty. Fill it in.")
            if row not in self.faulty:
                yield record

    def complain(self, record: Record, column: str | None, reason: str) -> None:
        """Note a problem with one of a record's cells, or with all of it."""
        self.faulty[record.row] = record
        if column in self.positions:
            at = self.positions[column]
            value = str(record.cells[at])
            self.problems.append(Problem(reason, record.row, self.header[at], value))
        else:
            self.problems.append(Problem(reason, record.row, column))

    def checking(self, record: Record, column: str | None) -> "_Checking":
        """Turn a refusal within the block into a problem with this cell, and carry on."""
        return _Checking(self, record, column)

    def raise_problems(self) -> None:
        """What was left out may be their cause, so it is told with them."""
        if self.problems:
            raise SheetError(self.name, self.problems, self.notes, self.reading())


class _Checking(NamedTuple):
    sheet: Sheet
    record: Record
    column: str | None

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if is_refusal := isinstance(error, Refused | OutsideMethod):
            self.sheet.complain(self.record, self.column, str(error))
        return is_refusal


def read_sheet(
    source: Path | Upload,
    columns: Sequence[Column],
    options: SheetOptions | None = None,
    results: Sequence[str] = (),
) -> Sheet:
    """Find the table in a file, whose kind is told from its content and not from its name.

    `results` are the headers that an earlier conversion added at its end. They are dropped.
    """
    options, opener, labels = options or SheetOptions(), opener_of(source), Labels(columns)
    known = [column.name for column in columns]
    for name in {*options.columns, *options.units}.difference(known):
        raise Refused(f"This sheet has no {name!r} to read. It has {', '.join(known)}.")
    others: dict[str, str] = {}
    with opener() as file:
        if file.read(4) in _WORKBOOK_STARTS:
            from daq.spreadsheets.workbooks.opening import workbook_grids

            (grids, others), guessed = workbook_grids(source.name, file, options.worksheet), False
        else:
            grids, guessed = text_grids(source.name, opener, options.encoding)
    header, near = choose(source.name, grids, labels, options)
    if len(header.stacks) * header.grid.height > limits.TABLE_CELLS:
        raise SheetError(
            source.name,
            f"the table has over {limits.TABLE_CELLS:,} cells (rows times columns), which is the "
            "limit. Delete the unused columns, or split the file.",
        )
    for grid in grids:
        if grid.worksheet not in (None, header.grid.worksheet):
            others[grid.worksheet or ""] = "no such table" if grid.height else "empty"
    return Sheet(source.name, header, labels, options, Setting(others, near, guessed, results))
