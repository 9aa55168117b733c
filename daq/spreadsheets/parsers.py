"""Parse the cells of each column, according to its header, its other cells and the options."""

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
from daq.spreadsheets.cells import (
    MERGED,
    NOT_CALCULATED,
    STRUCK_THROUGH,
    Formatted,
    Grid,
    clean_text,
)
from daq.spreadsheets.columns import Kind
from daq.spreadsheets.dates import date_order_in, parse_date, possible_date_orders
from daq.spreadsheets.delimited import alternative_decodings
from daq.spreadsheets.headings import ColumnMatch
from daq.spreadsheets.numbers import DecimalMarkEvidence, possible_numbers, split_quantity
from daq.spreadsheets.options import DateOrder, SheetOptions
from daq.spreadsheets.problems import BadCell
from daq.spreadsheets.units import UnitAnnotation, parse_annotation

SAMPLE_ROWS = 2000
NIL_TEXTS = ("-", "nil", "none")

_PLAIN_QUANTITY = {
    mark: re.compile(rf"(-?[0-9]+{fraction}) ?((?:[A-DF-Za-df-z°][A-Za-z/]*3?)?)")
    for mark, fraction in ((".", r"(?:\.[0-9]+)?"), (",", "(?:,[0-9]+)?"), (None, ""))
}
_PLACEHOLDER_MESSAGES = {
    NOT_CALCULATED: (
        "The formula has never been calculated. Open the file in a spreadsheet program, "
        "recalculate all formulas, and save the file."
    ),
    MERGED: (
        "The cell is merged over several rows, so its value would be counted in each row. "
        "Unmerge the cell, and enter a value in each row."
    ),
    STRUCK_THROUGH: (
        "The cell is struck through. Enter the correct value, or strike through the whole row."
    ),
}
# The only unit at the end of a header. A number under "ft/in" could mean either unit.
_LENGTH_UNIT = re.compile(
    r"(?i)^(?:(?!ft|feet).)*?[\s_(\[,](mm|cm|m|met(?:re|er)s|ft|feet|in|inch(?:es)?)[)\]]?$"
)
_IS_FORMULA_ERROR = re.compile(r"#[A-Z/0_]{2,}[!?]|#N/A|#NV|Err:\d{3}").fullmatch
_IS_DITTO = re.compile(
    r"""[-–— ]*(?:["'“”„’″〃»↑^]+|,,|//|do\.?|ditto|idem|same|(?:same )?as above)[-–— ]*""", re.I
).fullmatch


class CellParsers:
    """Creates the parser of each column."""

    def __init__(
        self,
        grid: Grid,
        matches: Mapping[str, ColumnMatch],
        rows: Callable[[], Iterator[Row]],
        options: SheetOptions,
        is_encoding_guessed: bool,
    ) -> None:
        self._grid, self._matches, self._rows, self._options = grid, matches, rows, options
        self._guessed_encoding = grid.encoding if is_encoding_guessed else None
        self._fully_sampled: set[str] = set()
        self.date_orders = cache(self._date_orders)

    def parser_for(self, column: str) -> Callable[[str], Any]:
        """Return a column's parser, which returns None for an empty cell and raises BadCell.

        A parser is a pure function, so its results may be cached by cell.
        """
        match self._matches[column].column.kind:
            case Kind.TEXT:
                return self._text
            case Kind.DATE:
                return cache(partial(self._date, column))
            case Kind.LENGTH:
                return partial(self._length, column)
            case Kind.NUMBER:
                return partial(self._number, self._quantity(column, partial(self._unit, column)))
            case Kind.QUANTITY:
                parse = self._quantity(column, partial(self._unit, column))
                return partial(_require_unit, parse) if self._matches[column].qualifier else parse
            case Kind.DENSITY:
                return self._quantity(column, partial(self._annotation, column))

    def _text(self, cell: str) -> str | None:
        shown = _checked_text(cell.cell_format.shown if isinstance(cell, Formatted) else cell)
        if isinstance(cell, Formatted) and _is_rounded(cell):
            raise BadCell(
                "The cell displays {shown!r}, but stores a number with more digits, so the "
                "intended name is not clear. Format the cell as text, and enter the name again.",
                shown=shown,
            )
        if self._guessed_encoding and (
            others := alternative_decodings(shown, self._guessed_encoding)
        ):
            raise BadCell(
                "The file does not state its encoding (character set), so this text could be "
                "{alternatives}. Enter the encoding that shows the text correctly.",
                set_options(encoding=None),
                alternatives=others,
            )
        return shown or None

    def _length(self, column: str, cell: str) -> str | None:
        shown = _checked_text(cell)
        if shown.casefold() in ("", *NIL_TEXTS):
            return None
        numbers, unit = possible_numbers(cell)
        if not numbers or re.search(r"\d", unit):
            return shown  # feet and inches, which the caller parses
        number, unit = split_quantity(cell, self.decimal_mark(column))
        in_header = _LENGTH_UNIT.search(self._matches[column].text)
        return f"{number} {unit or (in_header[1] if in_header else '')}".strip()

    def _date(self, column: str, cell: str) -> date | None:
        if not _checked_text(cell):
            return None
        header_order, selected_order = (
            date_order_in(self._matches[column].text),
            self._options.date_order,
        )
        if (
            header_order
            and selected_order
            and header_order != selected_order
            and not isinstance(cell, Formatted)
        ):
            raise BadCell(
                "The header states the date order {in_header}, but the selected date order is "
                "{selected}. Correct one of them.",
                in_header=header_order,
                selected=selected_order,
            )
        return parse_date(cell, self.date_orders(column))

    def _date_orders(self, column: str) -> list[DateOrder]:
        match = self._matches[column]
        if order := self._options.date_order or date_order_in(match.text):
            return [order]
        return possible_date_orders(
            (cells[match.position] for _, cells, _ in self._rows()), text.today()
        )

    def _quantity(self, column: str, parse_unit: Callable[[str], Any]) -> Callable[[str], Any]:
        # A column of whole numbers needs no mark, and its search would read the whole file.
        mark = cache(partial(self.decimal_mark, column))
        plain, unit_of = _PLAIN_QUANTITY[None].fullmatch, lru_cache(maxsize=100)(parse_unit)
        empty_texts = ("", *NIL_TEXTS) if self._matches[column].column.may_be_nil else ("",)

        def parse(cell: str) -> tuple[str, Any] | None:
            nonlocal plain
            if parts := plain(cell):
                number, unit = parts.groups()
                return number.replace(",", "."), unit_of(unit)
            if not cell or _checked_text(cell).casefold() in empty_texts:
                return None
            plain = _PLAIN_QUANTITY[mark()].fullmatch
            number, unit = split_quantity(cell, mark())
            return number, unit_of(unit)

        return parse

    def _annotation(self, column: str, unit_text: str) -> UnitAnnotation:
        match, in_cell = self._matches[column], parse_annotation(unit_text)
        if in_cell.contradicts(match.annotation):
            raise BadCell(
                "The cell states {stated}, but {source} states {other}. Correct one of the two, "
                "so that they agree.",
                stated=in_cell,
                source=match.source,
                other=match.annotation,
            )
        return in_cell | match.annotation

    def _unit(self, column: str, unit_text: str) -> str:
        """Return a cell's unit. An unknown unit is returned unchanged, for the caller to reject."""
        annotation = self._annotation(column, unit_text)
        return unit_text if annotation.unknown or annotation.has_basis else annotation.unit

    @staticmethod
    def _number(split: Callable[[str], tuple[str, str] | None], cell: str) -> Decimal | None:
        if (quantity := split(cell)) is None:
            return None
        number, unit = quantity
        if unit:
            raise BadCell("The value must be a number without a unit. Remove {unit!r}.", unit=unit)
        return Decimal(number)

    def decimal_mark(self, column: str) -> str | None:
        """Return a column's decimal mark, "." or ",", or None if it is ambiguous."""
        if self._options.decimal_mark:
            return "." if self._options.decimal_mark == "point" else ","
        column_evidence = self._evidence[column]
        if not column_evidence.certain and column not in self._fully_sampled:
            self._sample_remaining_rows(column)
        others = (evidence for name, evidence in self._evidence.items() if name != column)
        return column_evidence.mark(others, self._grid.delimiter)

    @property
    def has_decimal_commas(self) -> bool:
        """Whether any column is known to use a decimal comma."""
        return self._options.decimal_mark == "comma" or any(
            "," in evidence.certain for evidence in self._evidence.values()
        )

    @cached_property
    def _evidence(self) -> dict[str, DecimalMarkEvidence]:
        by_column = {
            name: DecimalMarkEvidence()
            for name, match in self._matches.items()
            if match.column.numeric or match.column.kind is Kind.LENGTH
        }
        rows = [cells for _, cells, fault in islice(self._rows(), SAMPLE_ROWS) if not fault]
        for name, evidence in by_column.items():
            for cell, times in Counter(
                cells[self._matches[name].position] for cells in rows
            ).items():
                evidence.add(cell, times)
        return by_column

    def _sample_remaining_rows(self, column: str) -> None:
        self._fully_sampled.add(column)
        evidence, position = self._evidence[column], self._matches[column].position
        for _, cells, fault in islice(self._rows(), SAMPLE_ROWS, None):
            evidence.add("" if fault else cells[position])
            if evidence.certain:
                return


def _require_unit(
    parse: Callable[[str], tuple[str, str] | None], cell: str
) -> tuple[str, str] | None:
    """Parse a cell under a header such as "Free water, corrected", which is often a level."""
    entry = parse(cell)
    if entry and not entry[1] and Decimal(entry[0]):
        raise BadCell(
            "The value has no unit, and could be a liquid level or a volume. If the column holds "
            "volumes, add the unit to its header. Otherwise, select the column of volumes."
        )
    return entry


def _is_rounded(cell: Formatted) -> bool:
    number = (cell.cell_format.quantity or "").partition(" ")[0]
    stored, shown = (re.sub(r"\D", "", digits) for digits in (number, cell.cell_format.shown))
    return stored.strip("0") not in shown


def _checked_text(cell: str) -> str:
    """Return a cell's text. Raise BadCell for a placeholder, a formula error or a ditto mark."""
    shown = clean_text(cell)
    if shown in _PLACEHOLDER_MESSAGES:
        raise BadCell(_PLACEHOLDER_MESSAGES[shown])
    if _IS_FORMULA_ERROR(shown):
        raise BadCell("The cell contains a formula error instead of a value. Correct the formula.")
    if _IS_DITTO(shown):
        raise BadCell(
            "The cell contains a ditto mark (a sign for “same as above”). Replace the mark with "
            "the value."
        )
    return shown
