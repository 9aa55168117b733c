"""The rules of ASTM D1555 and D1555M that apply to both listed products and custom products."""

from decimal import Decimal
from typing import Protocol

from daq.messages import Message
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_to
from daq.methods.vcf.family import Basis, Cargo
from daq.methods.vcf.table import Factor, Table, density_conversion_note
from daq.methods.vcf.units import BASE_60F, Density, Gravity, Scale, Temperature
from daq.methods.vcf.weight import BaseDensity

# The standard specifies neither limit. The first is just below the effect of 5 °C, so that a 20 °C
# density entered for 15 °C is detected. The second is more than permitted impurities explain.
_USUAL_DEVIATION_G_ML = Decimal("0.004")
MAX_DEVIATION_G_ML = Decimal("0.03")


class D1555Table(Table, Protocol):
    """A VCF table for a product whose approximate density is known."""

    @property
    def usual_density_g_ml(self) -> tuple[Decimal, Decimal]:
        """The lowest and the highest expected density at the base temperature."""

    def vcf(self, temperature: Temperature) -> Decimal:
        """Evaluate the formula, without rounding or checking the temperature."""


def round_temperature(observed: Temperature, scale: Scale) -> tuple[Temperature, tuple[str, ...]]:
    """Round a temperature to 0.1 degree on a scale, and return it with a note of any change."""
    used = Temperature(
        round_to(observed.degrees_in(scale), "0.1") + 0, scale
    )  # + 0 turns -0.0 into 0.0
    if used == observed:
        return used, ()
    template = (
        "{observed} was rounded to {used}."
        if observed.scale == scale
        else "{observed} was converted to {used}."
    )
    # Not a Message, which is too slow to build for every row of a batch.
    return used, (template.format(observed=observed, used=used),)


def calculate_basis(cargo: Cargo, table: D1555Table) -> Basis:
    """Convert the cargo's density to the base temperature, and check that it is plausible."""
    entered, edition_2009 = cargo.density, cargo.edition_2009
    if entered is None:
        return Basis(table, None, edition_2009)
    if isinstance(entered, Gravity):
        cargo.reject_api_gravity()
        entered = Density(entered.at_60f_g_ml, at=BASE_60F)
    density_g_ml, notes, warnings = entered.g_ml, list[str](), list[str]()
    if entered.at and entered.at != cargo.base:
        factor = table.factor(entered.at)
        if entered.at == BASE_60F:  # not rounded: 15.6 °C would cause an error of 0.00004 g/mL
            factor = Factor(BASE_60F, table.vcf(BASE_60F))
        density_g_ml /= factor.vcf
        notes.append(density_conversion_note(factor, cargo.base))
        warnings += factor.warnings
    warnings += _check_density(density_g_ml, table.usual_density_g_ml, cargo)
    density = BaseDensity.of(density_g_ml, cargo.base.scale, edition_2009)
    return Basis(table, density, edition_2009, tuple(notes), tuple(warnings))


def _check_density(
    density_g_ml: Decimal, usual_g_ml: tuple[Decimal, Decimal], cargo: Cargo
) -> list[str]:
    """Return a warning for an unusual density, and reject an impossible density."""
    lowest, highest = usual_g_ml
    deviation_g_ml = max(lowest - density_g_ml, density_g_ml - highest)
    if deviation_g_ml <= _USUAL_DEVIATION_G_ML:
        return []
    usual = " to ".join(dict.fromkeys(str(round_to(limit, "0.0001")) for limit in usual_g_ml))
    values = {"density": cargo.density, "product": cargo.product.name, "base": cargo.base}
    if deviation_g_ml > MAX_DEVIATION_G_ML:
        raise OutsideMethod(
            "{density} cannot be the density of {product}. The expected density is {usual} g/mL "
            "at {base}, within {tolerance} g/mL. Check the product. If the density is not in "
            "g/mL, enter its unit, as in 864.6kg/m3.",
            None,
            usual=usual,
            tolerance=MAX_DEVIATION_G_ML,
            **values,
        )
    template = (
        "{density} is unusual for {product}. The expected density is {usual} g/mL at {base}. "
        "Check the temperature that the density refers to."
    )
    return [Message(template, None, usual=usual, **values)]
