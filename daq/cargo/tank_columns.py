"""The columns of a spreadsheet of tanks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from daq.cargo.adjustments import SHELL_DETAILS
from daq.methods.vcf.units import LITRES_PER_UNIT, ONE_G_ML
from daq.spreadsheets.columns import ColumnMatcher
from daq.spreadsheets.reader import Column, Kind
from daq.spreadsheets.units import annotations_in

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
    summed=True,
    hint=(
        r"\bvol|\btov\b|quantit",
        "pycnolab needs the observed volume, which is the volume at the liquid's temperature in "
        "the tank. If this unused column holds the observed volume, rename the column to "
        '"volume".',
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
        "If this unused column holds the density, state the type of density and its temperature "
        'in the header, such as "density in vacuo at 15C", "density in air at 20C" or "relative '
        'density 60/60F".',
    ),
)
CERTIFICATE = Column(
    "certificate",
    aliases=("certificate number", "certificate no", "cert"),
    required=False,
    hint=(
        "certificate",
        'If this unused column lists test certificates, rename it to "certificate".',
    ),
)
TEMPLATE = (PRODUCT, TEMPERATURE, BASE, VOLUME, DENSITY, CERTIFICATE)
DENSITY_DETAILS = (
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


def volume_column(name: str, *aliases: str) -> Column:
    """Return an optional column of volumes, whose default unit is that of the tank's volume."""
    return Column(
        name,
        Kind.QUANTITY,
        aliases,
        required=False,
        units=(*LITRES_PER_UNIT,),
        assumed="in the unit of the volume",
        shared=False,
        may_be_nil=True,
    )


def _temperature_column(name: str, *aliases: str) -> Column:
    return replace(TEMPERATURE, name=name, aliases=aliases, required=False, may_be_nil=True)


# The columns that turn the total observed volume (TOV) into the gross observed volume (GOV).
ADJUSTMENTS = (
    replace(
        volume_column("free_water", "FW", "free water volume", "water"),
        qualifiers=("corrected", "corr", "actual", "observed", "obs"),  # corrected for trim
        hint=(
            "water",
            'If this unused column holds the free water volume, rename it to "free water".',
        ),
    ),
    volume_column("roof", "roof adjustment", "roof correction", "FRA", "FRC"),
    Column(
        "shell",
        aliases=("shell material", "tank material"),
        required=False,
        hint=(
            "shell|ctsh",
            "To allow for the thermal expansion of the tank's shell, enter the type of steel in "
            'a column named "shell".',
        ),
    ),
    _temperature_column(
        "air_temperature", "air temp", "ambient", "ambient temperature", "ambient temp"
    ),
    replace(_temperature_column("table_temperature", "table temp"), assumed=""),
    Column("insulated", required=False),
)
# "Roof deduction" is not an alias, because many capacity tables have already deducted the roof.
ROOF_TO_SUBTRACT = replace(
    volume_column("roof_to_subtract"),
    hint=(
        "roof",
        "If this unused column holds a volume that must still be subtracted for the floating "
        'roof, rename it to "roof to subtract".',
    ),
)
GOV = replace(
    volume_column("gov", "gross observed volume", "gross obs vol"), assumed="", summed=True
)
SHELL_FACTOR = Column(
    "shell_factor",
    Kind.NUMBER,
    (
        "CTSh",
        *(
            f"{subject} {word}"
            for subject in ("shell", "steel", "therm", "thermal")
            for word in ("corr", "correction", "factor", "corr factor", "correction factor")
        ),
    ),
    required=False,
    units=(),
    exact=True,
    may_be_nil=True,
    applies=lambda headers: "volume" in headers and bool(headers.keys() & {"gov", "tov"}),
)
_TOV = replace(GOV, name="tov", aliases=("total observed volume", "total volume"))
_names_gov = re.compile(r"(?i)\bgov(?![a-z])|gross.?obs").search


def _batch_adjustment(column: Column) -> Column:
    """Return an adjustment that is read only beside a volume that does not yet include it."""

    def applies(headers: Mapping[str, str]) -> bool:
        if "volume" not in headers or (_names_gov(headers["volume"]) and "tov" not in headers):
            return False
        if column.name in SHELL_DETAILS:
            return "shell" in headers
        header = headers.get(column.name, "")
        is_other_quantity = re.search(r"[(\[%]", header) and not annotations_in(header, "volume")
        return not (column.numeric and is_other_quantity)  # such as "Water (cm)"

    return replace(column, applies=applies)


COLUMNS = (
    *TEMPLATE,
    *DENSITY_DETAILS,
    *map(_batch_adjustment, (*ADJUSTMENTS, ROOF_TO_SUBTRACT)),
)
# The columns that determine a row's VCF table and base density.
CONTENTS_COLUMNS = ("product", "base", "density", "density_at", "relative_density", "certificate")


def columns_with_both_volumes(header: Sequence[str], volume_position: int) -> list[Column] | None:
    """Return the columns for a batch that states both a TOV and a GOV, or None for another batch.

    A batch reads a lone GOV as its volume, so `COLUMNS` cannot also have a column for the GOV.
    """
    is_gov = _names_gov(header[volume_position])
    other = _TOV if is_gov else GOV
    if not any(map(ColumnMatcher([other]).match, header)):
        return None
    aliases = tuple(alias for alias in VOLUME.aliases if is_gov or not _names_gov(alias))
    volume = replace(VOLUME, aliases=aliases)
    return [*(volume if column is VOLUME else column for column in COLUMNS), other, SHELL_FACTOR]


def gov_beside_volume(header: Sequence[str]) -> int | None:
    """Return the position of the GOV, if the header also has another column of volumes."""
    match = ColumnMatcher([VOLUME]).match
    volumes = [position for position, text in enumerate(header) if match(text)]
    return next((one for one in volumes if _names_gov(header[one])), None) if volumes[1:] else None
