"""The protocol of Shimadzu balances.

There is no identity command, and an undocumented command can change the balance's settings.
"""

import re
from decimal import Decimal

from drivers.protocols.base import (
    NUMBER,
    Command,
    ParsedFrame,
    PortSettings,
    Protocol,
    SimulatorSpec,
    Status,
    Value,
    signed_decimal,
)
from drivers.reading import Kind

_WEIGHT = re.compile(
    r"(?P<mark>[SU])?(?P<sign>[- ])(?P<field>[ 0-9.]{8,9}|[ 0-9.]{7,8}\[[0-9]\])"
    r"(?P<unit>[A-Za-z%][A-Za-z ]|[A-Za-z]{3})"
)


def parse(text: str) -> ParsedFrame:
    """Parse one line from a Shimadzu balance."""
    if out_of_range := re.fullmatch(r"[SU]? *(-?) *[oO]L[ a-z]*", text):
        return Status.UNDERLOAD if out_of_range[1] else Status.OVERLOAD
    weight = _WEIGHT.fullmatch(text)
    digits = weight and re.fullmatch(rf" *({NUMBER}) ?", re.sub(r"[][]", "", weight["field"]))
    if not weight or not digits:
        return None
    stable = weight["mark"] == "S" if weight["mark"] else None
    return Value(signed_decimal(weight["sign"], digits[1]), weight["unit"].rstrip(" "), stable)


def _format_weight(mass_g: Decimal, _stable: bool) -> str:
    return f"{'-' if mass_g < 0 else ' '}{abs(mass_g):>9f}g "


def _format_marked_weight(mass_g: Decimal, stable: bool) -> str:
    return ("S" if stable else "U") + _format_weight(mass_g, stable)


PROTOCOL = Protocol(
    name="shimadzu",
    kind=Kind.BALANCE,
    parse=parse,
    request="D07",
    request_once_stable="D08",
    port_settings=PortSettings(1200, "8N1"),
    line_end="\r",
    request_gap_s=1.0,  # at a faster rate, a TW sent only line endings until it was unplugged
    tare=Command("T"),
    simulator_spec=SimulatorSpec(
        immediate={"D07": _format_marked_weight, "D05": _format_weight},
        when_stable={"D08": _format_weight},
        zeroing={"T": lambda *_: ""},
        overload_reply="U      oL    ",
        line_end="\r",
    ),
)
