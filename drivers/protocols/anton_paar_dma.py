"""Anton Paar DMA 4100 M, 4500 M and 5000 M. Its request gives the live value, and no result."""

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

# The density before its correction for viscosity, the cell, its set point, and the sample's number.
LIVE = re.compile(
    rf"(?:raw ?data: *)?(?P<density>-?{NUMBER});(?P<cell_c>-?{NUMBER});-?{NUMBER}[:;](?:\d+|NaN) *"
)
# The manual does not show whether the identity is one line or three.
_IDENTITY = (
    r"serial number: *(?P<serial_number>\w+)"
    r"(?:\W+(?P<model>DMA.*?)\W+(?P<firmware>V[0-9.]+))?(?:\W.*)?"
)


def parse(text: str) -> Meaning:
    if live := LIVE.fullmatch(text):
        return Value(Decimal(live["density"]), "g/mL", stable=False)
    if ";" in text:  # the fields of a result, the first of which may be any text
        return None
    return Status.ASIDE if re.match(r" *(?:serial number:|DMA |protocol version:)", text) else None


def live_line(density_g_ml: Decimal, cell_c: float = 20.0) -> str:
    return f"{density_g_ml:f};{cell_c:.3f};{cell_c:.3f};NaN"


PROTOCOL = Protocol(
    name="anton-paar-dma",
    kind=Kind.METER,
    parse=parse,
    request="getrawdata",
    line_end="\r",
    identity=(Command("getid", _IDENTITY),),
    always_answers=True,
    prints_stamps=False,
    longest_frame_bytes=4096,  # the user chooses how many fields a result has
    if_no_reading="See that no printer is set to use its RS-232 port.",
    imitation=Imitation(
        now={"getrawdata": lambda density_g_ml, _: live_line(density_g_ml)},
        fixed={
            "getid": f"serial number: {SIMULATED_SERIAL} DMA 4500M {SIMULATED} V1.70.6534.40 "
            "protocol version: 2.00",
            "getmethodname": "method name: Density, 0",
        },
        line_end="\r",
    ),
)
