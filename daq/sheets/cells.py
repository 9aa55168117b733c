"""Cells are text, whatever kind of file they came from."""

import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class WorkbookNumber(str):
    """A cell that a workbook holds as a number: its point is a decimal point for certain."""

    __slots__ = ()

    # The text "35.129" may mean 35129, so the two must never share a place in a cache.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, WorkbookNumber) and str.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a worksheet, or text cut at one delimiter."""

    rows: Callable[[], Iterator[list[str]]]  # from the top, each time it is called
    height: int
    delimiter: str | None = None
    worksheet: str | None = None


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
