"""Cells are text, whatever kind of file they came from."""

import unicodedata
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from typing import NamedTuple, Self

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
NOT_CALCULATED = "#NOT CALCULATED"
MERGED = "#MERGED"
STRUCK = "#STRUCK OUT"


class WorkbookNumber(str):
    """A cell that a workbook holds as a number: its point is a decimal point for certain.

    After a space comes whatever its number format shows with it: "55 °F".
    """

    __slots__ = ()

    # The text "35.129" may mean 35129, so the two must never share a place in a cache.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, WorkbookNumber) and str.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


class Look(NamedTuple):
    value: float | date | time | timedelta
    layout: str  # its number format
    shown: str
    quantity: str | None = None  # of a number: every digit, and the format's unit


class Formatted(str):
    """A number or a date under a number format, as text that loses nothing of either."""

    look: Look

    @classmethod
    def of(cls, text: str, look: Look) -> Self:
        cell = cls(text)
        cell.look = look
        return cell


class FormattedNumber(Formatted, WorkbookNumber):
    """Such a cell, in a column of numbers."""


class Merge(NamedTuple):
    """Rows count from 1 and columns from 0, both ends included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a worksheet, or text cut at one delimiter."""

    rows: Callable[[], Iterator[list[str]]]  # from the top, each time it is called
    height: int
    delimiter: str | None = None
    encoding: str | None = None
    worksheet: str | None = None
    merges: tuple[Merge, ...] = ()
    hidden_rows: Set[int] = frozenset()
    hidden_columns: Set[int] = frozenset()
    struck: Mapping[int, Set[int]] = field(default_factory=dict)  # each row's columns


def letter(position: int) -> str:
    """A column, as a spreadsheet names it."""
    return (letter(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def tidy(cell: str) -> str:
    """A cell as a person sees it: no invisible characters, and single plain spaces."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    text = " ".join(cell.split())
    if text.startswith("'") and text.startswith(FORMULA_STARTS, 1):
        return text[1:]  # the apostrophe that keeps text from being a formula
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]  # ="007", which keeps a spreadsheet from dropping the zeros
    return text
