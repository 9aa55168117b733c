"""The gaugings of a quantity report, and the spreadsheet that lists them."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from daq.cargo import tank_columns
from daq.cargo.tank_input import TankInput
from daq.messages import Message, sentences
from daq.methods.vcf.units import LITRES_PER_UNIT, ONE_G_ML
from daq.spreadsheets.reader import (
    Column,
    Kind,
    Record,
    Sheet,
    SheetError,
    SheetOptions,
    Upload,
    read_sheet,
)

T = TypeVar("T")

MAX_GAUGINGS = 500


@dataclass(frozen=True, kw_only=True)
class Gauging(TankInput):
    """One tank at one moment, as text. The volume is the total observed volume (TOV)."""

    row: int
    tank: str = ""
    gauging: str = ""
    free_water: str = ""
    roof: str = ""
    shell: str = ""
    air_temperature: str = ""
    table_temperature: str = ""
    insulated: str = ""
    # Expanded uncertainties, for a coverage probability of about 95 %.
    volume_uncertainty: str = ""
    temperature_uncertainty: str = ""
    density_uncertainty: str = ""

    @property
    def name(self) -> str:
        """The name that follows the word "tank" in a message."""
        return self.tank or f"in row {self.row}"

    def read(self, name: str, parse: Callable[[Any], T]) -> T | None:
        """Parse one field. An empty field, and a density temperature by itself, are ignored."""
        is_used = getattr(self, name) and (name != "density_at" or self.density)
        return super().read(name, parse) if is_used else None


GAUGING_FIELDS = [field.name for field in fields(Gauging) if field.name != "row"]


def _volume_column(name: str, *aliases: str) -> Column:
    assumed = "in the unit of the volume"
    return Column(
        name,
        Kind.QUANTITY,
        aliases,
        False,
        units=(*LITRES_PER_UNIT,),
        assumed=assumed,
        shared=False,
    )


def _temperature_column(name: str, *aliases: str) -> Column:
    return replace(tank_columns.TEMPERATURE, name=name, aliases=aliases, required=False)


_GAUGING_COLUMNS = (
    Column("tank", aliases=("tank no", "tank id", "tank name", "compartment"), required=False),
    Column("gauging", aliases=("gauge", "opening closing", "open close"), required=False),
    replace(
        tank_columns.VOLUME,
        aliases=("vol", "TOV", "total observed volume", "total volume", "observed volume"),
        required=True,
        unless="gov",
    ),
    replace(
        _volume_column("free_water", "FW", "free water volume", "water"),
        hint=("water", 'If the column holds the free water volume, rename it to "free water".'),
    ),
    replace(
        _volume_column("roof", "roof adjustment", "roof correction", "FRA", "FRC"),
        hint=("roof", 'If the column holds the floating roof adjustment, rename it to "roof".'),
    ),
    Column(
        "shell",
        aliases=("shell material", "tank material"),
        required=False,
        hint=(
            "shell|ctsh",
            'To apply the shell correction, enter the type of steel under "shell".',
        ),
    ),
    _temperature_column(
        "air_temperature", "air temp", "ambient", "ambient temperature", "ambient temp"
    ),
    replace(_temperature_column("table_temperature", "table temp"), assumed=""),
    Column("insulated", required=False),
)
TEMPLATE = (
    *_GAUGING_COLUMNS[:2],
    # An empty tank has no temperature. Any other missing value is reported with its tank's name.
    *(
        replace(column, may_be_empty=True)
        for column in tank_columns.TEMPLATE
        if column.name != "volume"
    ),
    *_GAUGING_COLUMNS[2:],
)
COLUMNS = (
    *TEMPLATE,
    *(column for column in tank_columns.COLUMNS if column not in tank_columns.TEMPLATE),
    replace(_volume_column("gov", "gross observed volume", "gross obs vol"), assumed=""),
    Column("volume_uncertainty", Kind.QUANTITY, required=False, units=(*LITRES_PER_UNIT, "%")),
    Column("temperature_uncertainty", Kind.QUANTITY, required=False, units=("C", "F")),
    Column("density_uncertainty", Kind.QUANTITY, required=False, units=(*ONE_G_ML,)),
)
_INCLUDED_IN_GOV = (
    "free_water",
    "roof",
    "shell",
    "air_temperature",
    "table_temperature",
    "insulated",
)


def read_gaugings(source: Path | Upload, options: SheetOptions) -> tuple[list[Gauging], Sheet]:
    """Read a spreadsheet of gaugings, or raise SheetError with all its problems."""
    sheet = read_sheet(source, COLUMNS, options)
    if "volume" not in sheet.positions and (names := sheet.positions.keys() & {*_INCLUDED_IN_GOV}):
        problem = Message(
            "The volume is the gross observed volume (GOV), which may already allow for {column}. "
            'Enter the total observed volume (TOV) under "volume", or remove the column {column}.',
            column=min(names),
        )
        raise SheetError(sheet.name, problem, reading=sheet.reading())
    gaugings = [_parse_record(record) for record in sheet.records()]
    sheet.problems = [
        replace(problem, reason=sentences(f"tank {tank}:", problem.reason))
        if (tank := sheet.faulty[problem.row or 0]["tank"])
        else problem
        for problem in sheet.problems
    ]
    sheet.raise_problems()
    if default := options.given.get("base"):
        bases = (gauging.base or "" for gauging in gaugings)
        if own := next((base for base in bases if base.replace(" ", "") != default), None):
            template = (
                "The spreadsheet states the base temperature {own}, so the selected "
                "base temperature ({default}) was not used."
            )
            sheet.further_notes.append(Message(template, own=own, default=default))
    return gaugings, sheet


def _parse_record(record: Record) -> Gauging:
    def as_text(value: Any) -> str:
        return " ".join(map(str, value)).strip() if isinstance(value, tuple) else str(value or "")

    values = {name: as_text(record[name]) for name in GAUGING_FIELDS}
    values["volume"] = values["volume"] or as_text(record["gov"])
    return Gauging(row=record.row, **values)
