"""The commands that zero and tare a balance."""

from typing import Literal

import click

from daq.cli.command import Invocation, with_invocation
from daq.cli.options import balance_option
from daq.equipment.instruments import zero_or_tare_balance


@click.command()
@balance_option
@with_invocation
def zero(call: Invocation, balance: str) -> None:
    """Zero the balance, and record the command."""
    _zero_or_tare(call, balance, "zero", "Zeroed")


@click.command()
@balance_option
@with_invocation
def tare(call: Invocation, balance: str) -> None:
    """Tare the balance, and record the command. Runs in progress then show a warning."""
    _zero_or_tare(call, balance, "tare", "Tared")


def _zero_or_tare(
    call: Invocation, balance: str, command: Literal["zero", "tare"], done: str
) -> None:
    confirmed = zero_or_tare_balance(call.lab(), balance, command)
    call.output(
        {"balance": balance, "done": command, "confirmed": confirmed},
        f"{done} {balance}."
        if confirmed
        else f"The {command} command was sent to {balance}. Check that the display shows 0.",
    )
