"""The room's temperature, pressure and humidity, as a person types them."""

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


class Room(NamedTuple):
    temperature_c: Decimal
    pressure_hpa: Decimal
    humidity_pct: Decimal

    @classmethod
    def typed(cls, typed: str) -> Self:
        parts, given = _PART.findall(typed), {}
        for number, unit in parts:
            name, factor = _UNITS[unit.lower().lstrip("°")]
            given[name] = text.number(number, "The room's conditions") * factor
        if not len(parts) == len(given) == len(cls._fields) or _PART.sub("", typed).strip():
            raise Refused(
                "Give the room's temperature, pressure and humidity, each with its unit, "
                "as in '{example}'.",
                example=EXAMPLE,
            )
        fluids.air_g_ml(**given)  # which refuses what no room has
        return cls(**given)

    def __str__(self) -> str:
        return f"{self.temperature_c:f} °C, {self.pressure_hpa:f} hPa, {self.humidity_pct:f} %"

    @property
    def air_g_ml(self) -> float:
        return fluids.air_g_ml(*self)
