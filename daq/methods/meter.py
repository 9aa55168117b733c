"""An oscillating-tube density meter: its reading, which is in vacuo already, and its check."""

from dataclasses import dataclass
from decimal import Decimal

from daq.methods import fluids
from daq.methods.errors import OutsideMethod
from daq.methods.measured import Measured, Method, measured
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
    water_g_ml: Decimal
    error_g_ml: Decimal  # the reading less water's density
    tolerance_g_ml: Decimal
    passed: bool


def density(product: str, corrected_g_ml: Decimal, temperature_c: Decimal) -> Measured:
    return measured(product, float(corrected_g_ml), temperature_c)


def check_water(
    corrected_g_ml: Decimal, temperature_c: Decimal, tolerance_g_ml: Decimal = WATER_TOLERANCE_G_ML
) -> WaterCheck:
    """What is plainly not water is refused, since it says nothing of the meter."""
    water = round_to(fluids.water_g_ml(temperature_c), "0.000001")
    error = corrected_g_ml - water
    if abs(error) > _NOT_WATER_G_ML:
        raise OutsideMethod(
            "{corrected_g_ml} g/mL is not water, which has {water} g/mL at {temperature_c} °C. "
            "Rinse the cell, fill it with pure water, and read it again, in g/mL.",
            corrected_g_ml=corrected_g_ml,
            water=water,
            temperature_c=temperature_c,
        )
    return WaterCheck(water, error, tolerance_g_ml, abs(error) <= tolerance_g_ml)
