"""Temperatures, volumes and densities, each with its unit."""

from dataclasses import dataclass
from decimal import Context, Decimal
from typing import Literal

from daq.methods.errors import OutsideMethod

Scale = Literal["C", "F"]

POUNDS_PER_GALLON = Decimal("8.345404452")  # at 1 g/mL
_GALLON_L = Decimal("3.785411784")
LITRES_PER_UNIT = {"L": Decimal(1), "m3": Decimal(1000), "gal": _GALLON_L, "bbl": 42 * _GALLON_L}
ONE_G_ML = {
    "g/mL": Decimal(1),
    "kg/L": Decimal(1),
    "kg/m3": Decimal(1000),
    "lb/gal": POUNDS_PER_GALLON,
}
# Clause 6.2 of D1555M omits a 9 from this value. D1555 and the note to Table 1 are correct.
AIR_SLOPE = Decimal("1.000149926")
AIR_OFFSET_G_ML = Decimal("0.00119940779543")
WATER_60F_G_ML = Decimal("0.999016")
MAX_MAGNITUDE = Decimal(10**12)

# Calculations carry 28 digits. Results are rounded to 15, as in the standards' own examples,
# because a JSON number and a spreadsheet cell preserve 15 digits.
round_to_15_digits = Context(prec=15).plus


def require_number(value: Decimal, quantity: str) -> None:
    """Raise OutsideMethod unless a value is finite and below 10^12."""
    if not value.is_finite() or abs(value) >= MAX_MAGNITUDE:
        raise OutsideMethod(
            "The {quantity} must be a finite number below 10^12, not {value}.",
            quantity=quantity,
            value=value,
        )


@dataclass(frozen=True)
class Temperature:
    """A temperature in °C or °F."""

    degrees: Decimal
    scale: Scale

    def __post_init__(self) -> None:
        require_number(self.degrees, "temperature")

    def __str__(self) -> str:
        return f"{self.degrees:f} °{self.scale}"

    def degrees_in(self, scale: Scale) -> Decimal:
        """Return the degrees on a scale, without rounding."""
        if scale == self.scale:
            return self.degrees
        return self.degrees * 9 / 5 + 32 if scale == "F" else (self.degrees - 32) * 5 / 9


BASE_15C = Temperature(Decimal(15), "C")
BASE_20C = Temperature(Decimal(20), "C")
BASE_60F = Temperature(Decimal(60), "F")


@dataclass(frozen=True)
class Volume:
    """A volume, which is never negative."""

    amount: Decimal
    unit: str  # a key of LITRES

    def __post_init__(self) -> None:
        require_number(self.amount, "volume")
        if self.amount < 0:
            raise OutsideMethod("The volume {volume} is negative. Check the gauging.", volume=self)

    def __str__(self) -> str:
        return f"{self.amount:f} {self.unit}"


@dataclass(frozen=True)
class Density:
    """A density, with its unit, its temperature and its medium (in vacuo or in air)."""

    amount: Decimal
    unit: str = "g/mL"  # a key of ONE_G_ML
    at: Temperature | None = None  # None means the base temperature
    in_air: bool = False

    def __post_init__(self) -> None:
        require_number(self.amount, "density")
        if self.amount <= 0:
            raise OutsideMethod("The density must be above zero, not {density}.", density=self)

    def __str__(self) -> str:
        basis = " in air" * self.in_air + (f" at {self.at}" if self.at else "")
        return f"{self.amount:f} {self.unit}{basis}"

    @property
    def g_ml(self) -> Decimal:
        """The density in vacuo, in g/mL."""
        g_ml = self.amount / ONE_G_ML[self.unit]
        return (g_ml + AIR_OFFSET_G_ML) / AIR_SLOPE if self.in_air else g_ml


@dataclass(frozen=True)
class Gravity:
    """A relative density (60/60 °F), or an API gravity."""

    amount: Decimal
    unit: Literal["relative density", "API gravity"]

    def __post_init__(self) -> None:
        require_number(self.amount, self.unit)

    def __str__(self) -> str:
        return f"{self.unit} {self.amount:f}"

    @property
    def at_60f_g_ml(self) -> Decimal:
        """The density in vacuo at 60 °F, in g/mL."""
        if self.unit == "relative density":
            return self.amount * WATER_60F_G_ML
        if (divisor := Decimal("131.5") + self.amount) <= 0:
            raise OutsideMethod("No liquid has the {gravity}. Check the value.", gravity=self)
        return Decimal("141.5") / divisor * WATER_60F_G_ML


def printed_unit(volume_unit: str) -> str:
    """Return a unit of volume as users see it: m³ for m3."""
    return volume_unit.replace("3", "³")
