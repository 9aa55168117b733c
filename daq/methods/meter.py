"""Calculate the result and the water check of an oscillating-tube density meter.

A density meter's reading is already a density in vacuo.
"""

from dataclasses import dataclass
from decimal import Decimal

from daq.methods import fluids
from daq.methods.errors import OutsideMethod
from daq.methods.measured_density import MeasuredDensity, Method, derive_result
from daq.methods.rounding import round_to

METHOD = Method(
    "density-meter/1",
    "density = the meter’s reading, with its certificate’s correction",
    "0.0001",
    Decimal("0.00016"),
    Decimal("0.00052"),
)
WATER_TOLERANCE_G_ML = Decimal("0.0001")
_NOT_WATER_G_ML = Decimal("0.05")


@dataclass(frozen=True)
class WaterCheck:
    """A density meter's reading of water, compared with the density of water."""

    water_g_ml: Decimal
    error_g_ml: Decimal  # the reading minus water's density
    tolerance_g_ml: Decimal
    passed: bool


def density(product: str, corrected_g_ml: Decimal, temperature_c: Decimal) -> MeasuredDensity:
    """Return the result for a reading that includes its calibration correction."""
    return derive_result(product, float(corrected_g_ml), temperature_c)


def check_water(
    corrected_g_ml: Decimal, temperature_c: Decimal, tolerance_g_ml: Decimal = WATER_TOLERANCE_G_ML
) -> WaterCheck:
    """Compare a reading with the density of water.

    Raises OutsideMethod if the liquid is clearly not water, because such a reading gives no
    information about the meter.
    """
    water = round_to(fluids.water_g_ml(temperature_c), "0.000001")
    error = corrected_g_ml - water
    if abs(error) > _NOT_WATER_G_ML:
        raise OutsideMethod(
            "The liquid is not water: the reading is {corrected_g_ml} g/mL, and the density of "
            "water at {temperature_c} °C is {water} g/mL. Rinse the cell, fill it with pure water, "
            "and read the meter again in g/mL.",
            corrected_g_ml=corrected_g_ml,
            water=water,
            temperature_c=temperature_c,
        )
    return WaterCheck(water, error, tolerance_g_ml, abs(error) <= tolerance_g_ml)
