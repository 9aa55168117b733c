"""Ohaus. The widths vary by model, so the line is read by its words."""

import re
from decimal import Decimal

from drivers.protocols.base import (
    NUMBER,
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

_WEIGHT = re.compile(
    rf"(?:(?P<label>Gross|Net|Tare):)? *(?:(?P<sign>-) *)?(?P<digits>{NUMBER})"
    r" +(?P<unit>[A-Za-z%]+)(?: *(?P<unstable>\?))?"
    r"(?:(?: +|(?<=\?))(?P<legend>G|N|NET|T|PT|TOTAL))?(?: +\d\d:\d\d:\d\d)? *"
)
_WORDS = {"ES": Status.REJECTED, "EL": Status.STANDBY, "IP I": Status.BUSY, "OK!": Status.ASIDE}


def parse(text: str) -> Meaning:
    weight = _WEIGHT.fullmatch(text)
    if not weight:
        return _WORDS.get(text.strip(" "))
    if weight["label"] == "Tare" or weight["legend"] in ("T", "PT", "TOTAL"):
        return Status.ASIDE
    label = (weight["label"] or "").lower() or ("gross" if weight["legend"] == "G" else "")
    number = signed(weight["sign"], weight["digits"])
    return Value(number, weight["unit"], not weight["unstable"], label=label)


def _weight(mass_g: Decimal, stable: bool) -> str:
    return f"{mass_g:>11f} g{'' if stable else ' ?'}"


PROTOCOL = Protocol(
    name="ohaus",
    kind=Kind.BALANCE,
    parse=parse,
    request="IP",
    # The layout is not documented: this takes a word with a digit, with or without a label.
    identity=(
        Command("PSN", r" *(?:[A-Za-z][A-Za-z./ ]*[:. ] *)?(?P<serial_number>(?=.*\d)\w{4,}) *"),
    ),
    zero=Command("Z"),
    tare=Command("T"),
    prints_blocks=True,
    imitation=Imitation(
        now={"IP": _weight, "P": _weight},
        once_stable={"SP": _weight},
        zeroing=dict.fromkeys("ZT", lambda *_: "OK!"),
        fixed={"PSN": SIMULATED_SERIAL},
        unknown="ES",
    ),
)
