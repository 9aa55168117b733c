"""Convert one tank's volume, or calculate one product's table of factors."""

# ruff: noqa: RUF009  # request_field returns a dataclass field

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Literal

from daq.cargo.contents import ContentsOrigin, TankContents
from daq.cargo.parsing import (
    parse_density,
    parse_number,
    parse_temperature,
    parse_weight,
    split_density,
    split_number,
)
from daq.cargo.relative_density import as_relative_density
from daq.cargo.sources import ContentsLookup
from daq.cargo.tank_input import TankInput, request_field
from daq.lab.errors import Refused
from daq.methods.vcf.conversion import Conversion, basis_of, convert, tabulate, volume_of_weight
from daq.methods.vcf.family import Basis, Cargo
from daq.methods.vcf.table import Factor
from daq.methods.vcf.tank import TONNES_PER_UNIT
from daq.methods.vcf.units import Density, Gravity, Temperature, Volume

if TYPE_CHECKING:
    from daq.lab.requests import Amount, LenientFlag, Name, WithUnit

ConversionMethod = Callable[[Cargo, Temperature, Volume | None], Conversion]

Edition = Literal["2009", "2004", "1980"]
EDITION_FIELD = (
    "Edition",
    "The edition of the tables: 2009 for ASTM D1555, or 2004 (the default) or 1980 for petroleum",
)
EXACT_BASE_FIELD = (
    "Exact base temperature divisor",
    "Use the exact divisor of ASTM D1555M equation 1, instead of the rounded "
    "divisor of its Table 3",
)
_PRINTED_STEPS = {"C": Decimal("0.5"), "F": Decimal(1)}


@dataclass(frozen=True, kw_only=True)
class ConversionRequest(TankInput):
    """The inputs of one conversion. Each value is text, with its unit."""

    density_in_air: Amount | None = request_field(
        "Density in air", "The density in air, instead of the density in vacuo"
    )
    api: Amount | None = request_field(
        "API gravity", "The API gravity of a petroleum product or of asphalt"
    )
    weight: WithUnit | None = request_field(
        "Weight", "The weight to convert to a volume, such as '3000 t in air'. Omit the volume"
    )
    sample: Name | None = request_field(
        "Sample ID", "The sample whose result gives the product and density"
    )
    purity: Amount | None = request_field(
        "Purity", "The purity in percent, which is checked against the standard's minimum"
    )
    edition: Edition | None = request_field(*EDITION_FIELD)
    exact_base: LenientFlag = request_field(*EXACT_BASE_FIELD, False)
    record: Name | None = request_field("Reference", "Record the conversion under this reference")

    def entered_density(self) -> Density | Gravity | None:
        """Return the one density that was entered. Unlike in a spreadsheet, none is ignored."""
        entries = (self.density, self.density_in_air, self.relative_density, self.api)
        if sum(entry is not None for entry in entries) > 1:
            raise Refused(
                "Enter only one of these values: the density, the density in air, the relative "
                "density or the API gravity."
            )
        if self.density is not None:
            return super().entered_density()
        if self.relative_density is not None:
            at = self.density_temperature()
            return self.read("relative_density", partial(as_relative_density, at=at))
        if self.density_in_air is not None:
            at = self.density_temperature()
            return parse_density(split_density(self.density_in_air, in_air=True), at)
        if self.density_at is not None and self.api is not None:
            raise Refused("An API gravity is always at 60 °F. Omit the temperature of the density.")
        if self.density_at is not None:
            raise Refused(
                "A temperature was entered for the density, but the density is missing. Enter the "
                "density, or remove that temperature."
            )
        if self.api is not None:
            return Gravity(parse_number(self.api, "API gravity", "°"), "API gravity")
        return None

    def contents(self, sources: ContentsLookup) -> TankContents:
        """Return the product and the density, as entered or from a sample or a certificate."""
        return sources.contents(
            self.product, self.entered_density(), sample=self.sample, certificate=self.certificate
        )

    def cargo(self, contents: TankContents) -> Cargo:
        """Return the cargo that has these contents and this request's terms."""
        return Cargo(
            contents.product.in_edition(self.edition),
            self.base_temperature(),
            contents.density,
            None if self.purity is None else parse_number(self.purity, "purity", "%"),
            self.edition == "2009",
            self.exact_base,
        )


@dataclass(frozen=True)
class ConversionResult:
    """A conversion, and the records that supplied its product and density."""

    conversion: Conversion
    origin: ContentsOrigin
    weight: str | None = None  # as entered, if the volume was calculated from a weight


@dataclass(frozen=True)
class FactorTable:
    """One product's factors over a range of temperatures."""

    product: str
    basis: Basis
    factors: list[Factor]


def convert_tank(request: ConversionRequest, sources: ContentsLookup) -> ConversionResult:
    """Look up the tank's contents, and convert its volume by the current method version."""
    contents = sources.with_layering_warning(request.contents(sources))
    return convert_contents(request, contents, convert)


def convert_contents(
    request: ConversionRequest, contents: TankContents, method: ConversionMethod
) -> ConversionResult:
    """Convert the volume of known contents by one version of the method."""
    cargo = request.cargo(contents)
    temperature = request.observed_temperature(cargo.base.scale)
    volume, entered_weight = request.observed_volume(), None
    if request.weight is not None:
        if volume:
            raise Refused("Enter either a volume or a weight, not both.").about_field("weight")
        weight = parse_weight(request.weight, "quantity")
        tonnes = weight.amount * TONNES_PER_UNIT[weight.unit]
        volume = volume_of_weight(cargo, temperature, tonnes, in_air=weight.medium == "air")
        entered_weight = f"{weight.amount:f} {weight.unit} in {weight.medium}"
    return ConversionResult(method(cargo, temperature, volume), contents.origin, entered_weight)


def factor_table(
    request: ConversionRequest,
    sources: ContentsLookup,
    first: str | None,
    last: str | None,
    step: str | None,
) -> FactorTable:
    """Calculate a table of factors, by default with the range and step of the printed table."""
    cargo = request.cargo(request.contents(sources))
    basis, scale = basis_of(cargo), cargo.base.scale

    def degrees(text: str | None, default: Decimal) -> Decimal:
        if text is None:
            return default
        temperature = parse_temperature(split_number(text, "range of the table"), scale)
        if temperature.scale != scale:
            raise Refused(
                "In a table of volume correction factors, all temperatures must have the same unit "
                "as the base temperature. Convert {text!r} to °{scale}.",
                text=text,
                scale=scale,
            )
        return temperature.degrees

    lowest, highest = basis.table.temperature_range
    bounds = degrees(first, lowest), degrees(last, highest), degrees(step, _PRINTED_STEPS[scale])
    return FactorTable(cargo.product.name, basis, list(tabulate(basis.table, *bounds)))
