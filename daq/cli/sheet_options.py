"""The reading options and the reading summary of every command that reads a spreadsheet."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, get_args

import click

from daq.cli.command import echo
from daq.commands import with_commands
from daq.spreadsheets.options import DateOrder, DecimalMark, SheetOptions
from daq.spreadsheets.summary import ReadingSummary, describe_reading

_FLAGS = {
    "worksheet": click.option(
        "--worksheet", metavar="NAME", help="The worksheet to read from a workbook."
    ),
    "encoding": click.option(
        "--encoding", metavar="NAME", help="The text encoding of a CSV file, such as cp1251."
    ),
    "decimal_mark": click.option(
        "--decimal-mark",
        type=click.Choice(get_args(DecimalMark)),
        help="The decimal mark. Needed if a number such as 35,129 is ambiguous.",
    ),
    "date_order": click.option(
        "--date-order",
        type=click.Choice(get_args(DateOrder)),
        help="The order of the day, month and year in the spreadsheet's dates. Needed if a date "
        "such as 03/04/2026 is ambiguous.",
    ),
    "column": click.option(
        "--column",
        multiple=True,
        metavar="NAME=LETTER",
        help="The spreadsheet column to read a value from. For example, volume=F reads the volume "
        "from column F.",
    ),
    "unit": click.option(
        "--unit",
        multiple=True,
        metavar="NAME=UNIT",
        help="The unit of a spreadsheet column, such as temperature=F for °F. This unit is used "
        "instead of the unit in the column's header.",
    ),
}


def print_reading(reading: ReadingSummary, notes: Sequence[str], *, as_json: bool) -> None:
    """Print how a spreadsheet was read, on standard error because the output may be CSV."""
    for line in () if as_json else describe_reading(reading):
        echo(line, err=True)
    for note in notes:
        echo(f"Note: {with_commands(note)}", err=True)


def sheet_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add a flag for each field of `SheetOptionsRequest` to a command."""
    for add_flag in reversed(_FLAGS.values()):
        command = add_flag(command)
    return command


def with_sheet_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the reading flags to a command, and pass them as the one keyword `sheet_options`."""

    @sheet_flags
    @functools.wraps(function)
    def command(*arguments: Any, **options: Any) -> None:
        flags = {name: options.pop(name) for name in _FLAGS}
        sheet_options = SheetOptions()
        if any(value not in (None, ()) for value in flags.values()):
            # Imported here, so that a single conversion starts without pydantic.
            from daq.spreadsheets.requests import SheetOptionsRequest

            sheet_options = SheetOptionsRequest.parse(**flags).options()
        function(*arguments, sheet_options=sheet_options, **options)

    return command
