"""Convert a cargo's observed volume to its volume at the base temperature and its weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from daq.methods.errors import OutsideMethod
from daq.methods.vcf.family import Basis, Cargo, Quantities
from daq.methods.vcf.product_names import standard_product
from daq.methods.vcf.table import Factor, Table
from daq.methods.vcf.units import (
    BASE_15C,
    BASE_20C,
    BASE_60F,
    Density,
    Temperature,
    Volume,
    round_to_15_digits,
)

__all__ = [
    "Cargo",
    "Conversion",
    "TradeDensities",
    "basis_of",
    "convert",
    "tabulate",
    "trade_densities",
    "volume_of_weight",
]


@dataclass(frozen=True)
class Conversion:
    """The inputs and the results of one conversion. A result is None if an input is missing."""

    cargo: Cargo
    temperature: Temperature  # as observed
    volume: Volume | None
    basis: Basis
    factor: Factor
    volume_base: Decimal | None
    weight_vacuo: Decimal | None
    weight_air: Decimal | None


def convert(cargo: Cargo, temperature: Temperature, volume: Volume | None = None) -> Conversion:
    """Calculate the VCF, and the standard volume and the weights if the inputs allow."""
    basis = basis_of(cargo)
    factor = basis.table.factor(temperature)
    quantities: Quantities = (None, None, None)
    if volume:
        quantities = basis.quantities(volume.amount, volume.unit, factor.vcf)
    return Conversion(cargo, temperature, volume, basis, factor, *quantities)


def volume_of_weight(
    cargo: Cargo, temperature: Temperature, tonnes: Decimal, *, in_air: bool
) -> Volume:
    """Return the observed volume in m³ that a weight occupies at a temperature."""
    basis = basis_of(cargo)
    if basis.density is None:
        raise OutsideMethod(
            "A weight cannot be converted to a volume without the density at {base}. Enter the "
            "density, or the number of a test certificate.",
            base=cargo.base,
        )
    t_per_m3 = basis.density.air_g_ml if in_air else basis.density.vacuo_g_ml
    return Volume(tonnes / (t_per_m3 * basis.table.factor(temperature).vcf), "m3")


def basis_of(cargo: Cargo) -> Basis:
    """Return a cargo's VCF table and base density, by the standard of its product family."""
    return cargo.product.basis(cargo)


def tabulate(table: Table, first: Decimal, last: Decimal, step: Decimal) -> Iterator[Factor]:
    """Yield the factors from `first` to `last`, on the scale of the base temperature."""
    tenth = Decimal("0.1")
    if step <= 0 or first > last or first % tenth or step % tenth:
        raise OutsideMethod(
            "A table for the temperatures from {first} to {last} in steps of {step} cannot be "
            "calculated. The temperatures must increase. The first temperature and the step must "
            "be multiples of 0.1 degree.",
            first=first,
            last=last,
            step=step,
        )
    table.factor(Temperature(last, table.base.scale))  # check the limit before yielding a row
    for row in range(int((last - first) / step) + 1):
        yield table.factor(Temperature(first + row * step, table.base.scale))


class TradeDensities(NamedTuple):
    """A density at the two base temperatures that contracts use."""

    vacuo_15c_g_ml: Decimal
    air_15c_g_ml: Decimal
    vacuo_60f_g_ml: Decimal
    air_60f_g_ml: Decimal


def trade_densities(product: str, g_ml: Decimal, at: Temperature = BASE_20C) -> TradeDensities:
    """Convert a measured density to 15 °C and 60 °F, in vacuo and in air."""
    measured = Density(g_ml, at=at)
    densities = []
    for base in (BASE_15C, BASE_60F):
        density = basis_of(Cargo(standard_product(product), base, measured)).density
        assert density is not None  # only a gravity can leave the base density unknown
        densities += [round_to_15_digits(density.vacuo_g_ml), round_to_15_digits(density.air_g_ml)]
    return TradeDensities(*densities)
