"""The one reader of people's sheets: CSV, TSV, xlsx, xls and ods.

    columns = [
        Column("product", aliases=("cargo",)),
        Column("volume", Kind.QUANTITY, required=False, units=("L", "m3")),
    ]
    sheet = read_sheet(path, columns, options)  # or Upload(name, content); nothing to close

A fault of the whole file raises SheetError. Show `sheet.notes` to the person.

A small sheet, all or nothing:

    for record in sheet.records():  # the rows that could be read
        record.row, record["product"], record["volume"]  # 2, "toluene", ("35129.5", "L")
        sheet.complain(record, "volume", "this is more than the tank holds.")
    sheet.raise_problems()  # one SheetError with the reader's findings and yours

A large sheet, in flat memory if it is CSV:

    at, parse = sheet.positions["volume"], sheet.parser("volume")
    for row, cells, fault in sheet.rows():  # cells: list[str], as long as sheet.header
        if fault: ...  # the cells are out of line with the header: compute nothing from them
        volume = parse(cells[at])  # None if empty; BadCell with the reason

Parsers are pure, so their results may be cached by cell. `Kind` says what each returns. A
quantity's unit is the cell's own as written, or else the header's, or else "".
"""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any

from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.sheets import limits
from daq.sheets.cells import tidy
from daq.sheets.columns import Column, Kind, unit_named
from daq.sheets.dates import order_of, parse_date
from daq.sheets.delimited import text_grids
from daq.sheets.header import Header, find_header
from daq.sheets.numbers import MarkEvidence, split_quantity
from daq.sheets.options import SheetOptions
from daq.sheets.problems import BadCell, Problem, SheetError
from daq.sheets.source import Upload, opener_of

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
_ROWS_ALWAYS_SURVEYED = 2000
_PLAIN_QUANTITY = {
    mark: re.compile(rf"(-?[0-9]+{fraction}) ?((?:[A-DF-Za-df-z°][A-Za-z/]*3?)?)")
    for mark, fraction in ((".", r"(?:\.[0-9]+)?"), (",", "(?:,[0-9]+)?"), (None, ""))
}


@dataclass(frozen=True, slots=True)
class Record:
    """A row, parsed. An empty cell or an absent column is None."""

    row: int
    values: dict[str, Any]
    cells: list[str]

    def __getitem__(self, column: str) -> Any:
        return self.values[column]


class Sheet:
    """A table whose header has been found. `positions` has only the columns that are there."""

    def __init__(
        self,
        name: str,
        header: Header,
        columns: Sequence[Column],
        options: SheetOptions,
        notes: list[str],
    ) -> None:
        self.name = name
        self.notes = notes
        self.worksheet = header.grid.worksheet
        self.header = header.cells
        self.expected_rows = max(header.grid.height - header.last_row, 0)  # for a progress bar
        self.positions = {name: found[0].position for name, found in header.matches.items()}
        self.units = {name: found[0].unit for name, found in header.matches.items()}
        self.problems: list[Problem] = []
        self.faulty: dict[int, Record] = {}  # by row, with what could be read of each
        self._grid = header.grid
        self._rows_above = header.last_row
        self._columns = {column.name: column for column in columns}
        self._options = options
        self._fully_surveyed: set[str] = set()

    def rows(self) -> Iterator[tuple[int, list[str], str | None]]:
        """Each row's number, its cells, and its fault if it has one. Empty rows are left out."""
        header, width, row = self.header, len(self.header), self._rows_above
        try:
            below = islice(self._grid.rows(), self._rows_above, None)
            for row, cells in enumerate(below, self._rows_above + 1):
                if len(cells) == width and cells[0].strip() and cells != header:
                    yield row, cells, None
                elif tidy("".join(cells)).strip("\x1a") and cells != header:
                    yield row, (cells + [""] * width)[:width], self._overflow(cells)
        except csv.Error as error:
            reason = (
                f"a cell has over {limits.CELL_CHARACTERS:,} characters, or a quote is left open."
                if "limit" in str(error)
                else "a quotation mark is left open or out of place. Close it, or remove it."
            )
            raise SheetError(self.name, [*self.problems, Problem(reason, row + 1)]) from None

    def records(self) -> Iterator[Record]:
        """The rows whose every cell could be read. The others' findings go to `problems`."""
        parsers = [(name, at, self.parser(name)) for name, at in self.positions.items()]
        needed = {c.name for c in self._columns.values() if c.required and not c.may_be_empty}
        for row, cells, fault in self.rows():
            record = Record(row, dict.fromkeys(self._columns), cells)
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

    @contextmanager
    def checking(self, record: Record, column: str | None) -> Iterator[None]:
        """Turn a refusal within the block into a problem with this cell, and carry on."""
        try:
            yield
        except (Refused, OutsideMethod) as error:
            self.complain(record, column, str(error))

    def raise_problems(self) -> None:
        if self.problems:
            raise SheetError(self.name, self.problems)

    def parser(self, column: str) -> Callable[[str], Any]:
        """The function that reads the cells of a column that is in `positions`."""
        match self._columns[column].kind:
            case Kind.TEXT:
                return lambda cell: tidy(cell) or None
            case Kind.QUANTITY:
                return self._quantity_parser(column)
            case Kind.NUMBER:
                return partial(self._number, column, self._quantity_parser(column))
            case Kind.DATE:
                at = self.positions[column]
                cells = (cells[at] for _, cells, _ in self.rows())
                order = self._options.date_order or order_of(self.header[at], cells)
                return cache(lambda cell: parse_date(cell, order) if tidy(cell) else None)

    def decimal_mark(self, column: str) -> str | None:
        """A column's mark, "." or ","; None if the file does not settle it.

        Where it is ".", a cell of ASCII digits and at most one point means what float() says.
        """
        if self._options.decimal_mark:
            return "." if self._options.decimal_mark == "point" else ","
        own = self._evidence[column]
        if not own.certain and column not in self._fully_surveyed:
            self._survey_further(column)
        others = (evidence for name, evidence in self._evidence.items() if name != column)
        return own.mark(others, self._grid.delimiter)

    @cached_property
    def _evidence(self) -> dict[str, MarkEvidence]:
        found = {name: MarkEvidence() for name in self.positions if self._columns[name].numeric}
        for _, cells, fault in islice(self.rows(), _ROWS_ALWAYS_SURVEYED):
            for name, evidence in found.items():
                evidence.add("" if fault else cells[self.positions[name]])
        return found

    def _survey_further(self, column: str) -> None:
        self._fully_surveyed.add(column)
        evidence, at = self._evidence[column], self.positions[column]
        for _, cells, fault in islice(self.rows(), _ROWS_ALWAYS_SURVEYED, None):
            evidence.add("" if fault else cells[at])
            if evidence.certain:
                return

    def _quantity_parser(self, column: str) -> Callable[[str], tuple[str, str] | None]:
        header_unit = self.units[column]
        # A column of whole numbers needs no mark, and its search would read the whole file.
        mark = cache(partial(self.decimal_mark, column))
        plain = _PLAIN_QUANTITY[None].fullmatch

        def parse(cell: str) -> tuple[str, str] | None:
            nonlocal plain
            if parts := plain(cell):
                number, unit = parts.groups()
                return number.replace(",", "."), unit or header_unit
            if not cell or not tidy(cell):
                return None
            plain = _PLAIN_QUANTITY[mark()].fullmatch
            number, unit = split_quantity(cell, mark())
            return number, unit or header_unit

        return parse

    def _number(
        self, column: str, split: Callable[[str], tuple[str, str] | None], cell: str
    ) -> Decimal | None:
        if (quantity := split(cell)) is None:
            return None
        number, unit = quantity
        if unit and (unit_named(unit) or unit) != self.units[column]:
            raise BadCell(f"this should be a plain number, without {unit!r}.")
        return Decimal(number)

    def _overflow(self, cells: list[str]) -> str | None:
        width = len(self.header)
        # An unquoted 35,129 moves the cells after it along, and the last of them may be empty.
        moved = len(cells) > width and self._grid.delimiter == "," and len(cells) > self._narrowest
        if moved or tidy("".join(cells[width:])):
            return (
                f"this row has {len(cells)} cells and the header has {width}. "
                f"Put quotes round any value that has {self._grid.delimiter!r} in it."
            )
        return None

    @cached_property
    def _narrowest(self) -> int:
        """The width of the rows, where a program ended every one with a spare delimiter."""
        top = islice(self._grid.rows(), self._rows_above, self._rows_above + 20)
        widths = [len(cells) for cells in top if any(cells)]
        return min(widths) if len(widths) > 1 else 0


def read_sheet(
    source: Path | Upload, columns: Sequence[Column], options: SheetOptions | None = None
) -> Sheet:
    """Find the table in a file. Its kind is told from its content, not from its name."""
    options = options or SheetOptions()
    opener = opener_of(source)
    with opener() as file:
        if file.read(4) in _WORKBOOK_STARTS:
            from daq.sheets.workbook import workbook_grids

            grids, notes = workbook_grids(source.name, file, options.worksheet), list[str]()
        else:
            grids, notes = text_grids(source.name, opener, options.encoding)
    return Sheet(source.name, find_header(source.name, grids, columns), columns, options, notes)
