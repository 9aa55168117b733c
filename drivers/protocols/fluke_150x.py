"""The protocol of the Fluke (Hart) 1502A and 1504 thermometers."""

import re
from decimal import Decimal

from drivers.protocols.base import (
    NUMBER,
    SIMULATED,
    SIMULATED_SERIAL,
    Command,
    ParsedFrame,
    PortSettings,
    Protocol,
    SimulatorSpec,
    Status,
    Value,
)
from drivers.reading import Kind

_TEMPERATURE = re.compile(rf"t: (?=[-0-9. ]{{8}} \D) *(-?{NUMBER}) ([CFKO])(?: \d\d:\d\d:\d\d)?")
IDENTITY = Command(
    "*IDN?", r"[A-Za-z][^,]*,(?P<model>[^,]*),(?P<serial_number>[^,]*),(?P<firmware>.*)"
)


def parse(text: str) -> ParsedFrame:
    """Parse one line from a Fluke 1502A or 1504."""
    if temperature := _TEMPERATURE.fullmatch(text):
        return Value(Decimal(temperature[1]), temperature[2])
    if re.fullmatch(rf" *-?{NUMBER}", text):  # the reply to FETC?, which has no unit
        return Value(Decimal(text), None)
    return Status.IGNORED if text.startswith(("HART,", "FLUKE,", "ver.")) else None


PROTOCOL = Protocol(
    name="fluke-150x",
    kind=Kind.THERMOMETER,
    parse=parse,
    request="T",
    port_settings=PortSettings(2400, "8N1"),
    line_end="\r",
    fixed_width=True,
    identity=(IDENTITY,),
    always_answers=True,
    no_reading_advice="Select the protocol for the thermometer's model. The 1523 and 1524 "
    "use different commands, such as `READ? 1`, and need a profile.",
    simulator_spec=SimulatorSpec(
        immediate={
            "T": lambda temperature_c, _: f"t: {temperature_c:>8f} C",
            "FETC?": lambda temperature_c, _: f"{temperature_c:f}",
        },
        fixed_replies={
            "*IDN?": f"HART,1502A {SIMULATED},{SIMULATED_SERIAL},1.10",
            "*VER": "ver.1502A,1.10",
        },
    ),
)
