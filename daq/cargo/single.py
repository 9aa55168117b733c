"""One conversion, or one product's table, from what a person typed."""

from dataclasses import dataclass
from decimal import Decimal

from daq.cargo.contents import Contents, Origin
from daq.cargo.quantities import (
    base_of,
    plain_number,
    split,
    temperature_of,
    typed_density,
    volume_of,
)
from daq.cargo.sources import Sources
from daq.lab.errors import Refused
from daq.methods.vcf.conversion import Basis, Cargo, Conversion, basis_of, convert, tabulate
from daq.methods.vcf.table import Factor
from daq.methods.vcf.units import Density, Gravity, Temperature

_PRINTED_STEPS = {"C": Decimal("0.5"), "F": Decimal(1)}


@dataclass(frozen=True, kw_only=True)
class Request:
    """Each value is text, written as for the flag of the same name."""

    base: str
    product: str | None = None
    temperature: str | None = None
    volume: str | None = None
    density: str | None = None
    density_in_air: str | None = None
    density_at: str | None = None
    relative_density: str | None = None
    api: str | None = None
    sample: str | None = None
    certificate: str | None = None
    purity: str | None = None
    edition_2009: bool = False
    exact_base: bool = False


@dataclass(frozen=True)
class Answer:
    conversion: Conversion
    origin: Origin


@dataclass(frozen=True)
class FactorTable:
    product: str
    basis: Basis
    factors: list[Factor]


def answer(request: Request, sources: Sources) -> Answer:
    contents = _contents(request, sources)
    return Answer(conversion_of(request, contents), contents.origin)


def conversion_of(request: Request, contents: Contents) -> Conversion:
    cargo = _cargo(request, contents)
    if request.temperature is None:
        raise Refused("The temperature is missing. Give the tank's, as in 31.7C.")
    temperature = temperature_of(split(request.temperature, "temperature"), cargo.base.scale)
    volume = None if request.volume is None else volume_of(split(request.volume, "volume"))
    return convert(cargo, temperature, volume)


def factor_table(
    request: Request, sources: Sources, first: str | None, last: str | None, step: str | None
) -> FactorTable:
    """By default, the range and the step of the standard's printed table."""
    cargo = _cargo(request, _contents(request, sources))
    basis, scale = basis_of(cargo), cargo.base.scale

    def degrees(typed: str | None, default: Decimal) -> Decimal:
        if typed is None:
            return default
        given = temperature_of(split(typed, "table's range"), scale)
        if given.scale != scale:
            raise Refused(
                "A table runs on the scale of its base. Give {typed!r} in °{scale}.",
                typed=typed,
                scale=scale,
            )
        return given.degrees

    lowest, highest = basis.table.span
    bounds = degrees(first, lowest), degrees(last, highest), degrees(step, _PRINTED_STEPS[scale])
    return FactorTable(cargo.product.name, basis, list(tabulate(basis.table, *bounds)))


def given_density(request: Request) -> Density | Gravity | None:
    given = (request.density, request.density_in_air, request.relative_density, request.api)
    if sum(each is not None for each in given) > 1:
        raise Refused(
            "Give only one of a density, a density in air, a relative density and an API gravity."
        )
    for typed, in_air in ((request.density, False), (request.density_in_air, True)):
        if typed is not None:
            return typed_density(typed, _density_at(request), in_air)
    if request.density_at is not None:
        raise Refused("A density's temperature was given, but no density. Give both or neither.")
    if request.relative_density is not None:
        relative = plain_number(request.relative_density, "relative density")
        return Gravity(relative, "relative density")
    if request.api is not None:
        return Gravity(plain_number(request.api, "API gravity", "°"), "API gravity")
    return None


def _density_at(request: Request) -> Temperature | None:
    if request.density_at is None:
        return None
    # A lab's 20 °C density often serves a 60 °F cargo, so the base's scale is no safe default.
    return temperature_of(split(request.density_at, "density's temperature"), None)


def _contents(request: Request, sources: Sources) -> Contents:
    return sources.contents(
        request.product,
        given_density(request),
        sample=request.sample,
        certificate=request.certificate,
    )


def _cargo(request: Request, contents: Contents) -> Cargo:
    return Cargo(
        contents.product,
        base_of(split(request.base, "base")),
        contents.density,
        None if request.purity is None else plain_number(request.purity, "purity", "%"),
        request.edition_2009,
        request.exact_base,
    )
