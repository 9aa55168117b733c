"""From a tank's gauging to tonnes, in the order of API MPMS 12.1.1."""

from decimal import Decimal
from typing import NamedTuple

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_to
from daq.methods.vcf.table import Table
from daq.methods.vcf.units import LITRES, Scale, Temperature

METHOD = "tank-quantity/1"

# Linear expansion, per °F. Mild steel's is the inspectors' handbook's; the others are usual values.
SHELLS = {
    "mild-steel": Decimal("0.0000062"),
    "stainless-304": Decimal("0.0000096"),
    "stainless-316": Decimal("0.00000883"),
}
_POUND_T = Decimal("0.00045359237")
TONNES = {
    "t": Decimal(1),
    "kg": Decimal("0.001"),
    "lb": _POUND_T,
    "long tons": 2240 * _POUND_T,
    "short tons": 2000 * _POUND_T,
}
_ON_EARTH_C = Decimal(-60), Decimal(60)


class Shell(NamedTuple):
    temperature: Temperature
    factor: Decimal


def shell_correction(
    material: str, liquid: Temperature, air: Temperature | None, table: Temperature, scale: Scale
) -> Shell:
    """Of an upright cylinder. With no `air`, it is insulated. Rounded as the handbook rounds."""
    if air and not _ON_EARTH_C[0] <= air.on("C") <= _ON_EARTH_C[1]:
        raise OutsideMethod(
            "The air cannot be at {air}. Check its temperature and its scale.", air=air
        )
    degrees = (7 * liquid.on(scale) + air.on(scale)) / 8 if air else liquid.on(scale)
    shell = Temperature(round_to(degrees, "1") + 0, scale)
    stretch = SHELLS[material] * (shell.on("F") - table.on("F"))
    return Shell(shell, round_to((1 + stretch) ** 2, "0.00001"))


def gross_observed(total: Decimal, free_water: Decimal, shell: Decimal, roof: Decimal) -> Decimal:
    if free_water > total:
        raise OutsideMethod("Its free water is more than its whole volume. Check both, and units.")
    if (gross := (total - free_water) * shell + roof) < 0:
        raise OutsideMethod("Its roof adjustment takes off more than it holds. Check it.")
    return gross


def in_unit(amount: Decimal, unit: str, wanted: str) -> Decimal:
    return amount if unit == wanted else amount * LITRES[unit] / LITRES[wanted]


def tonnes(volume: Decimal, unit: str, density_g_ml: Decimal) -> Decimal:
    return in_unit(volume, unit, "m3") * density_g_ml


def change_per_degree(table: Table, at: Temperature) -> Decimal:
    """The size of the VCF's relative slope. Asphalt's has four decimals, so the span is wide."""
    first, last = table.span
    ends = [min(max(at.degrees + each, first), last) for each in (-5, 5)]
    if ends[0] == ends[1]:  # liquid below the printed table
        ends[1] += 5
    low, high = (table.factor(Temperature(each, at.scale)) for each in ends)
    span = high.temperature.degrees - low.temperature.degrees
    return abs(high.vcf - low.vcf) / span / table.factor(at).vcf
