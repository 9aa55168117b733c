"""The columns of a tank sheet, and the cargo that a row's cells name."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from daq.cargo.contents import Contents
from daq.cargo.quantities import base_of, density_of, temperature_of
from daq.cargo.sources import Sources
from daq.lab.errors import Refused
from daq.methods.vcf.units import LITRES, ONE_G_ML, Density, Gravity, Temperature
from daq.spreadsheets.reader import Column, Kind

# Gives what a row's cell in a column means, or None if it is empty or there is no such column.
Read = Callable[[str, Callable[[Any], Any]], Any]

# A bare "SG" may be 20/4 °C, or a density in air, so it must say that it is 60/60 °F.
_RELATIVE = ("relative density", "rel density", "RD", "SG", "specific gravity")
_SIXTY = ("60/60", "60/60 F", "60F/60F", "at 60/60 F", "15.56/15.56", "15.56/15.56 C")

PRODUCT = Column(
    "product", aliases=("cargo", "grade", "product name"), unless="certificate", once=True
)
TEMPERATURE = Column(
    "temperature",
    Kind.QUANTITY,
    (
        "temp",
        "observed temperature",
        "observed temp",
        "tank temperature",
        "tank temp",
        *(
            f"{kind} {word}"
            for kind in ("avg", "average", "mean", "obs", "cargo")
            for word in ("temp", "temperature")
        ),
    ),
    units=("C", "F"),
    assumed="on the scale of the base",
)
BASE = Column(
    "base",
    Kind.QUANTITY,
    ("base temperature", "base temp", "reference temperature"),
    units=("C", "F"),
    once=True,
)
VOLUME = Column(
    "volume",
    Kind.QUANTITY,
    ("vol", "observed volume", "gross observed volume", "GOV", "obs vol", "gross obs vol"),
    required=False,
    units=tuple(LITRES),
    shared=False,
    hint=(
        r"\bvol|\btov\b|quantit",
        "Only a volume as gauged, at the tank's temperature and less any free water, can be "
        "corrected. If it is that, name it volume.",
    ),
)
DENSITY = Column(
    "density",
    Kind.DENSITY,
    ("dens", "lab density"),
    required=False,
    units=tuple(ONE_G_ML),
    assumed="in g/mL",
    at="density_at",
    once=True,
    unless="certificate",
    hint=(
        r"(?<!relative )\bdens|\bs\.?g\b|gravity|\bd ?(?:15|20)\b",
        "If it is the density, say which in its header: `density in vacuo at 15C`, `density in air "
        "at 20C`, or `relative density 60/60F`.",
    ),
)
CERTIFICATE = Column(
    "certificate",
    aliases=("certificate number", "certificate no", "cert"),
    required=False,
    hint=("certificate", "If it names this lab's certificates, name it certificate."),
)
TEMPLATE = (PRODUCT, TEMPERATURE, BASE, VOLUME, DENSITY, CERTIFICATE)
COLUMNS = (
    *TEMPLATE,
    Column(
        "density_at",
        Kind.QUANTITY,
        ("density temperature", "density temp", "temperature of density"),
        required=False,
        units=("C", "F"),
    ),
    Column(
        "relative_density",
        Kind.NUMBER,
        tuple(f"{name} {basis}" for name in _RELATIVE for basis in _SIXTY),
        required=False,
        units=(),
        exact=True,
    ),
)
OF_THE_CARGO = ("product", "base", "density", "density_at", "relative_density", "certificate")


def cargo_in(read: Read, sources: Sources) -> tuple[Contents, Temperature]:
    """What a tank holds, and the base that it is sold on."""
    if (base := read("base", base_of)) is None:
        raise Refused("The base is missing. Write it as in 15C, 20C or 60F, or give --base.")
    at = read("density_at", lambda written: temperature_of(written, None))
    density: Density | Gravity | None = read("density", lambda written: density_of(written, at))
    certificate = read("certificate", str)
    if certificate and isinstance(density, Density) and (density.at or density.in_air):
        density = None  # the certificate's own figure, on another basis
    if density is None and certificate is None:
        density = read("relative_density", _relative)
    return sources.contents(read("product", str), density, certificate=certificate), base


def _relative(amount: Decimal) -> Gravity:
    return Gravity(amount, "relative density")
