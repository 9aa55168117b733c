"""The protocol of Kern balances with 18-character frames. A command is a single byte."""

import re
from decimal import Decimal

from drivers.protocols.base import (
    NUMBER,
    Command,
    ParsedFrame,
    Protocol,
    SimulatorSpec,
    Status,
    Value,
    signed_decimal,
)
from drivers.reading import Kind

# Older firmware ends an unstable frame before the unit's columns.
_WEIGHT = re.compile(r"[ M](?P<sign>[- ])(?P<field>.{10}) (?P<unit>(?=.{3}$)[^\d\s]* *)?")
RECOVERY_S = 0.35  # some Kern balances ignore commands for 300 ms after each reply


def parse(text: str) -> ParsedFrame:
    """Parse one line in Kern's 18-character format."""
    if text.strip(" ") == "Error":
        return Status.FAULT
    if text.strip(" ") == "=Overload=":
        return Status.OVERLOAD
    weight = _WEIGHT.fullmatch(text)
    # Some put the minus sign beside the digits, and not in its own column.
    digits = weight and re.fullmatch(rf" *(-?{NUMBER})", weight["field"])
    if not weight or not digits or text.count("-") > 1:
        return None
    unit = (weight["unit"] or "").rstrip(" ")  # blank while unstable
    return Value(signed_decimal(weight["sign"], digits[1]), unit or None, bool(unit))


def _format_weight(mass_g: Decimal, stable: bool) -> str:
    return f" {'-' if mass_g < 0 else ' '}{abs(mass_g):>10f} {'g' if stable else '':3}"


PROTOCOL = Protocol(
    name="kern-18",
    kind=Kind.BALANCE,
    parse=parse,
    request="w",
    line_end="",
    fixed_width=True,
    request_gap_s=RECOVERY_S,
    tare=Command("t"),
    simulator_spec=SimulatorSpec(
        immediate={"w": _format_weight},
        when_stable={"s": _format_weight},
        zeroing={"t": lambda *_: ""},
        overload_reply=f"{'Error':>16}",
    ),
)
