"""The protocol of the Fluke (Hart) 1529 Chub-E4 thermometer, from section 8.4.1 of its guide.

The plain reply is a bare number in degrees, ohms or volts. Only the extended format states the
unit, and whether the measurement is new. Switching the thermometer off ends that format.
"""

import re
from decimal import Decimal

from drivers.protocols.base import (
    DATE,
    NUMBER,
    SIMULATED,
    SIMULATED_SERIAL,
    TIME,
    ParsedFrame,
    Protocol,
    SimulatorSpec,
    Status,
    Value,
)
from drivers.protocols.fluke_150x import IDENTITY
from drivers.reading import Kind

# The last six fields are the hour, minute, second, year, month and day.
_MEASUREMENT = re.compile(
    rf"(?P<is_new>[01]),(?P<channel>[1-4]),(?P<value>-?{NUMBER}),(?P<unit>[A-Za-z]+)"
    r"(?:,[0-9]{1,2}){3},[0-9]{4}(?:,[0-9]{1,2}){2}"
)
# The automatic printout, as one public driver reads it. Dots replace a value that is not valid.
_PRINTOUT = re.compile(
    rf"(?P<channel>[1-4]) +(?:(?P<value>-?{NUMBER})|\.+) (?P<unit>[A-Za-z]+) +{TIME} {DATE}"
)


def parse(text: str) -> ParsedFrame:
    """Parse one line from a Fluke 1529."""
    if line := _MEASUREMENT.fullmatch(text):
        if line["is_new"] == "0":  # a channel that is switched off repeats its last value
            return Status.ALREADY_READ
        return Value(Decimal(line["value"]), line["unit"], channel=line["channel"])
    if line := _PRINTOUT.fullmatch(text):
        if line["value"] is None:
            return Status.NO_PROBE
        return Value(Decimal(line["value"]), line["unit"], channel=line["channel"])
    if re.fullmatch(f"-?{NUMBER}", text):
        return Value(Decimal(text), None)
    return Status.IGNORED if text.startswith(("HART,", "FLUKE,", "FORM:STAM")) else None


PROTOCOL = Protocol(
    name="fluke-1529",
    kind=Kind.THERMOMETER,
    parse=parse,
    request="FETC? {channel}",
    channels=tuple("1234"),
    streams_all_channels=True,
    line_end="\r",
    identity=(IDENTITY,),
    always_answers=True,
    opening_command="FORM:STAM ON",
    closing_command="FORM:STAM OFF",
    request_gap_s=0.1,
    simulator_spec=SimulatorSpec(
        immediate={"FETC? 1": lambda temperature_c, _: f"1,1,{temperature_c:f},C,14,5,35,2026,9,5"},
        fixed_replies={"*IDN?": f"HART,1529 {SIMULATED},{SIMULATED_SERIAL},1.11"},
    ),
)
