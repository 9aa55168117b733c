"""What an instrument said, with the bytes that it said it in."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple


class Kind(StrEnum):
    BALANCE = "balance"
    THERMOMETER = "thermometer"
    METER = "meter"

    @property
    def unit(self) -> str:
        return {Kind.BALANCE: "g", Kind.THERMOMETER: "C", Kind.METER: "g/mL"}[self]


class Source(StrEnum):
    SERIAL = "serial"
    MANUAL = "manual"
    IMPORTED = "imported"
    SIMULATED = "simulated"


@dataclass(frozen=True)
class Identity:
    """An instrument's own account of itself. What it does not tell is None."""

    model: str | None = None
    serial_number: str | None = None
    firmware: str | None = None
    simulated: bool = False
    raw: bytes = b""


class Reading(NamedTuple):
    """One value in g, °C or g/mL, whichever unit the frame was in."""

    value: Decimal
    unit: str
    resolution: Decimal
    stable: bool
    sent: bytes
    received: bytes
    taken_at: datetime
    source: Source
