"""Select the worksheet, or the delimiter, that contains the table."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, zip_longest

from daq.messages import Message, sentences, set_options
from daq.spreadsheets import limits
from daq.spreadsheets.cells import Grid
from daq.spreadsheets.columns import ColumnMatcher
from daq.spreadsheets.header import Header, find_header
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.problems import USE_TEMPLATE, SheetError

_TRANSPOSED_HEADER_COLUMNS = 3  # how many columns are searched for a transposed header


def select_header(
    file_name: str, grids: Sequence[Grid], matcher: ColumnMatcher, options: SheetOptions
) -> tuple[Header, dict[str, str]]:
    """Return the best header, and the missing columns of each other worksheet that nearly fits."""
    candidates = [header for grid in grids if (header := find_header(grid, matcher, options))]
    complete = [candidate.grid.worksheet for candidate in candidates if not candidate.missing]
    if len(complete) > 1 and complete[0] is not None:
        titles = ", ".join(map(repr, complete))
        reason = (
            "The worksheets {titles} all have the required columns. Enter the name of the "
            "worksheet to read."
        )
        raise SheetError(file_name, Message(reason, set_options(worksheet=None), titles=titles))
    header = min(candidates, key=lambda candidate: candidate.sort_key, default=None)
    if not complete and any(_is_transposed(candidate, matcher) for candidate in candidates):
        raise SheetError(
            file_name,
            "The table is transposed: its headers run down a column. Put the headers in one row, "
            "for example with Paste Special, Transpose.",
        )
    if header is None:
        reason = Message(
            "No header row was found. One of the first {rows} rows must contain the column names "
            "{columns}.",
            rows=limits.ROWS_ABOVE_HEADER,
            columns=", ".join(column.name for column in matcher.columns if column.required),
        )
        raise SheetError(file_name, sentences(reason, USE_TEMPLATE))
    near_matches = {
        other.grid.worksheet: " or ".join(column.name for column in other.missing)
        for other in candidates
        if other is not header
        and other.grid.worksheet
        and len(other.candidates) >= len(other.missing)
    }
    # A text column whose cells may all be empty helps to select a worksheet, but may be absent.
    return replace(
        header,
        missing=[
            column
            for column in header.missing
            if column.numeric or column.once or not column.may_be_empty
        ],
    ), near_matches


def _is_transposed(header: Header, matcher: ColumnMatcher) -> bool:
    for column_cells in islice(zip_longest(*header.top, fillvalue=""), _TRANSPOSED_HEADER_COLUMNS):
        named = {label.column.name for cell in column_cells if (label := matcher.match(cell))}
        if len(named) > max(len(header.candidates), 1):
            return True
    return False
