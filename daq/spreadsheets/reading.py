"""How a sheet was read, for programs and for people."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from typing_extensions import TypedDict

_RANGES_NAMED = 8


class ColumnRead(TypedDict):
    """`column` is its letter. A value that was given once for all rows has none."""

    meaning: str
    column: str | None
    header: str
    unit: str | None


class ColumnLeftOut(TypedDict):
    column: str
    header: str


class RowsLeftOut(TypedDict):
    why: str
    rows: list[int]


class WorksheetLeftOut(TypedDict):
    worksheet: str
    why: str


class Reading(TypedDict):
    file: str
    worksheet: str | None
    encoding: str | None
    delimiter: str | None
    header_rows: list[int]
    columns: list[ColumnRead]
    assumed: list[str]
    rows_left_out: list[RowsLeftOut]
    columns_left_out: list[ColumnLeftOut]
    worksheets_left_out: list[WorksheetLeftOut]


def rows_in_words(rows: Sequence[int]) -> str:
    """As in "rows 3, 7-9"."""
    runs = (
        [row for _, row in run]
        for _, run in groupby(enumerate(sorted(rows)), lambda pair: pair[1] - pair[0])
    )
    ranges = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    more = ", and more" * (len(ranges) > _RANGES_NAMED)
    return f"row{'s' * (len(rows) > 1)} {', '.join(ranges[:_RANGES_NAMED])}{more}"


def source_in_words(reading: Reading) -> str:
    where = f"worksheet {reading['worksheet']!r}"
    if reading["worksheet"] is None:
        where = f"{reading['encoding']} text, cut at {reading['delimiter']!r}"
    return f"{reading['file']}: {where}, with its header in {rows_in_words(reading['header_rows'])}"


def left_out_in_words(reading: Reading) -> Iterator[str]:
    for rows in reading["rows_left_out"]:
        yield f"{rows_in_words(rows['rows'])} ({rows['why']})"
    for column in reading["columns_left_out"]:
        yield f"column {column['column']} {column['header']!r}"
    for other in reading["worksheets_left_out"]:
        yield f"worksheet {other['worksheet']!r} ({other['why']})"


def in_words(reading: Reading) -> Iterator[str]:
    yield f"Read {source_in_words(reading)}."
    for each in reading["columns"]:
        unit = f", as {each['unit']}" if each["unit"] else ""
        yield f"  {each['meaning']:<14} {each['column'] or ' '} {each['header']!r}{unit}"
    yield from (f"  Assumed: {each}" for each in reading["assumed"])
    if left_out := "; ".join(left_out_in_words(reading)):
        yield f"  Not read: {left_out}."
