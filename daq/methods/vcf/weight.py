"""Calculate weights in vacuo and in air from a standard volume and a base density."""

from dataclasses import dataclass
from decimal import Decimal

from daq.methods.rounding import round_to
from daq.methods.vcf.units import (
    AIR_OFFSET_G_ML,
    AIR_SLOPE,
    LITRES_PER_UNIT,
    POUNDS_PER_GALLON,
    Scale,
)

_AIR_SLOPE_2009 = Decimal("1.00014992597")
_POUNDS_PER_GALLON_2009 = Decimal("8.34540438")

WEIGHT_UNITS: dict[Scale, str] = {"C": "kg", "F": "lb"}


@dataclass(frozen=True)
class BaseDensity:
    """The density at the base temperature, in vacuo and in air."""

    vacuo_g_ml: Decimal
    air_g_ml: Decimal
    # The same densities in the unit that a volume is multiplied by: kg/L, lb/gal or t/m³.
    vacuo: Decimal
    air: Decimal
    volume_unit: str

    @classmethod
    def of(cls, vacuo_g_ml: Decimal, scale: Scale, edition_2009: bool = False) -> "BaseDensity":
        """Return the density in the standard's unit: kg/L for a °C base, lb/gal for a °F base."""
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

    def in_tonnes_per_m3(self) -> "BaseDensity":
        """Return the same density in t/m³, so that its weights are in tonnes."""
        return BaseDensity(self.vacuo_g_ml, self.air_g_ml, self.vacuo_g_ml, self.air_g_ml, "m3")

    def weights(self, standard_volume: Decimal, unit: str) -> tuple[Decimal, Decimal]:
        """Return the unrounded weights in vacuo and in air. Every weight is calculated here."""
        if unit != self.volume_unit:
            standard_volume = (
                standard_volume * LITRES_PER_UNIT[unit] / LITRES_PER_UNIT[self.volume_unit]
            )
        return standard_volume * self.vacuo, standard_volume * self.air
