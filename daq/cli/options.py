"""Option types and options that several commands share."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from pathlib import Path

import click

from daq.lab import text


class _ParsedType(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    def __init__(self, name: str, parse: Callable[[str, str], Decimal | date]) -> None:
        self.name = name
        self._parse = parse

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> Decimal | date:
        return self._parse(value, param.opts[0] if param else "The value")


NUMBER = _ParsedType("number", text.parse_number)
DATE = _ParsedType("date", text.parse_date)

reason_option = click.option(
    "--reason",
    required=True,
    help="The reason for this action. The reason is stored in the records.",
)
balance_option = click.option(
    "--balance", default="balance", metavar="NAME", help="The balance's name in lab.toml."
)
thermometer_option = click.option(
    "--thermometer",
    default="thermometer",
    metavar="NAME",
    help="The thermometer's name in lab.toml.",
)
accept_option = click.option(
    "--accept",
    metavar="REASON",
    help="Continue although a check has failed, and enter your reason. pycnolab records the reason "
    "and a deviation from the test method. Mandatory checks cannot be overridden.",
)
search_option = click.option(
    "--search",
    "q",
    default="",
    metavar="TEXT",
    help="List only the records that match this text, such as a part of a name, 'tank 12' or "
    "2026-03.",
)
trust_option = click.option(
    "--trust",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="PEM",
    help="The file with the public signing certificate of the laboratory that you trust. A "
    "document from any other signer fails verification.",
)
room_option = click.option(
    "--room",
    metavar="CONDITIONS",
    help=(
        "The room conditions, for the air density of a fixed-volume pycnometer run, such as "
        "'21.5C 1013hPa 45%'."
    ),
)


answer_option = click.option(
    "--answer",
    "answers",
    multiple=True,
    metavar="CODE=REASON",
    help="A warning's code, and your explanation of why the result is valid despite that warning. "
    "A new document prints the warning and this justification.",
)
