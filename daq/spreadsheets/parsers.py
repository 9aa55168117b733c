"""Reading one column's cells, by what its header, its other cells and the person have said."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache, partial
from itertools import islice
from typing import Any

from daq.lab import text
from daq.messages import set_options
from daq.spreadsheets.body import Row
from daq.spreadsheets.cells import MERGED, NOT_CALCULATED, STRUCK, Formatted, Grid, tidy
from daq.spreadsheets.columns import Kind
from daq.spreadsheets.dates import layout_in, orders_of, parse_date
from daq.spreadsheets.delimited import other_readings
from daq.spreadsheets.headings import Match
from daq.spreadsheets.numbers import MarkEvidence, split_quantity
from daq.spreadsheets.options import DateOrder, SheetOptions
from daq.spreadsheets.problems import BadCell
from daq.spreadsheets.units import Said, said_in

ROWS_SURVEYED = 2000

_PLAIN_QUANTITY = {
    mark: re.compile(rf"(-?[0-9]+{fraction}) ?((?:[A-DF-Za-df-z°][A-Za-z/]*3?)?)")
    for mark, fraction in ((".", r"(?:\.[0-9]+)?"), (",", "(?:,[0-9]+)?"), (None, ""))
}
_NO_VALUE = {
    NOT_CALCULATED: "its formula was never calculated. Open the file in a spreadsheet program, "
    "have it recalculate all, and save it.",
    MERGED: "one cell is merged over several rows, and would count in each. Give each row its own.",
    STRUCK: "this cell is struck through. Write the value that holds, or strike out the whole row.",
}
_ERROR = re.compile(r"#[A-Z/0_]{2,}[!?]|#N/A|#NV|Err:\d{3}").fullmatch
_DITTO = re.compile(
    r"""[-–— ]*(?:["'“”„’″〃»↑^]+|,,|//|do\.?|ditto|idem|same|(?:same )?as above)[-–— ]*""", re.I
).fullmatch


class Parsers:
    """Each parser is pure, so its results may be cached by cell. It gives None for an empty one."""

    def __init__(
        self,
        grid: Grid,
        matches: Mapping[str, Match],
        rows: Callable[[], Iterator[Row]],
        options: SheetOptions,
        guessed_encoding: bool,
    ) -> None:
        self._grid, self._matches, self._rows, self._options = grid, matches, rows, options
        self._guess = grid.encoding if guessed_encoding else None
        self._fully_surveyed: set[str] = set()
        self.date_orders = cache(self._date_orders)

    def of(self, column: str) -> Callable[[str], Any]:
        match self._matches[column].column.kind:
            case Kind.TEXT:
                return self._text
            case Kind.DATE:
                return cache(partial(self._date, column))
            case Kind.NUMBER:
                return partial(self._number, self._quantity(column, partial(self._unit, column)))
            case Kind.QUANTITY:
                return self._quantity(column, partial(self._unit, column))
            case Kind.DENSITY:
                return self._quantity(column, partial(self._said, column))

    def _text(self, cell: str) -> str | None:
        shown = _checked(cell.look.shown if isinstance(cell, Formatted) else cell)
        if isinstance(cell, Formatted) and _is_rounded(cell):
            raise BadCell(f"this shows {shown!r}, and holds more digits. Type the name as text.")
        if self._guess and (others := other_readings(shown, self._guess)):
            raise BadCell(
                "the file does not name its code page, and this reads {alternatives}. "
                "Enter the correct encoding.",
                set_options(encoding=None),
                alternatives=others,
            )
        return shown or None

    def _date(self, column: str, cell: str) -> date | None:
        if not _checked(cell):
            return None
        stated, told = layout_in(self._matches[column].text), self._options.date_order
        if stated and told and stated != told and not isinstance(cell, Formatted):
            raise BadCell(
                "its header says {in_header}, but the selected date order is {selected}.",
                in_header=stated,
                selected=told,
            )
        return parse_date(cell, self.date_orders(column))

    def _date_orders(self, column: str) -> list[DateOrder]:
        match = self._matches[column]
        if order := self._options.date_order or layout_in(match.text):
            return [order]
        return orders_of((cells[match.position] for _, cells, _ in self._rows()), text.today())

    def _quantity(self, column: str, meaning: Callable[[str], Any]) -> Callable[[str], Any]:
        # A column of whole numbers needs no mark, and its search would read the whole file.
        mark = cache(partial(self.decimal_mark, column))
        plain, unit_of = _PLAIN_QUANTITY[None].fullmatch, lru_cache(maxsize=100)(meaning)

        def parse(cell: str) -> tuple[str, Any] | None:
            nonlocal plain
            if parts := plain(cell):
                number, unit = parts.groups()
                return number.replace(",", "."), unit_of(unit)
            if not cell or not _checked(cell):
                return None
            plain = _PLAIN_QUANTITY[mark()].fullmatch
            number, unit = split_quantity(cell, mark())
            return number, unit_of(unit)

        return parse

    def _said(self, column: str, written: str) -> Said:
        match, own = self._matches[column], said_in(written)
        if own.contradicts(match.said):
            raise BadCell(f"this is {own}, but {match.source} says {match.said}. Make them agree.")
        return own | match.said

    def _unit(self, column: str, written: str) -> str:
        """One that is not understood is given as written, for the caller to refuse."""
        said = self._said(column, written)
        return written if said.unknown or said.has_basis else said.unit

    @staticmethod
    def _number(split: Callable[[str], tuple[str, str] | None], cell: str) -> Decimal | None:
        if (quantity := split(cell)) is None:
            return None
        number, unit = quantity
        if unit:
            raise BadCell(f"this should be a plain number, without {unit!r}.")
        return Decimal(number)

    def decimal_mark(self, column: str) -> str | None:
        """A column's mark, "." or ","; None if the file does not settle it."""
        if self._options.decimal_mark:
            return "." if self._options.decimal_mark == "point" else ","
        own = self._evidence[column]
        if not own.certain and column not in self._fully_surveyed:
            self._survey_further(column)
        others = (evidence for name, evidence in self._evidence.items() if name != column)
        return own.mark(others, self._grid.delimiter)

    @property
    def has_decimal_commas(self) -> bool:
        return self._options.decimal_mark == "comma" or any(
            "," in evidence.certain for evidence in self._evidence.values()
        )

    @cached_property
    def _evidence(self) -> dict[str, MarkEvidence]:
        found = {name: MarkEvidence() for name, m in self._matches.items() if m.column.numeric}
        rows = [cells for _, cells, fault in islice(self._rows(), ROWS_SURVEYED) if not fault]
        for name, evidence in found.items():
            for cell, times in Counter(
                cells[self._matches[name].position] for cells in rows
            ).items():
                evidence.add(cell, times)
        return found

    def _survey_further(self, column: str) -> None:
        self._fully_surveyed.add(column)
        evidence, at = self._evidence[column], self._matches[column].position
        for _, cells, fault in islice(self._rows(), ROWS_SURVEYED, None):
            evidence.add("" if fault else cells[at])
            if evidence.certain:
                return


def _is_rounded(cell: Formatted) -> bool:
    number = (cell.look.quantity or "").partition(" ")[0]
    held, shown = (re.sub(r"\D", "", each) for each in (number, cell.look.shown))
    return held.strip("0") not in shown


def _checked(cell: str) -> str:
    """The cell's text, unless it only stands for a value."""
    shown = tidy(cell)
    if shown in _NO_VALUE:
        raise BadCell(_NO_VALUE[shown])
    if _ERROR(shown):
        raise BadCell("this is a spreadsheet's error, and not a value. Mend its formula.")
    if _DITTO(shown):
        raise BadCell("this is a ditto mark. Write out what it stands for.")
    return shown
