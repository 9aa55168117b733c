"""Fluke (Hart) 1521 and 1522."""

import re
from dataclasses import replace
from decimal import Decimal

from drivers.protocols import fluke_150x
from drivers.protocols.base import (
    NUMBER,
    SIMULATED,
    SIMULATED_SERIAL,
    Imitation,
    Meaning,
    Status,
    Value,
)

_TEMPERATURE = re.compile(rf"t: +(-?{NUMBER}) ([CFKOR])(?:,? +\d+[-/.:]\d+[-/.:]\d+){{0,2}} *")


def parse(text: str) -> Meaning:
    if temperature := _TEMPERATURE.fullmatch(text):
        return Value(Decimal(temperature[1]), temperature[2])
    return Status.ASIDE if re.match(r"(?:min|max|hld\d*):|HART,|FLUKE,|ver\.", text) else None


PROTOCOL = replace(
    fluke_150x.PROTOCOL,
    name="fluke-1521",
    parse=parse,
    fixed_width=False,
    always_answers=False,  # it is not certain that these know *IDN?
    imitation=Imitation(
        now=dict.fromkeys(("T", "FETC?"), lambda temperature_c, _: f"t: {temperature_c:f} C"),
        fixed={"*IDN?": f"HART,1521 {SIMULATED},{SIMULATED_SERIAL},1.10"},
    ),
)
