"""What the standards have in common: a table gives a product's VCF to one base."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

from daq.methods.rounding import round_to
from daq.methods.vcf.units import Scale, Temperature


@dataclass(frozen=True)
class Factor:
    temperature: Temperature  # as used
    vcf: Decimal
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Table(Hashable, Protocol):
    @property
    def standard(self) -> str:
        """The standard and its edition."""

    @property
    def base(self) -> Temperature: ...

    @property
    def formula(self) -> str:
        """How a factor is made, in words that someone with the standard can follow."""

    @property
    def decimals(self) -> int:
        """How many the standard prints of a factor."""

    @property
    def span(self) -> tuple[Decimal, Decimal]:
        """The first and last temperature, on the base's scale."""

    def factor(self, observed: Temperature) -> Factor: ...


def evaluate(polynomial: Sequence[Decimal], at: Decimal) -> Decimal:
    total = Decimal(0)
    for coefficient in reversed(polynomial):
        total = total * at + coefficient
    return total


def entered(observed: Temperature, scale: Scale) -> tuple[Temperature, tuple[str, ...]]:
    """D1555 takes a temperature to 0.1 degree of its own scale. Returns that, and any note."""
    used = Temperature(round_to(observed.on(scale), "0.1") + 0, scale)  # + 0 turns -0.0 into 0.0
    if used == observed:
        return used, ()
    change = "rounded" if observed.scale == scale else "converted"
    return used, (f"{observed} was {change} to {used}.",)
