"""The data types for an instrument's identity and its readings."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple


class Kind(StrEnum):
    """The kind of an instrument. METER is a density meter."""

    BALANCE = "balance"
    THERMOMETER = "thermometer"
    METER = "meter"

    @property
    def unit(self) -> str:
        """The unit that this kind's readings are converted to."""
        return {Kind.BALANCE: "g", Kind.THERMOMETER: "C", Kind.METER: "g/mL"}[self]


class Source(StrEnum):
    """How a reading was obtained."""

    SERIAL = "serial"
    MANUAL = "manual"
    IMPORTED = "imported"
    SIMULATED = "simulated"


@dataclass(frozen=True)
class Identity:
    """The identity that an instrument reports. A field that is not reported is None."""

    model: str | None = None
    serial_number: str | None = None
    firmware: str | None = None
    simulated: bool = False
    raw: bytes = b""


class Reading(NamedTuple):
    """One value, converted to g, °C or g/mL, with the bytes that were sent and received."""

    value: Decimal
    unit: str
    resolution: Decimal
    stable: bool
    sent: bytes
    received: bytes
    taken_at: datetime
    source: Source
