"""The protocol of Lake Shore thermometers. A reply has no unit, and its validity is queried."""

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

_BEYOND_RANGE = 16 | 32


def parse(text: str) -> ParsedFrame:
    """Parse a temperature, a reading status or an identity line."""
    if re.fullmatch(rf"[-+]{NUMBER}(?:E[-+]0?[0-9])?", text):
        return Value(Decimal(text), None)
    if re.fullmatch("[0-9]{3}", text):
        if int(text) == 0:
            return Status.VALID
        return Status.OUT_OF_RANGE if int(text) & _BEYOND_RANGE else Status.NO_PROBE
    return Status.IGNORED if text.startswith("LSCI,") else None


PROTOCOL = Protocol(
    name="lakeshore",
    kind=Kind.THERMOMETER,
    parse=parse,
    request="CRDG? {channel}",
    validity_request="RDGST? {channel}",
    implied_unit="C",
    channels=tuple("ABCD12345678"),
    port_settings=PortSettings(57600, "7O1"),
    identity=(
        Command("*IDN?", r"LSCI,(?P<model>[^,]*),(?P<serial_number>[^,/]*)[^,]*,(?P<firmware>.*)"),
    ),
    always_answers=True,
    request_gap_s=0.05,
    disabled_input_values=(Decimal(0), Decimal("-273.15")),
    no_reading_advice="Set the channel to the probe's input: 1 to 8 on a model 218, or A to D "
    "on other models.",
    simulator_spec=SimulatorSpec(
        immediate={
            "CRDG? A": lambda temperature_c, _: f"{temperature_c:+f}",
            "KRDG? A": lambda temperature_c, _: f"{temperature_c + Decimal('273.15'):+f}",
        },
        fixed_replies={
            "RDGST? A": "000",
            "*IDN?": f"LSCI,MODEL336 {SIMULATED},{SIMULATED_SERIAL}/#######,2.9",
        },
    ),
)
