"""The protocol of Radwag balances."""

import re
from collections.abc import Callable
from decimal import Decimal

from drivers.protocols.base import (
    NUMBER,
    SIMULATED,
    SIMULATED_SERIAL,
    Command,
    ParsedFrame,
    Protocol,
    SimulatorSpec,
    Status,
    Value,
    signed_decimal,
)
from drivers.reading import Kind

# A print-key frame omits the command. The PS series has one more space after the command.
_WEIGHT = re.compile(
    r"(?:(?:S  |SI |SU |SUI) ?)?(?P<mark>[ ?^v]) (?P<sign>[- ])"
    r"(?P<field>[ 0-9.]{9}|[ 0-9.]{8}\[[0-9]\]|[ 0-9.]{6,8}\[[0-9]{2}\]) "
    r"(?=.{3}$)(?P<unit>[^\d\s]+) *"
)
_REPLY = re.compile(r"(?:SU?I?|Z|T|NB|BN|RV) ([ADEI^v])(?: \".*\")? ?")
_STATUSES = {
    "A": Status.IGNORED,  # "started", whereas in MT-SICS it means "finished"
    "D": Status.IGNORED,
    "E": Status.NOT_SETTLED,
    "I": Status.BUSY,
    "^": Status.OVERLOAD,
    "v": Status.UNDERLOAD,
}


def parse(text: str) -> ParsedFrame:
    """Parse one line from a Radwag balance."""
    if weight := _WEIGHT.fullmatch(text):
        if weight["mark"] in "^v":  # such a frame still holds digits
            return _STATUSES[weight["mark"]]
        digits = re.fullmatch(rf" *({NUMBER})", re.sub(r"[][]", "", weight["field"]))
        if not digits:
            return None
        return Value(
            signed_decimal(weight["sign"], digits[1]), weight["unit"], weight["mark"] == " "
        )
    if reply := _REPLY.fullmatch(text):
        return _STATUSES[reply[1]]
    return Status.REJECTED if text.rstrip(" ") == "ES" else None


def _format_weight(start: str) -> Callable[[Decimal, bool], str]:
    return lambda mass_g, stable: (
        f"{start}{' ' if stable else '?'} {'-' if mass_g < 0 else ' '}{abs(mass_g):>9f} g  "
    )


PROTOCOL = Protocol(
    name="radwag",
    kind=Kind.BALANCE,
    parse=parse,
    request="SI",
    # The layout is not confirmed, so the status letter and the quotes may be missing.
    identity=(
        Command("NB", r'NB +(?:A +)?"?(?P<serial_number>[^"]{2,})"? *'),
        Command("BN", r'BN +(?:A +)?"?(?P<model>[^"]{2,})"? *'),
    ),
    zero=Command("Z", "Z D ?"),
    tare=Command("T", "T D ?"),
    simulator_spec=SimulatorSpec(
        immediate={"SI": _format_weight("SI "), "SUI": _format_weight("SUI")},
        when_stable={"S": _format_weight("S A\r\nS  ")},
        zeroing={"Z": lambda *_: "Z A\r\nZ D", "T": lambda *_: "T A\r\nT D"},
        fixed_replies={"NB": f'NB A "{SIMULATED_SERIAL}"', "BN": f'BN A "{SIMULATED}"'},
        unknown_reply="ES ",
        overload_reply="SI ^     0.0000 g  ",
    ),
)
