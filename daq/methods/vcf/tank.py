"""Calculate a tank's gross observed volume, in the order of API MPMS 12.1.1."""

from decimal import Decimal
from typing import NamedTuple

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_half_up, round_to
from daq.methods.vcf.table import Table
from daq.methods.vcf.units import LITRES_PER_UNIT, Scale, Temperature

METHOD = "tank-quantity/3"
# Version 1 differs in a shell temperature such as 24.5 °C, which the handbook rounds up.
_SHELL_ROUNDING = {
    "tank-quantity/1": round_to,
    "tank-quantity/2": round_half_up,
    "tank-quantity/3": round_half_up,
}

# Linear expansion per °F. Mild steel is from the inspectors' handbook; the others are usual values.
SHELL_EXPANSION_PER_F = {
    "mild-steel": Decimal("0.0000062"),
    "stainless-304": Decimal("0.0000096"),
    "stainless-316": Decimal("0.00000883"),
}
# Some vessels correct for their steel, which expands in three directions and not in two.
VESSEL_STEEL, VESSEL_EXPANSION_PER_C = "vessel-steel", Decimal("0.000011")
SHELL_MATERIALS = (*SHELL_EXPANSION_PER_F, VESSEL_STEEL)
_POUND_T = Decimal("0.00045359237")
TONNES_PER_UNIT = {
    "t": Decimal(1),
    "kg": Decimal("0.001"),
    "lb": _POUND_T,
    "long tons": 2240 * _POUND_T,
    "short tons": 2000 * _POUND_T,
}
_AIR_RANGE_C = Decimal(-60), Decimal(60)


class ShellCorrection(NamedTuple):
    """The temperature of a tank's shell, and the shell temperature correction (CTSh)."""

    temperature: Temperature
    factor: Decimal


def shell_correction(
    material: str,
    liquid: Temperature,
    air: Temperature | None,
    reference: Temperature,
    scale: Scale,
    method: str,
) -> ShellCorrection:
    """Calculate the shell temperature correction of an upright cylindrical tank or a vessel.

    `air` is None for an insulated tank. `reference` is the shell temperature that the capacity
    table states. The rounding follows the inspectors' handbook. `method` is the method version.
    """
    if material == VESSEL_STEEL:
        expansion = VESSEL_EXPANSION_PER_C * (liquid.degrees_in("C") - reference.degrees_in("C"))
        return ShellCorrection(liquid, round_half_up((1 + expansion) ** 3, "0.000001"))
    if air and not _AIR_RANGE_C[0] <= air.degrees_in("C") <= _AIR_RANGE_C[1]:
        raise OutsideMethod(
            "The air temperature {air} is not plausible. Check the value and its unit (°C or °F).",
            air=air,
        )
    degrees = (
        (7 * liquid.degrees_in(scale) + air.degrees_in(scale)) / 8
        if air
        else liquid.degrees_in(scale)
    )
    shell = Temperature(_SHELL_ROUNDING[method](degrees, "1") + 0, scale)
    expansion = SHELL_EXPANSION_PER_F[material] * (
        shell.degrees_in("F") - reference.degrees_in("F")
    )
    return ShellCorrection(shell, round_to((1 + expansion) ** 2, "0.00001"))


def gross_observed_volume(
    total: Decimal, free_water: Decimal, shell_factor: Decimal, roof_adjustment: Decimal
) -> Decimal:
    """Return the gross observed volume (GOV) of a tank, from its total observed volume."""
    if free_water > total:
        raise OutsideMethod(
            "The free water volume is greater than the total observed volume. Check both "
            "volumes and their units."
        )
    if (gross := (total - free_water) * shell_factor + roof_adjustment) < 0:
        raise OutsideMethod(
            "The floating roof adjustment subtracts more than the tank holds. Check the value and "
            "the unit of the floating roof adjustment."
        )
    return gross


def in_unit(amount: Decimal, unit: str, wanted: str) -> Decimal:
    """Convert a volume from one unit to another."""
    return amount if unit == wanted else amount * LITRES_PER_UNIT[unit] / LITRES_PER_UNIT[wanted]


def change_per_degree(table: Table, at: Temperature) -> Decimal:
    """Return the absolute relative change of the VCF per degree.

    The slope is taken over 10 degrees, because the VCF of asphalt has only four decimals.
    """
    first, last = table.temperature_range
    ends = [min(max(at.degrees + offset, first), last) for offset in (-5, 5)]
    if ends[0] == ends[1]:  # liquid below the printed table
        ends[1] += 5
    low, high = (table.factor(Temperature(degrees, at.scale)) for degrees in ends)
    interval = high.temperature.degrees - low.temperature.degrees
    return abs(high.vcf - low.vcf) / interval / table.factor(at).vcf
