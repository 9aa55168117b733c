"""The flags that settle what a sheet leaves open. Every command that reads one takes them."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, get_args

import click

from daq.commands import with_commands
from daq.spreadsheets.options import DateOrder, DecimalMark, SheetOptions
from daq.spreadsheets.reading import Reading, in_words


def print_reading(reading: Reading, notes: Sequence[str], *, as_json: bool) -> None:
    """Beside the answer, which may be a sheet itself. JSON has the reading in it."""
    for line in [
        *(() if as_json else in_words(reading)),
        *(f"Note: {with_commands(note)}" for note in notes),
    ]:
        click.echo(line, err=True)


def _pairs(context: click.Context, flag: click.Parameter, given: Sequence[str]) -> dict[str, str]:
    if not all("=" in each for each in given):
        raise click.BadParameter(f"write it as {flag.metavar}.")
    return {name.strip(): value for name, value in (each.split("=", 1) for each in given)}


def with_sheet_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the flags to a command, and hand them to it as the keyword `sheet_options`."""

    @click.option("--worksheet", metavar="NAME", help="Which worksheet of a workbook to read.")
    @click.option("--encoding", metavar="NAME", help="A CSV file's code page, such as cp1251.")
    @click.option(
        "--decimal-mark",
        type=click.Choice(get_args(DecimalMark)),
        help="The sheet's decimal mark, where 35,129 could be read in two ways.",
    )
    @click.option(
        "--date-order",
        type=click.Choice(get_args(DateOrder)),
        help="The sheet's dates, where 03/04/2026 could be read in two ways.",
    )
    @click.option(
        "--column",
        multiple=True,
        metavar="NAME=LETTER",
        callback=_pairs,
        help="Which of the sheet's columns holds something, as in volume=F.",
    )
    @click.option(
        "--unit",
        multiple=True,
        metavar="NAME=UNIT",
        callback=_pairs,
        help="A column's unit, whatever its header says, as in temperature=F.",
    )
    @functools.wraps(function)
    def command(
        *arguments: Any,
        worksheet: str | None,
        encoding: str | None,
        decimal_mark: DecimalMark | None,
        date_order: DateOrder | None,
        column: dict[str, str],
        unit: dict[str, str],
        **options: Any,
    ) -> None:
        chosen = SheetOptions(worksheet, encoding, decimal_mark, date_order, column, unit)
        function(*arguments, sheet_options=chosen, **options)

    return command
