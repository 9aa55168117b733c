"""The flags that settle what a sheet leaves open. Every command that reads one takes them."""

import functools
from collections.abc import Callable
from typing import Any, get_args

import click

from daq.sheets.options import DateOrder, DecimalMark, SheetOptions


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
    @functools.wraps(function)
    def command(
        *arguments: Any,
        worksheet: str | None,
        encoding: str | None,
        decimal_mark: DecimalMark | None,
        date_order: DateOrder | None,
        **options: Any,
    ) -> None:
        chosen = SheetOptions(worksheet, encoding, decimal_mark, date_order)
        function(*arguments, sheet_options=chosen, **options)

    return command
