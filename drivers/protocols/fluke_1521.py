"""The protocol of the Fluke (Hart) 1521 and 1522 thermometers."""

import re
from dataclasses import replace
from decimal import Decimal

from drivers.protocols import fluke_150x
from drivers.protocols.base import (
    NUMBER,
    SIMULATED,
    SIMULATED_SERIAL,
    ParsedFrame,
    SimulatorSpec,
    Status,
    Value,
)

_TEMPERATURE = re.compile(rf"t: +(-?{NUMBER}) ([CFKOR])(?:,? +\d+[-/.:]\d+[-/.:]\d+){{0,2}} *")


def parse(text: str) -> ParsedFrame:
    """Parse one line from a Fluke 1521 or 1522."""
    if temperature := _TEMPERATURE.fullmatch(text):
        return Value(Decimal(temperature[1]), temperature[2])
    return Status.IGNORED if re.match(r"(?:min|max|hld\d*):|HART,|FLUKE,|ver\.", text) else None


PROTOCOL = replace(
    fluke_150x.PROTOCOL,
    name="fluke-1521",
    parse=parse,
    fixed_width=False,
    always_answers=False,  # these models may not support *IDN?
    simulator_spec=SimulatorSpec(
        immediate=dict.fromkeys(("T", "FETC?"), lambda temperature_c, _: f"t: {temperature_c:f} C"),
        fixed_replies={"*IDN?": f"HART,1521 {SIMULATED},{SIMULATED_SERIAL},1.10"},
    ),
)
