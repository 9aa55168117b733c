"""Convert a relative density, and compare two statements of one tank's density."""

from collections.abc import Sequence
from decimal import Decimal

from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.methods.fluids import water_g_ml
from daq.methods.rounding import last_digit, round_to
from daq.methods.vcf.conversion import basis_of
from daq.methods.vcf.family import Cargo
from daq.methods.vcf.units import (
    BASE_60F,
    ONE_G_ML,
    WATER_60F_G_ML,
    Density,
    Gravity,
    Temperature,
)

_TOLERANCE_G_ML = Decimal("0.0003")  # the reproducibility of ISO 5281
_COARSEST_DIGIT_G_ML = Decimal("0.01")  # a workbook stores 1.000 as 1


class DensityFromRelative(Density):
    """A density that was entered relative to water at the same temperature."""

    def __str__(self) -> str:
        assert self.at is not None
        return (
            f"relative density {self.amount / _water_g_ml(self.at):f} at {self.at} "
            f"({round_to(self.amount, '0.000001')} g/mL)"
        )


def is_60f(temperature: Temperature) -> bool:
    """Return whether a temperature is 60 °F, which is also written as 15.56 °C or 15.6 °C."""
    return abs(temperature.degrees_in("F") - BASE_60F.degrees) < Decimal("0.09")


def _water_g_ml(at: Temperature) -> Decimal:
    return round_to(water_g_ml(at.degrees_in("C")), "0.000001")


def as_relative_density(amount: Decimal, at: Temperature | None = None) -> Density | Gravity:
    """Return a density relative to water at the same temperature, which is 60 °F by default."""
    gravity = Gravity(amount, "relative density")
    if at is None or is_60f(at):
        return gravity
    return DensityFromRelative(amount * _water_g_ml(at), at=at)


def require_same_density(
    cargo: Cargo, meanings: Sequence[Density | Gravity], digit: Decimal
) -> None:
    """Raise Refused unless a second density agrees with the cargo's, in one of its meanings.

    `digit` is the place value of the second density's last digit, in g/mL.
    """
    basis = basis_of(cargo)
    if basis.density is None or not isinstance(cargo.density, Density):
        return
    digits = digit, last_digit_g_ml(cargo.density)
    tolerance_g_ml = _TOLERANCE_G_ML + sum(min(one, _COARSEST_DIGIT_G_ML) / 2 for one in digits)
    for meaning in meanings:
        if isinstance(meaning, Gravity):
            g_ml, at = meaning.amount * WATER_60F_G_ML, BASE_60F
        else:
            g_ml, at = meaning.g_ml, meaning.at or cargo.base
        try:
            factor = basis.table.factor(
                Temperature(at.degrees_in(cargo.base.scale), cargo.base.scale)
            )
        except OutsideMethod:  # the product's table does not reach that temperature
            return
        if abs(basis.density.vacuo_g_ml * factor.vcf - g_ml) <= tolerance_g_ml:
            return
    raise Refused(
        "The tank has two densities that contradict each other: {first} and {second}. Correct or "
        "remove the wrong value.",
        first=cargo.density,
        second=meanings[0],
    )


def last_digit_g_ml(density: Density) -> Decimal:
    """Return the place value of a density's last digit, in g/mL."""
    return last_digit(density.amount) / ONE_G_ML[density.unit]
