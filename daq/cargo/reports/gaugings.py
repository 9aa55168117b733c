"""What a quantity report is made from, and how a sheet gives it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from daq.cargo import tank_columns
from daq.methods.vcf.units import LITRES, ONE_G_ML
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

MOST_GAUGINGS = 500


@dataclass(frozen=True, kw_only=True)
class Gauging:
    """One tank at one moment. Each value is text, as it would be typed, or is empty."""

    row: int
    tank: str = ""
    gauging: str = ""
    product: str = ""
    certificate: str = ""
    density: str = ""
    density_at: str = ""
    relative_density: str = ""
    base: str = ""
    temperature: str = ""
    volume: str = ""
    free_water: str = ""
    roof: str = ""
    shell: str = ""
    air_temperature: str = ""
    table_temperature: str = ""
    insulated: str = ""
    # These three are expanded, for about 95 %.
    volume_uncertainty: str = ""
    temperature_uncertainty: str = ""
    density_uncertainty: str = ""

    @property
    def name(self) -> str:
        return self.tank or f"in row {self.row}"


TYPED = [field.name for field in fields(Gauging) if field.name != "row"]
UNCERTAINTIES = ("volume_uncertainty", "temperature_uncertainty", "density_uncertainty")


def completed(gaugings: Iterable[Gauging], for_all: Mapping[str, str | None]) -> list[Gauging]:
    """What is given for all goes to those that state none."""

    def filled(gauging: Gauging) -> dict[str, Any]:
        return {key: getattr(gauging, key) or value or "" for key, value in for_all.items()}

    return [replace(each, **filled(each)) for each in gaugings]


def _volume(name: str, *aliases: str) -> Column:
    assumed = "in the unit of the volume"
    return Column(
        name, Kind.QUANTITY, aliases, False, units=(*LITRES,), assumed=assumed, shared=False
    )


def _temperature(name: str, *aliases: str) -> Column:
    return replace(tank_columns.TEMPERATURE, name=name, aliases=aliases, required=False)


_OF_A_TANK = (
    Column("tank", aliases=("tank no", "tank id", "tank name", "compartment"), required=False),
    Column("gauging", aliases=("gauge", "opening closing", "open close"), required=False),
    replace(
        tank_columns.VOLUME,
        aliases=("vol", "TOV", "total observed volume", "total volume", "observed volume"),
        required=True,
        unless="gov",
    ),
    replace(
        _volume("free_water", "FW", "free water volume", "water"),
        hint=("water", "If it is a volume, name it free water."),
    ),
    replace(
        _volume("roof", "roof adjustment", "roof correction", "FRA", "FRC"),
        hint=("roof", "If it is a volume to add, name it roof."),
    ),
    Column(
        "shell",
        aliases=("shell material", "tank material"),
        required=False,
        hint=("shell|ctsh", "Name the steel under shell, and the correction is worked out."),
    ),
    _temperature("air_temperature", "air temp", "ambient", "ambient temperature", "ambient temp"),
    replace(_temperature("table_temperature", "table temp"), assumed=""),
    Column("insulated", required=False),
)
TEMPLATE = (
    *_OF_A_TANK[:2],
    # An empty tank has no temperature. Whatever else is missing is named with its tank.
    *(replace(e, may_be_empty=True) for e in tank_columns.TEMPLATE if e.name != "volume"),
    *_OF_A_TANK[2:],
)
COLUMNS = (
    *TEMPLATE,
    *(each for each in tank_columns.COLUMNS if each not in tank_columns.TEMPLATE),
    replace(_volume("gov", "gross observed volume", "gross obs vol"), assumed=""),
    Column("volume_uncertainty", Kind.QUANTITY, required=False, units=(*LITRES, "%")),
    Column("temperature_uncertainty", Kind.QUANTITY, required=False, units=("C", "F")),
    Column("density_uncertainty", Kind.QUANTITY, required=False, units=(*ONE_G_ML,)),
)
_IN_THE_GOV = ("free_water", "roof", "shell", "air_temperature", "table_temperature", "insulated")


def read_gaugings(source: Path | Upload, options: SheetOptions) -> tuple[list[Gauging], Sheet]:
    sheet = read_sheet(source, COLUMNS, options)
    if "volume" not in sheet.positions and (twice := sheet.positions.keys() & {*_IN_THE_GOV}):
        raise SheetError(
            sheet.name,
            f"its volume is the gross observed one, which {min(twice)} may have been taken off "
            "already. Give the total observed volume, under volume; or leave that column out.",
            reading=sheet.reading(),
        )
    found = [_gauging(record) for record in sheet.records()]
    sheet.problems = [
        replace(each, reason=f"tank {tank}: {each.reason}")
        if (tank := sheet.faulty[each.row or 0]["tank"])
        else each
        for each in sheet.problems
    ]
    sheet.raise_problems()
    if (given := options.given.get("base")) and (own := _other_base(found, given)):
        sheet.further_notes.append(f"The sheet's own base, {own}, is used, and not {given}.")
    return found, sheet


def _other_base(gaugings: list[Gauging], given: str) -> str | None:
    return next((each.base for each in gaugings if each.base.replace(" ", "") != given), None)


def _gauging(record: Record) -> Gauging:
    def typed(value: Any) -> str:
        return " ".join(map(str, value)).strip() if isinstance(value, tuple) else str(value or "")

    values = {name: typed(record[name]) for name in TYPED}
    return Gauging(row=record.row, **values | {"volume": values["volume"] or typed(record["gov"])})
