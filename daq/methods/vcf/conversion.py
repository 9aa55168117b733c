"""A whole conversion: from a cargo and its gauging to the volume at base and the weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_significant, round_to
from daq.methods.vcf import d4311
from daq.methods.vcf.aromatics import Aromatic
from daq.methods.vcf.custom import Curve, CustomTable
from daq.methods.vcf.d1555 import AromaticTable, require_purity
from daq.methods.vcf.d4311 import Asphalt
from daq.methods.vcf.names import standard_product
from daq.methods.vcf.table import Factor, Table
from daq.methods.vcf.units import (
    BASE_15C,
    BASE_20C,
    BASE_60F,
    WATER_60F_G_ML,
    Density,
    Gravity,
    Temperature,
    Volume,
    reported,
)
from daq.methods.vcf.weight import BaseDensity

Product = Aromatic | Asphalt | Curve

# Ours. The first is just under what 5 °C does, so a 20 °C density given for 15 °C is noticed.
# The second is more than the impurities that the standard allows can do.
_UNUSUAL_G_ML = Decimal("0.004")
_IMPOSSIBLE_G_ML = Decimal("0.03")
_ZERO = Decimal(0)


@dataclass(frozen=True)
class Cargo:
    """What a tank holds, and the terms that its contract sets."""

    product: Product
    base: Temperature
    density: Density | Gravity | None = None
    purity_pct: Decimal | None = None
    edition_2009: bool = False
    exact_base: bool = False


# The volume at base, the weight in vacuo and the weight in air.
Quantities = tuple[Decimal | None, Decimal | None, Decimal | None]


@dataclass(frozen=True)
class Basis:
    """All that follows from a cargo before it is gauged. Many tanks can share one."""

    table: Table
    density: BaseDensity | None
    edition_2009: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def quantities(self, amount: Decimal, unit: str, vcf: Decimal) -> Quantities:
        density = self.density
        if not amount:  # an empty tank, which would otherwise come out as 0E-28
            return (_ZERO, _ZERO, _ZERO) if density else (_ZERO, None, None)
        at_base = amount * vcf
        if self.edition_2009:
            at_base = round_significant(at_base, 5) + 0  # + 0 turns 1.2346E+5 into 123460
        if density is None:
            return reported(at_base), None, None
        weighed = density.in_own_unit(at_base, unit)
        return reported(at_base), reported(weighed * density.vacuo), reported(weighed * density.air)


@dataclass(frozen=True)
class Conversion:
    cargo: Cargo
    temperature: Temperature  # as observed
    volume: Volume | None
    basis: Basis
    factor: Factor
    volume_base: Decimal | None
    weight_vacuo: Decimal | None
    weight_air: Decimal | None


def convert(cargo: Cargo, temperature: Temperature, volume: Volume | None = None) -> Conversion:
    basis = basis_of(cargo)
    factor = basis.table.factor(temperature)
    quantities: Quantities = (None, None, None)
    if volume:
        quantities = basis.quantities(volume.amount, volume.unit, factor.vcf)
    return Conversion(cargo, temperature, volume, basis, factor, *quantities)


def basis_of(cargo: Cargo) -> Basis:
    product = cargo.product
    if isinstance(product, Aromatic):
        if cargo.purity_pct is not None:
            require_purity(product, cargo.purity_pct)
        table = AromaticTable(product, cargo.base, cargo.edition_2009, cargo.exact_base)
        return _d1555_basis(cargo, table, product.density_60f_g_ml if cargo.edition_2009 else None)
    if cargo.edition_2009 or cargo.purity_pct is not None:
        term = "The 2009 edition" if cargo.edition_2009 else "A purity"
        raise OutsideMethod(
            "{term} applies to the tabled products of ASTM D1555, not to {product}. Leave it out.",
            term=term,
            product=product.name,
        )
    if isinstance(product, Curve):
        return _d1555_basis(cargo, CustomTable(product, cargo.base), None)
    return _d4311_basis(cargo)


def _d4311_basis(cargo: Cargo) -> Basis:
    table, density_g_ml = d4311.choose_table(cargo.density, cargo.base)
    if density_g_ml is None:
        note = (
            f"The {cargo.density} is stated at 60 °F, so it only chooses the column. "
            "A weight needs the density at 15 °C."
        )
        return Basis(table, None, notes=(note,))
    notes: tuple[str, ...] = ()
    if isinstance(cargo.density, Density) and cargo.density.at and cargo.density.at != cargo.base:
        at = d4311.on_the_scale_of(cargo.base, cargo.density.at)
        notes = (_moved(table.factor(at), cargo.base),)
    return Basis(table, BaseDensity.of(density_g_ml, cargo.base.scale), notes=notes)


def _moved(factor: Factor, base: Temperature) -> str:
    return (
        f"The density was moved to {base} by dividing it by {reported(factor.vcf)}, "
        f"the VCF at {factor.temperature}."
    )


def _d1555_basis(
    cargo: Cargo, table: AromaticTable | CustomTable, tabled_g_ml: Decimal | None
) -> Basis:
    given, edition_2009 = cargo.density, cargo.edition_2009
    if isinstance(given, Gravity):
        if given.unit == "API gravity":
            raise OutsideMethod(
                "The API gravity is for asphalt only. Give the density of {product}, "
                "or its relative density.",
                product=cargo.product.name,
            )
        given = Density(given.amount * WATER_60F_G_ML, at=BASE_60F)
    if given is None:
        if tabled_g_ml is None:
            return Basis(table, None, edition_2009)
        note = (
            f"No density was given: the 2009 edition takes {tabled_g_ml} g/mL, the pure product's."
        )
        return Basis(table, BaseDensity.of(tabled_g_ml, "F", True), True, (note,))

    density_g_ml, notes, warnings = given.g_ml, list[str](), list[str]()
    if given.at and given.at != cargo.base:
        factor = table.factor(given.at)
        if given.at == BASE_60F:  # a base, not a reading: 15.6 °C would be 0.00004 g/mL out
            factor = Factor(BASE_60F, table.vcf(BASE_60F))
        density_g_ml /= factor.vcf
        notes.append(_moved(factor, cargo.base))
        warnings += factor.warnings
    warnings += _judge_density(density_g_ml, table.usual_density_g_ml, cargo)
    density = BaseDensity.of(density_g_ml, cargo.base.scale, edition_2009)
    return Basis(table, density, edition_2009, tuple(notes), tuple(warnings))


def _judge_density(
    density_g_ml: Decimal, usual_g_ml: tuple[Decimal, Decimal], cargo: Cargo
) -> list[str]:
    least, most = usual_g_ml
    distance_g_ml = max(least - density_g_ml, density_g_ml - most)
    if distance_g_ml <= _UNUSUAL_G_ML:
        return []
    usual = " to ".join(dict.fromkeys(str(round_to(end, "0.0001")) for end in usual_g_ml))
    expected = f"{cargo.product.name}, which has {usual} g/mL at {cargo.base}"
    if distance_g_ml > _IMPOSSIBLE_G_ML:
        raise OutsideMethod(
            "{density} cannot be the density of {expected} (the limit is "
            "{impossible_g_ml} either way). Check the product, and write the unit unless it "
            "is g/mL, as in 864.6kg/m3.",
            density=cargo.density,
            expected=expected,
            impossible_g_ml=_IMPOSSIBLE_G_ML,
        )
    return [f"{cargo.density} is unusual for {expected}. Check which temperature it is for."]


def tabulate(table: Table, first: Decimal, last: Decimal, step: Decimal) -> Iterator[Factor]:
    """Factors from `first` to `last`, on the base's scale."""
    tenth = Decimal("0.1")
    if step <= 0 or first > last or first % tenth or step % tenth:
        raise OutsideMethod(
            "A table runs from a lower temperature to a higher one, and its start and step are "
            "whole tenths of a degree. From {first} to {last} by {step} is not so.",
            first=first,
            last=last,
            step=step,
        )
    table.factor(Temperature(last, table.base.scale))  # name the limit before any row is made
    for row in range(int((last - first) / step) + 1):
        yield table.factor(Temperature(first + row * step, table.base.scale))


class TradeDensities(NamedTuple):
    vacuo_15c_g_ml: Decimal
    air_15c_g_ml: Decimal
    vacuo_60f_g_ml: Decimal
    air_60f_g_ml: Decimal


def trade_densities(product: str, g_ml: Decimal, at: Temperature = BASE_20C) -> TradeDensities:
    """A measured density, at the two bases that cargoes are sold on."""
    measured = Density(g_ml, at=at)
    densities = []
    for base in (BASE_15C, BASE_60F):
        density = basis_of(Cargo(standard_product(product), base, measured)).density
        assert density is not None  # a measured density always gives one
        densities += [reported(density.vacuo_g_ml), reported(density.air_g_ml)]
    return TradeDensities(*densities)
