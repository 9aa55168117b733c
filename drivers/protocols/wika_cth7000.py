"""WIKA CTH7000."""

import re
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
)
from drivers.reading import Kind

_TEMPERATURE = re.compile(rf'([12]),(-?{NUMBER}|NoProbe),"([A-Za-z]+)"')


def parse(text: str) -> Meaning:
    if temperature := _TEMPERATURE.fullmatch(text):
        channel, number, unit = temperature.groups()
        if number == "NoProbe":
            return Status.NO_PROBE
        # Only the word for Celsius is documented; any other is refused as an unknown unit.
        return Value(Decimal(number), "C" if unit == "CEL" else f'"{unit}"', channel=channel)
    if text.startswith("WIKA,"):
        return Status.ASIDE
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
    # A real unit stayed silent until it was put in remote mode and spoken to slowly.
    opening="SYSTEM:REMOTE",
    opening_wait_s=1.0,
    closing="SYSTEM:LOCAL",
    character_gap_s=0.025,
    imitation=Imitation(
        now={"MEASURE:CHANNEL? 1": lambda temperature_c, _: f'1,{temperature_c:f},"CEL"'},
        fixed={
            "MEASURE:CHANNEL? 2": '2,NoProbe,"CEL"',
            "*IDN?": f"WIKA,CTH7000 {SIMULATED},{SIMULATED_SERIAL},V1.0,01/05/2013",
            "SYSTEM:REMOTE": "",
            "SYSTEM:LOCAL": "",
        },
        unknown="ERR CMD",
        line_end="\r",
    ),
)
