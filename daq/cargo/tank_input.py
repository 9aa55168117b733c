"""The input that describes one tank, for single conversions, batches and quantity reports.

The request models of conversions are dataclasses, because importing pydantic would almost double
the start-up time. The API builds its pydantic models from their fields and annotations.
"""

# ruff: noqa: RUF009  # request_field returns a dataclass field

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from daq.cargo.contents import TankContents
from daq.cargo.parsing import (
    parse_base,
    parse_density,
    parse_number,
    parse_temperature,
    parse_volume,
    split_density,
    split_number,
)
from daq.cargo.relative_density import as_relative_density, is_60f, require_same_density
from daq.cargo.sources import ContentsLookup
from daq.lab.errors import Refused
from daq.messages import set_options
from daq.methods.rounding import last_digit
from daq.methods.vcf.family import Cargo
from daq.methods.vcf.units import Density, Gravity, Scale, Temperature, Volume

if TYPE_CHECKING:
    from daq.lab.requests import Amount, CertificateNumber, Product, WithUnit

T = TypeVar("T")

# For each field, the function that gives its text the form that the spreadsheet reader returns.
_SPLITTERS: dict[str, Callable[[str], Any]] = {
    "product": str,
    "certificate": str,
    "base": partial(split_number, quantity="base temperature"),
    "temperature": partial(split_number, quantity="temperature"),
    "volume": partial(split_number, quantity="volume"),
    "density": split_density,
    "density_at": partial(split_number, quantity="temperature of the density"),
    "relative_density": partial(parse_number, quantity="relative density"),
}


def request_field(title: str, description: str, default: object = None, **schema: object) -> Any:
    """Declare a field of a request dataclass. The keywords are those of `pydantic.Field`."""
    return field(default=default, metadata={"title": title, "description": description, **schema})


class TankValues(ABC):
    """The rules that turn a tank's entered values into quantities, whatever their source."""

    @abstractmethod
    def read(self, name: str, parse: Callable[[Any], T]) -> T | None:
        """Parse the value of one field of `TankInput`, or return None if it was not entered."""

    def base_temperature(self) -> Temperature:
        """Return the base temperature, which is required."""
        if base := self.read("base", parse_base):
            return base
        raise Refused(
            "The base temperature is missing. Enter the base temperature of the contract, such as "
            "15C, 20C or 60F.",
            set_options(base=None),
        )

    def observed_temperature(self, base_scale: Scale) -> Temperature:
        """Return the liquid's temperature, which is required. The default scale is the base's."""
        if observed := self.read("temperature", lambda entry: parse_temperature(entry, base_scale)):
            return observed
        raise Refused(
            "The temperature is missing. Enter the temperature of the liquid, such as 31.7C."
        )

    def observed_volume(self) -> Volume | None:
        """Return the volume as gauged."""
        return self.read("volume", parse_volume)

    def density_temperature(self) -> Temperature | None:
        """Return the temperature of the density, which must state its scale.

        A density at 20 °C is often used for a 60 °F cargo, so no default scale is safe.
        """
        return self.read("density_at", parse_temperature)

    def entered_density(self) -> Density | Gravity | None:
        """Return the density. Without a density or a certificate, return the relative density."""
        at = self.density_temperature()
        density = self.read("density", lambda entry: parse_density(entry, at))
        if density is None and self.read("certificate", str) is None:
            return self.read("relative_density", partial(as_relative_density, at=at))
        return density

    def check_relative_density_header(self, header: str) -> None:
        """Raise Refused if the row and the header give a relative density two temperatures."""
        if not ("60" in header or "15.56" in header) or not self.read("relative_density", bool):
            return
        is_only_density = not (self.read("density", bool) or self.read("certificate", bool))
        at = self.density_temperature()
        if is_only_density and at and not is_60f(at):
            raise Refused(
                "The header {header!r} states 60 °F, but the density temperature is {at}. Correct "
                "one of them.",
                header=header,
                at=at,
            )

    def contents(self, sources: ContentsLookup) -> TankContents:
        """Return the product and the density, as entered or from a test certificate."""
        density, certificate = self.entered_density(), self.read("certificate", str)
        contents = sources.contents(self.read("product", str), density, certificate=certificate)
        relative = self.read("relative_density", Decimal)
        if relative is not None and (certificate or self.read("density", bool)):
            # The density temperature may be that of the density only, or that of both values.
            meanings = [
                as_relative_density(relative, at) for at in (None, self.density_temperature())
            ]
            cargo = Cargo(contents.product, self.base_temperature(), contents.density)
            require_same_density(cargo, meanings, last_digit(relative))
        return contents


@dataclass(frozen=True, kw_only=True)
class TankInput(TankValues):
    """One tank's values as text, each with its unit."""

    product: Product | None = request_field("Product", "A name from the list of products")
    certificate: CertificateNumber | None = request_field(
        "Test certificate", "The certificate that states the product and density, such as C-000001"
    )
    density: Amount | None = request_field(
        "Density", "The density in vacuo at the base temperature, in g/mL, kg/m3, kg/L or lb/gal"
    )
    density_at: WithUnit | None = request_field(
        "Density temperature", "The temperature of the density, if not the base temperature"
    )
    relative_density: Amount | None = request_field(
        "Relative density",
        "The relative density, instead of the density. It is at 60/60 °F, unless "
        "the density temperature is entered",
    )
    base: WithUnit | None = request_field(
        "Base temperature", "The base temperature: 15C, 20C, 60F or another in °C", examples=["15C"]
    )
    temperature: Amount | None = request_field(
        "Temperature", "The temperature of the liquid, such as 31.7C or 88.7F", examples=["31.7C"]
    )
    volume: WithUnit | None = request_field(
        "Volume", "The observed volume in L, m3, gal or bbl, such as 35129L"
    )

    def read(self, name: str, parse: Callable[[Any], T]) -> T | None:
        """Parse the text of one field, or return None if it was not entered."""
        text = getattr(self, name)
        return None if text is None else parse(_SPLITTERS[name](text))
