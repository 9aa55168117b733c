"""Cells and grids. Every cell is a string, whichever file format it came from."""

import unicodedata
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from typing import NamedTuple, Self

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
NOT_CALCULATED = "#NOT CALCULATED"
MERGED = "#MERGED"
STRUCK_THROUGH = "#STRIKETHROUGH"


class WorkbookNumber(str):
    """A cell that a workbook stores as a number, so that its point is always a decimal point.

    Any text from the cell's number format follows after a space, as in "55 °F".
    """

    __slots__ = ()

    # The text "35.129" may mean 35129, so a text and a number must never share a cache entry.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, WorkbookNumber) and str.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


class CellFormat(NamedTuple):
    """A cell's stored value, its number format, and the text that the spreadsheet displays."""

    value: float | date | time | timedelta
    layout: str  # the number format
    shown: str
    quantity: str | None = None  # for a number: all digits, and the unit from the number format


class Formatted(str):
    """A number or date that has a number format. `look` keeps both the value and the format."""

    cell_format: CellFormat

    @classmethod
    def of(cls, text: str, look: CellFormat) -> Self:
        """Return a cell with this text and format."""
        cell = cls(text)
        cell.cell_format = look
        return cell


class FormattedNumber(Formatted, WorkbookNumber):
    """A formatted cell in a numeric column."""


class Merge(NamedTuple):
    """A range of merged cells. Rows count from 1 and columns from 0, and both ends are included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Grid:
    """A file as rows of cells: one worksheet, or a text file split at one delimiter."""

    rows: Callable[[], Iterator[list[str]]]  # each call starts at the first row
    height: int
    delimiter: str | None = None
    encoding: str | None = None
    worksheet: str | None = None
    merges: tuple[Merge, ...] = ()
    hidden_rows: Set[int] = frozenset()
    hidden_columns: Set[int] = frozenset()
    struck_through: Mapping[int, Set[int]] = field(
        default_factory=dict
    )  # struck-through columns, by row


def column_letter(position: int) -> str:
    """Return the letter of a column: A for position 0, and AA for position 26."""
    return (column_letter(position // 26 - 1) if position >= 26 else "") + chr(
        ord("A") + position % 26
    )


def clean_text(cell: str) -> str:
    """Return a cell's text without invisible characters, repeated spaces or a formula guard."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    text = " ".join(cell.split())
    if text.startswith("'") and text.startswith(FORMULA_STARTS, 1):
        return text[1:]  # the apostrophe that keeps text from being a formula
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]  # ="007", which keeps a spreadsheet from dropping the zeros
    return text
