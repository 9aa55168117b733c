"""The interface of a table of volume correction factors (VCF), and helpers for such tables."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

from daq.methods.rounding import round_to
from daq.methods.vcf.units import Scale, Temperature, round_to_15_digits


@dataclass(frozen=True)
class Factor:
    """The VCF at one temperature."""

    temperature: Temperature  # after any rounding and change of scale
    vcf: Decimal
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Table(Hashable, Protocol):
    """The factors that correct one product's volume to one base temperature."""

    @property
    def standard(self) -> str:
        """The standard and its edition."""

    @property
    def base(self) -> Temperature:
        """The base temperature."""

    @property
    def formula(self) -> str:
        """A description from which a reader of the standard can calculate a factor."""

    @property
    def decimals(self) -> int:
        """The number of decimals to which the standard prints a factor."""

    @property
    def temperature_range(self) -> tuple[Decimal, Decimal]:
        """The lowest and the highest temperature, on the scale of the base temperature."""

    def factor(self, observed: Temperature) -> Factor:
        """Return the VCF at an observed temperature, or raise OutsideMethod."""


def evaluate_polynomial(coefficients: Sequence[Decimal], argument: Decimal) -> Decimal:
    """Evaluate a polynomial whose coefficients are in order of rising power."""
    total = Decimal(0)
    for coefficient in reversed(coefficients):
        total = total * argument + coefficient
    return total


def on_scale(observed: Temperature, scale: Scale) -> tuple[Temperature, tuple[str, ...]]:
    """Return a temperature on a scale, to 0.001 degree if it is converted, and a note of that."""
    if observed.scale == scale:
        return observed, ()
    used = Temperature(round_to(observed.degrees_in(scale), "0.001").normalize() + 0, scale)
    return used, (f"{observed} was converted to {used}.",)


def density_conversion_note(factor: Factor, base: Temperature) -> str:
    """Return the note that a density was converted to the base temperature with this factor."""
    template = "The density was converted to {base} by dividing by {vcf}, the VCF at {temperature}."
    # Not a Message, which is too slow to build for every row of a batch.
    return template.format(
        base=base, vcf=round_to_15_digits(factor.vcf), temperature=factor.temperature
    )
