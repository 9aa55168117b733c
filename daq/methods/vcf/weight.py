"""From a density at the base to what a unit of volume weighs, in vacuo and in air."""

from dataclasses import dataclass
from decimal import Decimal

from daq.methods.rounding import round_to
from daq.methods.vcf.units import AIR_OFFSET_G_ML, AIR_SLOPE, LITRES, POUNDS_PER_GALLON, Scale

_AIR_SLOPE_2009 = Decimal("1.00014992597")
_POUNDS_PER_GALLON_2009 = Decimal("8.34540438")

WEIGHT_UNITS: dict[Scale, str] = {"C": "kg", "F": "lb"}


@dataclass(frozen=True)
class BaseDensity:
    vacuo_g_ml: Decimal
    air_g_ml: Decimal
    # The same two as the standard multiplies them: in kg/L for a °C base, in lb/gal for °F.
    vacuo: Decimal
    air: Decimal
    volume_unit: str

    @classmethod
    def of(cls, vacuo_g_ml: Decimal, scale: Scale, edition_2009: bool = False) -> "BaseDensity":
        slope = _AIR_SLOPE_2009 if edition_2009 else AIR_SLOPE
        air_g_ml = slope * vacuo_g_ml - AIR_OFFSET_G_ML
        if scale == "C":
            return cls(vacuo_g_ml, air_g_ml, vacuo_g_ml, air_g_ml, "L")
        if edition_2009:
            vacuo = round_to(vacuo_g_ml * _POUNDS_PER_GALLON_2009, "0.0001")
            air = round_to(air_g_ml * _POUNDS_PER_GALLON_2009, "0.0001")
        else:
            vacuo, air = vacuo_g_ml * POUNDS_PER_GALLON, air_g_ml * POUNDS_PER_GALLON
        return cls(vacuo_g_ml, air_g_ml, vacuo, air, "gal")

    def in_own_unit(self, amount: Decimal, unit: str) -> Decimal:
        """A volume, in the unit that this density is per."""
        if unit == self.volume_unit:
            return amount
        return amount * LITRES[unit] / LITRES[self.volume_unit]
