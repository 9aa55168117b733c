"""A summary of how a spreadsheet was read, as JSON and as text."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from typing_extensions import TypedDict

_MAX_RANGES_SHOWN = 8
# The text for a value of `why`, where it differs from the value that scripts read.
_REASON_LABELS = {
    "a total": "total",
    "a line of text": "text, not data",
    "the header again": "repeated header",
    "no such table": "required columns not found",
    "not asked for": "not selected",
}


class ColumnRead(TypedDict):
    """A column that was read. `column` is its letter, or None if one value applies to all rows."""

    meaning: str
    column: str | None
    header: str
    unit: str | None


class ExcludedColumn(TypedDict):
    """A column that was not read."""

    column: str
    header: str


class ExcludedRows(TypedDict):
    """Rows that were not read, for one reason."""

    why: str
    rows: list[int]


class ExcludedWorksheet(TypedDict):
    """A worksheet that was not read, and the reason."""

    worksheet: str
    why: str


class ReadingSummary(TypedDict):
    """How a spreadsheet was read: the columns used, the assumptions, and what was not read."""

    file: str
    worksheet: str | None
    encoding: str | None
    delimiter: str | None
    header_rows: list[int]
    columns: list[ColumnRead]
    assumed: list[str]
    rows_left_out: list[ExcludedRows]
    columns_left_out: list[ExcludedColumn]
    worksheets_left_out: list[ExcludedWorksheet]


def describe_rows(rows: Sequence[int]) -> str:
    """Return row numbers as text, such as "rows 3, 7-9"."""
    runs = (
        [row for _, row in run]
        for _, run in groupby(enumerate(sorted(rows)), lambda pair: pair[1] - pair[0])
    )
    ranges = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    more = ", and more" * (len(ranges) > _MAX_RANGES_SHOWN)
    return f"row{'s' * (len(rows) > 1)} {', '.join(ranges[:_MAX_RANGES_SHOWN])}{more}"


def describe_excluded_rows(rows: Sequence[int], why: str) -> str:
    """Return row numbers with the reason that they were not read."""
    return f"{describe_rows(rows)} ({_REASON_LABELS.get(why, why)})"


def describe_source(reading: ReadingSummary) -> str:
    """Return the file's name, its worksheet or text format, and its header rows."""
    where = f"worksheet {reading['worksheet']!r}"
    if reading["worksheet"] is None:
        where = f"encoding {reading['encoding']}, delimiter {reading['delimiter']!r}"
    return f"{reading['file']}: {where}, header in {describe_rows(reading['header_rows'])}"


def describe_excluded(reading: ReadingSummary) -> Iterator[str]:
    """Yield a description of each group of rows, column and worksheet that was not read."""
    for rows in reading["rows_left_out"]:
        yield describe_excluded_rows(rows["rows"], rows["why"])
    for column in reading["columns_left_out"]:
        yield f"column {column['column']} {column['header']!r}"
    for other in reading["worksheets_left_out"]:
        reason = _REASON_LABELS.get(other["why"], other["why"])
        yield f"worksheet {other['worksheet']!r} ({reason})"


def describe_reading(reading: ReadingSummary) -> Iterator[str]:
    """Yield the whole summary as lines for a terminal."""
    yield f"Read {describe_source(reading)}."
    for column in reading["columns"]:
        unit = f", unit {column['unit']}" if column["unit"] else ""
        yield f"  {column['meaning']:<14} {column['column'] or ' '} {column['header']!r}{unit}"
    yield from (f"  Assumed: {assumption}" for assumption in reading["assumed"])
    if left_out := "; ".join(describe_excluded(reading)):
        yield f"  Not read: {left_out}."
