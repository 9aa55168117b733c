"""The protocol of the Anton Paar DMA 4100 M, 4500 M and 5000 M density meters.

The request returns the live value. `drivers.meter` runs a measurement and reads its result.
"""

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

# The density without viscosity correction, the cell temperature, its set point, the sample number.
LIVE = re.compile(
    rf"(?:raw ?data: *)?(?P<density>-?{NUMBER});(?P<cell_c>-?{NUMBER});-?{NUMBER}[:;](?:\d+|NaN) *"
)
# The manual does not show whether the identity is one line or three.
_IDENTITY = (
    r"serial number: *(?P<serial_number>\w+)"
    r"(?:\W+(?P<model>DMA.*?)\W+(?P<firmware>V[0-9.]+))?(?:\W.*)?"
)


def parse(text: str) -> ParsedFrame:
    """Parse a live value or an identity line. A result's fields are parsed elsewhere."""
    if live := LIVE.fullmatch(text):
        return Value(Decimal(live["density"]), "g/mL", stable=False)
    if ";" in text:  # the fields of a result, the first of which may be any text
        return None
    return (
        Status.IGNORED if re.match(r" *(?:serial number:|DMA |protocol version:)", text) else None
    )


def live_line(density_g_ml: Decimal, cell_c: float = 20.0) -> str:
    """Format a live value as the meter sends it."""
    return f"{density_g_ml:f};{cell_c:.3f};{cell_c:.3f};NaN"


PROTOCOL = Protocol(
    name="anton-paar-dma",
    kind=Kind.METER,
    parse=parse,
    request="getrawdata",
    line_end="\r",
    identity=(Command("getid", _IDENTITY),),
    always_answers=True,
    prints_metadata=False,
    max_frame_bytes=4096,  # the user chooses how many fields a result has
    no_reading_advice="Check that no printer is set to use the meter's RS-232 port.",
    simulator_spec=SimulatorSpec(
        immediate={"getrawdata": lambda density_g_ml, _: live_line(density_g_ml)},
        fixed_replies={
            "getid": f"serial number: {SIMULATED_SERIAL} DMA 4500M {SIMULATED} V1.70.6534.40 "
            "protocol version: 2.00",
            "getmethodname": "method name: Density, 0",
        },
        line_end="\r",
    ),
)
