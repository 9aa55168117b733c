"""Fluke (Hart) 1502A and 1504."""

import re
from decimal import Decimal

from drivers.protocols.base import (
    NUMBER,
    SIMULATED,
    SIMULATED_SERIAL,
    Command,
    Imitation,
    Line,
    Meaning,
    Protocol,
    Status,
    Value,
)
from drivers.reading import Kind

_TEMPERATURE = re.compile(rf"t: (?=[-0-9. ]{{8}} \D) *(-?{NUMBER}) ([CFKO])(?: \d\d:\d\d:\d\d)?")
IDENTITY = Command(
    "*IDN?", r"[A-Za-z][^,]*,(?P<model>[^,]*),(?P<serial_number>[^,]*),(?P<firmware>.*)"
)


def parse(text: str) -> Meaning:
    if temperature := _TEMPERATURE.fullmatch(text):
        return Value(Decimal(temperature[1]), temperature[2])
    if re.fullmatch(rf" *-?{NUMBER}", text):  # the reply to FETC?, which has no unit
        return Value(Decimal(text), None)
    return Status.ASIDE if text.startswith(("HART,", "FLUKE,", "ver.")) else None


PROTOCOL = Protocol(
    name="fluke-150x",
    kind=Kind.THERMOMETER,
    parse=parse,
    request="T",
    line=Line(2400, "8N1"),
    line_end="\r",
    fixed_width=True,
    identity=(IDENTITY,),
    always_answers=True,
    if_no_reading="Choose the protocol of its model. A 1523, 1524 or 1529 has other commands, "
    "such as `READ? 1`, and needs a profile.",
    imitation=Imitation(
        now={
            "T": lambda temperature_c, _: f"t: {temperature_c:>8f} C",
            "FETC?": lambda temperature_c, _: f"{temperature_c:f}",
        },
        fixed={
            "*IDN?": f"HART,1502A {SIMULATED},{SIMULATED_SERIAL},1.10",
            "*VER": "ver.1502A,1.10",
        },
    ),
)
