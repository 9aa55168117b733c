"""The interface of a product family, and the cargo that a family's standard is applied to.

Each family is one module with a subclass of `Product`. A standard's family subclasses
`StandardProduct`, and a laboratory's own subclasses `DefinedProduct`. `product_names` lists both.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar, Literal

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_significant
from daq.methods.vcf.table import Table
from daq.methods.vcf.units import BASE_60F, Density, Gravity, Scale, Temperature, round_to_15_digits
from daq.methods.vcf.weight import BaseDensity

# The volume at the base temperature, the weight in vacuo and the weight in air.
Quantities = tuple[Decimal | None, Decimal | None, Decimal | None]
_ZERO = Decimal(0)
PETROLEUM_EDITIONS = "2004", "1980"
ANY_LIQUID_G_ML = 0.5, 3.0  # pycnolab's own limits


class Product(ABC):
    """A product whose volume can be corrected to a base temperature."""

    name: str
    standard_name: ClassVar[str]  # without the edition, as the list of products shows it
    storage: Literal["ambient", "heated"] | None = None  # in a tank; None if unknown
    min_purity_pct: Decimal | None = None
    edition: str | None = None  # of the tables, if the product was given an earlier edition

    @property
    def other_names(self) -> tuple[str, ...]:
        """The product's synonyms and abbreviations."""
        return ()

    def definition(self) -> str | dict[str, Any]:
        """Return what a signed document stores, so that a verifier can rebuild the product."""
        return self.name

    def includes(self, other: "Product") -> bool:
        """Return whether a cargo of the other product may be described as this product."""
        return self == other

    def in_edition(self, edition: str | None) -> "Product":
        """Return this product with the petroleum tables of an edition, or raise OutsideMethod.

        The 2009 edition of ASTM D1555 is a term of the cargo, because it also changes the weights.
        """
        if edition not in PETROLEUM_EDITIONS:
            return self
        raise OutsideMethod(
            "The {edition} edition applies only to petroleum products, not to {product}. Do not "
            "specify the {edition} edition for this product.",
            edition=edition,
            product=self.name,
        )

    @abstractmethod
    def temperature_range(self, scale: Scale) -> tuple[Decimal, Decimal] | tuple[()]:
        """Return the lowest and the highest temperature of the product's VCF table."""

    @abstractmethod
    def basis(self, cargo: "Cargo") -> "Basis":
        """Return the VCF table and the base density for a cargo, or raise OutsideMethod."""


class DefinedProduct(Product):
    """A custom product, which a laboratory defines. Each subclass is a dataclass."""

    def definition(self) -> dict[str, Any]:
        """Return the fields of the dataclass."""
        return dict(vars(self))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the definition."""
        return ()


class StandardProduct(Product):
    """A product that a standard defines, and that a sample can consist of.

    Densities are in vacuo. Limits that no standard specifies are pycnolab's own.
    """

    density_standards: ClassVar[tuple[str, str]]  # that convert a density to 15 °C and to 60 °F
    # False for a family that is newer than the laboratories' custom products. A custom product
    # may then have one of the family's names, and is used in place of the standard product.
    reserves_names: ClassVar[bool] = True

    @abstractmethod
    def convert_density(self, density_g_ml: float, start: Temperature, end: Temperature) -> float:
        """Convert a density from one temperature to another, or raise OutsideMethod."""

    @abstractmethod
    def cargo_density(self, measured: Density, at_20c_g_ml: Decimal | None) -> Density | None:
        """Select the density of a result from which weights are calculated."""

    @abstractmethod
    def expansion_g_ml_per_c(self, density_g_ml: float) -> float:
        """Estimate the decrease in density per °C, accurately enough for an uncertainty budget."""

    @abstractmethod
    def usual_range_g_ml(self, temperature_c: Decimal) -> tuple[float, float]:
        """Return the range outside which a measured density causes a warning."""

    @abstractmethod
    def possible_range_g_ml(self, temperature_c: Decimal) -> tuple[float, float]:
        """Return the range outside which a measured density is rejected."""

    @property
    def freezing_point_c(self) -> Decimal | None:
        """The freezing point, or None if the product has no single freezing point."""
        return None

    def table_boundary_warning(self, density_g_ml: Decimal, temperature_c: Decimal) -> str | None:
        """Return a warning if a small change in the density would select another VCF table."""
        return None

    def remove_grade(self, trade_name: str) -> str:
        """Remove this family's grade designations from a case-folded name of this product."""
        return trade_name


@dataclass(frozen=True)
class Cargo:
    """The contents of a tank, and the terms of the contract."""

    product: Product
    base: Temperature
    density: Density | Gravity | None = None
    purity_pct: Decimal | None = None
    edition_2009: bool = False
    exact_base: bool = False

    def required_density(self) -> tuple[Decimal, Temperature]:
        """Return the density in vacuo in g/mL and its temperature, or raise OutsideMethod."""
        if self.density is None:
            raise OutsideMethod(
                "The volume correction factor of {product} depends on its density. Enter the "
                "density, or the number of a test certificate.",
                product=self.product.name,
            )
        if isinstance(self.density, Gravity):
            return self.density.at_60f_g_ml, BASE_60F
        return self.density.g_ml, self.density.at or self.base

    def reject_api_gravity(self) -> None:
        """Raise OutsideMethod if the density was entered as an API gravity."""
        if isinstance(self.density, Gravity) and self.density.unit == "API gravity":
            raise OutsideMethod(
                "The API gravity is for petroleum products and asphalt only. Enter the density or "
                "the relative density of {product}.",
                product=self.product.name,
            )

    def reject_aromatic_terms(self) -> None:
        """Raise OutsideMethod if a term that is only for the products of ASTM D1555 is set."""
        if self.edition_2009 or self.purity_pct is not None:
            raise OutsideMethod(
                "The {term} applies only to the products listed in ASTM D1555, not to {product}. "
                "Do not specify the {term} for this product.",
                term="2009 edition" if self.edition_2009 else "purity",
                product=self.product.name,
            )


@dataclass(frozen=True)
class Basis:
    """The VCF table and the base density of a cargo. Tanks with the same cargo share a basis."""

    table: Table
    density: BaseDensity | None
    edition_2009: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def standard_volume(self, observed_volume: Decimal, vcf: Decimal) -> Decimal:
        """Return the volume at the base temperature, in the unit of the observed volume."""
        volume = observed_volume * vcf
        # Adding 0 turns 1.2346E+5 into 123460.
        return round_significant(volume, 5) + 0 if self.edition_2009 else volume

    def quantities(self, observed_volume: Decimal, unit: str, vcf: Decimal) -> Quantities:
        """Return the standard volume and both weights, rounded to 15 significant digits."""
        if not observed_volume:  # an empty tank would otherwise be shown as 0E-28
            return (_ZERO, _ZERO, _ZERO) if self.density else (_ZERO, None, None)
        volume = self.standard_volume(observed_volume, vcf)
        if self.density is None:
            return round_to_15_digits(volume), None, None
        vacuo, air = self.density.weights(volume, unit)
        return round_to_15_digits(volume), round_to_15_digits(vacuo), round_to_15_digits(air)
