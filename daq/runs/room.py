"""Parse the room temperature, pressure and humidity that a user enters."""

import re
from decimal import Decimal
from typing import NamedTuple, Self

from daq.lab import text
from daq.lab.errors import Refused
from daq.methods import fluids

EXAMPLE = "21.5C 1013hPa 45%"
_PART = re.compile(r"(\d+(?:[.,]\d+)?)\s*(°?C|hPa|mbar|kPa|%)[\s,;]*", re.IGNORECASE)
_UNITS = {
    "c": ("temperature_c", 1),
    "hpa": ("pressure_hpa", 1),
    "mbar": ("pressure_hpa", 1),
    "kpa": ("pressure_hpa", 10),
    "%": ("humidity_pct", 1),
}


class RoomConditions(NamedTuple):
    """The room conditions, which determine the air density."""

    temperature_c: Decimal
    pressure_hpa: Decimal
    humidity_pct: Decimal

    @classmethod
    def parse(cls, entered: str) -> Self:
        """Parse text such as "21.5C 1013hPa 45%". The three values may be in any order."""
        parts, values = _PART.findall(entered), {}
        for number, unit in parts:
            name, factor = _UNITS[unit.lower().lstrip("°")]
            values[name] = text.parse_number(number, "Each room condition") * factor
        if not len(parts) == len(values) == len(cls._fields) or _PART.sub("", entered).strip():
            raise Refused(
                "Enter the room temperature, pressure and humidity, each with its unit, "
                "as in '{example}'.",
                example=EXAMPLE,
            )
        fluids.air_g_ml(**values)  # rejects implausible conditions
        return cls(**values)

    def __str__(self) -> str:
        return f"{self.temperature_c:f} °C, {self.pressure_hpa:f} hPa, {self.humidity_pct:f} %"

    @property
    def air_g_ml(self) -> float:
        """The density of the air."""
        return fluids.air_g_ml(*self)
