"""Shimadzu. It has no identity command, and an unlisted command can alter its settings."""

import re
from decimal import Decimal

from drivers.protocols.base import (
    NUMBER,
    Command,
    Imitation,
    Line,
    Meaning,
    Protocol,
    Status,
    Value,
    signed,
)
from drivers.reading import Kind

_WEIGHT = re.compile(
    r"(?P<mark>[SU])?(?P<sign>[- ])(?P<field>[ 0-9.]{8,9}|[ 0-9.]{7,8}\[[0-9]\])"
    r"(?P<unit>[A-Za-z%][A-Za-z ]|[A-Za-z]{3})"
)


def parse(text: str) -> Meaning:
    if beyond := re.fullmatch(r"[SU]? *(-?) *[oO]L[ a-z]*", text):
        return Status.UNDERLOAD if beyond[1] else Status.OVERLOAD
    weight = _WEIGHT.fullmatch(text)
    digits = weight and re.fullmatch(rf" *({NUMBER}) ?", re.sub(r"[][]", "", weight["field"]))
    if not weight or not digits:
        return None
    stable = weight["mark"] == "S" if weight["mark"] else None
    return Value(signed(weight["sign"], digits[1]), weight["unit"].rstrip(" "), stable)


def _weight(mass_g: Decimal, _stable: bool) -> str:
    return f"{'-' if mass_g < 0 else ' '}{abs(mass_g):>9f}g "


def _marked_weight(mass_g: Decimal, stable: bool) -> str:
    return ("S" if stable else "U") + _weight(mass_g, stable)


PROTOCOL = Protocol(
    name="shimadzu",
    kind=Kind.BALANCE,
    parse=parse,
    request="D07",
    request_once_stable="D08",
    line=Line(1200, "8N1"),
    line_end="\r",
    request_gap_s=1.0,  # asked faster, a TW sent line ends until it was unplugged
    tare=Command("T"),
    imitation=Imitation(
        now={"D07": _marked_weight, "D05": _weight},
        once_stable={"D08": _weight},
        zeroing={"T": lambda *_: ""},
        overload="U      oL    ",
        line_end="\r",
    ),
)
