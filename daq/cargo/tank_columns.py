"""The columns of a spreadsheet of tanks."""

from daq.methods.vcf.units import LITRES_PER_UNIT, ONE_G_ML
from daq.spreadsheets.reader import Column, Kind

# A bare "SG" may be 20/4 °C, or a density in air, so the header must state 60/60 °F.
_RELATIVE_DENSITY_NAMES = ("relative density", "rel density", "RD", "SG", "specific gravity")
_60F_SPELLINGS = ("60/60", "60/60 F", "60F/60F", "at 60/60 F", "15.56/15.56", "15.56/15.56 C")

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
    assumed="on the scale of the base temperature",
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
    units=tuple(LITRES_PER_UNIT),
    shared=False,
    hint=(
        r"\bvol|\btov\b|quantit",
        "Only the observed volume at the liquid's temperature, without free water, can be "
        'corrected. If the column holds that volume, rename the column to "volume".',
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
        'If the column holds the density, state its basis in the header, such as "density in vacuo '
        'at 15C", "density in air at 20C" or "relative density 60/60F".',
    ),
)
CERTIFICATE = Column(
    "certificate",
    aliases=("certificate number", "certificate no", "cert"),
    required=False,
    hint=("certificate", 'If the column lists test certificates, rename it to "certificate".'),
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
        tuple(f"{name} {basis}" for name in _RELATIVE_DENSITY_NAMES for basis in _60F_SPELLINGS),
        required=False,
        units=(),
        exact=True,
    ),
)
# The columns that determine a row's VCF table and base density.
CONTENTS_COLUMNS = ("product", "base", "density", "density_at", "relative_density", "certificate")
