"""The protocol of the WIKA CTH7000 thermometer."""

import re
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
)
from drivers.reading import Kind

_TEMPERATURE = re.compile(rf'([12]),(-?{NUMBER}|NoProbe),"([A-Za-z]+)"')


def parse(text: str) -> ParsedFrame:
    """Parse one line from a CTH7000."""
    if temperature := _TEMPERATURE.fullmatch(text):
        channel, number, unit = temperature.groups()
        if number == "NoProbe":
            return Status.NO_PROBE
        # Only the word for Celsius is documented. Any other word is rejected as an unknown unit.
        return Value(Decimal(number), "C" if unit == "CEL" else f'"{unit}"', channel=channel)
    if text.startswith("WIKA,"):
        return Status.IGNORED
    return Status.REJECTED if text == "ERR CMD" else None


PROTOCOL = Protocol(
    name="wika-cth7000",
    kind=Kind.THERMOMETER,
    parse=parse,
    request="MEASURE:CHANNEL? {channel}",
    channels=("1", "2"),
    line_end="\r",
    identity=(
        Command("*IDN?", r"WIKA,(?P<model>[^,]*),(?P<serial_number>[^,]*),(?P<firmware>[^,]*).*"),
    ),
    always_answers=True,
    # A real unit replied only in remote mode, and with a pause between characters.
    opening_command="SYSTEM:REMOTE",
    opening_delay_s=1.0,
    closing_command="SYSTEM:LOCAL",
    character_gap_s=0.025,
    simulator_spec=SimulatorSpec(
        immediate={"MEASURE:CHANNEL? 1": lambda temperature_c, _: f'1,{temperature_c:f},"CEL"'},
        fixed_replies={
            "MEASURE:CHANNEL? 2": '2,NoProbe,"CEL"',
            "*IDN?": f"WIKA,CTH7000 {SIMULATED},{SIMULATED_SERIAL},V1.0,01/05/2013",
            "SYSTEM:REMOTE": "",
            "SYSTEM:LOCAL": "",
        },
        unknown_reply="ERR CMD",
        line_end="\r",
    ),
)
