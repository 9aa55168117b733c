"""Radwag."""

import re
from collections.abc import Callable
from decimal import Decimal

from drivers.protocols.base import (
    NUMBER,
    SIMULATED,
    SIMULATED_SERIAL,
    Command,
    Imitation,
    Meaning,
    Protocol,
    Status,
    Value,
    signed,
)
from drivers.reading import Kind

# The print key leaves out the command; the PS series has one more blank after it.
_WEIGHT = re.compile(
    r"(?:(?:S  |SI |SU |SUI) ?)?(?P<mark>[ ?^v]) (?P<sign>[- ])"
    r"(?P<field>[ 0-9.]{9}|[ 0-9.]{8}\[[0-9]\]|[ 0-9.]{6,8}\[[0-9]{2}\]) "
    r"(?=.{3}$)(?P<unit>[^\d\s]+) *"
)
_REPLY = re.compile(r"(?:SU?I?|Z|T|NB|BN|RV) ([ADEI^v])(?: \".*\")? ?")
_STATUSES = {
    "A": Status.ASIDE,  # started, where MT-SICS means finished
    "D": Status.ASIDE,
    "E": Status.NOT_SETTLED,
    "I": Status.BUSY,
    "^": Status.OVERLOAD,
    "v": Status.UNDERLOAD,
}


def parse(text: str) -> Meaning:
    if weight := _WEIGHT.fullmatch(text):
        if weight["mark"] in "^v":  # such a frame still holds digits
            return _STATUSES[weight["mark"]]
        digits = re.fullmatch(rf" *({NUMBER})", re.sub(r"[][]", "", weight["field"]))
        if not digits:
            return None
        return Value(signed(weight["sign"], digits[1]), weight["unit"], weight["mark"] == " ")
    if reply := _REPLY.fullmatch(text):
        return _STATUSES[reply[1]]
    return Status.REJECTED if text.rstrip(" ") == "ES" else None


def _weight(start: str) -> Callable[[Decimal, bool], str]:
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
    imitation=Imitation(
        now={"SI": _weight("SI "), "SUI": _weight("SUI")},
        once_stable={"S": _weight("S A\r\nS  ")},
        zeroing={"Z": lambda *_: "Z A\r\nZ D", "T": lambda *_: "T A\r\nT D"},
        fixed={"NB": f'NB A "{SIMULATED_SERIAL}"', "BN": f'BN A "{SIMULATED}"'},
        unknown="ES ",
        overload="SI ^     0.0000 g  ",
    ),
)
