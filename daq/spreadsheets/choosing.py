"""Which worksheet, or which delimiter, holds the table."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, zip_longest

from daq.messages import Message, sentences, set_options
from daq.spreadsheets import limits
from daq.spreadsheets.cells import Grid
from daq.spreadsheets.columns import Labels
from daq.spreadsheets.header import Header, header_of
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.problems import USE_TEMPLATE, SheetError

_COLUMNS_OF_NAMES = 3  # how far in a sheet that lies on its side may have its names


def choose(
    name: str, grids: Sequence[Grid], labels: Labels, options: SheetOptions
) -> tuple[Header, dict[str, str]]:
    """The one header that has the required columns, and each other worksheet that nearly has."""
    candidates = [header for grid in grids if (header := header_of(grid, labels, options))]
    complete = [each.grid.worksheet for each in candidates if not each.missing]
    if len(complete) > 1 and complete[0] is not None:
        titles = ", ".join(map(repr, complete))
        reason = "the worksheets {titles} all fit. Enter the name of the worksheet to read."
        raise SheetError(name, Message(reason, set_options(worksheet=None), titles=titles))
    header = min(candidates, key=lambda each: each.shortfall, default=None)
    if not complete and any(_lies_on_its_side(each, labels) for each in candidates):
        raise SheetError(
            name,
            "this sheet is transposed: its headers run down a column. Give each header a column "
            "of its own, as a spreadsheet's Paste Special, Transpose does.",
        )
    if header is None:
        reason = Message(
            "no header was found. One of the first {rows} rows must name the columns {columns}.",
            rows=limits.ROWS_ABOVE_HEADER,
            columns=", ".join(column.name for column in labels.columns if column.required),
        )
        raise SheetError(name, sentences(reason, USE_TEMPLATE))
    near = {
        other.grid.worksheet: " or ".join(column.name for column in other.missing)
        for other in candidates
        if other is not header and other.grid.worksheet and len(other.found) >= len(other.missing)
    }
    # A column of names that may all be empty is not missed on a sheet that has no rival.
    return replace(
        header,
        missing=[
            each for each in header.missing if each.numeric or each.once or not each.may_be_empty
        ],
    ), near


def _lies_on_its_side(header: Header, labels: Labels) -> bool:
    for down in islice(zip_longest(*header.top, fillvalue=""), _COLUMNS_OF_NAMES):
        named = {label.column.name for cell in down if (label := labels.of(cell))}
        if len(named) > max(len(header.found), 1):
            return True
    return False
