"""Option types and options that several commands share."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from pathlib import Path

import click

from daq.lab import text


class _Typed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    def __init__(self, name: str, parse: Callable[[str, str], Decimal | date]) -> None:
        self.name = name
        self._parse = parse

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> Decimal | date:
        return self._parse(value, param.opts[0] if param else "The value")


NUMBER = _Typed("number", text.number)
DATE = _Typed("date", text.day)

reason_option = click.option("--reason", required=True, help="Why. It is kept with the record.")
balance_option = click.option(
    "--balance", default="balance", metavar="NAME", help="Another balance of lab.toml."
)
thermometer_option = click.option(
    "--thermometer", default="thermometer", metavar="NAME", help="Another thermometer of lab.toml."
)
accept_option = click.option(
    "--accept", metavar="REASON", help="Pass the soft checks, and record them as deviations."
)
trust_option = click.option(
    "--trust",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="PEM",
    help="The lab's public certificate. Any other signer fails.",
)
room_option = click.option(
    "--room",
    metavar="CONDITIONS",
    help="For a fixed-volume pycnometer, to give the air's density: '21.5C 1013hPa 45%'.",
)
