"""The gaugings of a quantity report, and the spreadsheet that lists them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from daq.cargo import tank_columns
from daq.cargo.adjustments import ADJUSTMENT_FIELDS, Adjustments
from daq.cargo.parsing import entry_text
from daq.cargo.tank_input import TankInput
from daq.lab.errors import Refused
from daq.messages import Message, sentences
from daq.methods.errors import OutsideMethod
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
DEPTH_TEMPERATURES = ("temperature_top", "temperature_middle", "temperature_bottom")


@dataclass(frozen=True, kw_only=True)
class Gauging(TankInput, Adjustments):
    """One tank at one moment, as text. The volume is the total observed volume (TOV).

    An entered volume or temperature is used in place of the readings that could give it.
    """

    row: int
    tank: str = ""
    gauging: str = ""
    gauged_at: str = ""  # only printed
    dip: str = ""
    ullage: str = ""
    water_dip: str = ""
    observed_height: str = ""  # the reference height as it was gauged
    trim: str = ""
    list: str = ""
    temperature_top: str = ""
    temperature_middle: str = ""
    temperature_bottom: str = ""
    line_contents: str = ""
    sediment_and_water: str = ""
    # A spreadsheet's own GOV and shell correction factor, which must agree with the other values.
    gov: str = ""
    shell_factor: str = ""
    edition: str = ""  # of the petroleum tables
    # Expanded uncertainties, for a coverage probability of about 95 %.
    volume_uncertainty: str = ""
    temperature_uncertainty: str = ""
    density_uncertainty: str = ""

    @property
    def name(self) -> str:
        """The name that follows the word "tank" in a message."""
        return self.tank or f"in row {self.row}"

    @property
    def uses_level(self) -> bool:
        """Whether the volume comes from the tank's capacity table."""
        return bool(self.dip or self.ullage) and not (self.volume or self.gov)

    @property
    def unused_fields(self) -> set[str]:
        """The fields that have no effect on this gauging, whatever their values."""
        uses_water_dip = self.uses_level or (self.water_dip and not (self.free_water or self.gov))
        is_used = {
            **dict.fromkeys(("dip", "ullage", "observed_height"), self.uses_level),
            **dict.fromkeys(("water_dip", "trim", "list"), uses_water_dip),
            **dict.fromkeys(DEPTH_TEMPERATURES, not self.temperature),
            "line_contents": not self.gov,
            "shell_factor": self.volume and self.gov,
            "density_at": self.density or self.relative_density,
            "density_uncertainty": not self.certificate,
        }
        # With a level, the tank's register may supply the shell.
        of_shell = set() if self.uses_level and not self.shell else super().unused_fields
        return of_shell | {name for name in is_used if not is_used[name]}

    def used(self, name: str) -> str:
        """Return the text of a field, or no text if the field has no effect."""
        return "" if name in self.unused_fields else getattr(self, name)

    def read(self, name: str, parse: Callable[[Any], T]) -> T | None:
        """Parse one field. An empty field, and a density temperature by itself, are ignored."""
        is_used = getattr(self, name) and name not in self.unused_fields
        return super().read(name, parse) if is_used else None


GAUGING_FIELDS = [field.name for field in fields(Gauging) if field.name != "row"]


@contextmanager
def errors_about(name: str) -> Iterator[None]:
    """Attribute an error to a field of the gauging, unless the error already names a field."""
    try:
        yield
    except Refused as error:
        error.about_field(error.field_name or name)
        raise
    except OutsideMethod as error:
        raise Refused("{why}", why=str(error)).about_field(name) from None


_GAUGING_COLUMNS = (
    Column(
        "tank",
        aliases=(
            "tanks",
            "tank no",
            "tank nos",
            "tank number",
            "cargo tank",
            "tank id",
            "tank name",
            "compartment",
        ),
        required=False,
    ),
    Column("gauging", aliases=("gauge", "opening closing", "open close"), required=False),
    replace(
        tank_columns.VOLUME,
        aliases=("vol", "TOV", "total observed volume", "total volume", "observed volume"),
        required=True,
        unless="gov",
        alternatives=("dip", "ullage"),
    ),
    *tank_columns.ADJUSTMENTS,
)


def _level_column(name: str, *aliases: str) -> Column:
    names = name.replace("_", " "), *aliases
    with_units = (f"{one} {unit}" for one in names for unit in ("mm", "cm", "m", "ft", "in"))
    return Column(name, Kind.LENGTH, (*aliases, *with_units), required=False, shared=False)


_READING_COLUMNS = (
    replace(_level_column("dip", "innage", "sounding", "observed dip"), summed=True),
    replace(_level_column("ullage", "outage", "observed ullage"), summed=True),
    _level_column("water_dip", "free water dip", "water cut", "water sounding"),
    *(
        replace(
            tank_columns.TEMPERATURE,
            name=f"temperature_{depth}",
            aliases=(f"temp {depth}", f"{depth} temp", f"{depth} temperature"),
            required=False,
            may_be_nil=True,
        )
        for depth in ("top", "middle", "bottom")
    ),
)
_FURTHER_READING_COLUMNS = (
    _level_column("observed_height", "observed reference height"),
    Column("trim", required=False),
    Column("list", aliases=("heel",), required=False),
    Column("gauged_at", aliases=("gauging time", "time of gauging"), required=False),
    tank_columns.volume_column("line_contents"),
    Column("sediment_and_water", Kind.QUANTITY, required=False, units=("%",), may_be_nil=True),
)
_VOLUME_TEMPLATE = (
    *_GAUGING_COLUMNS[:2],
    # An empty tank has no temperature. Any other missing value is reported with its tank's name.
    *(
        replace(
            column,
            may_be_empty=True,
            alternatives=DEPTH_TEMPERATURES if column is tank_columns.TEMPERATURE else (),
        )
        for column in tank_columns.TEMPLATE
        if column.name != "volume"
    ),
    *_GAUGING_COLUMNS[2:],
)
TEMPLATE = (*_VOLUME_TEMPLATE, *_READING_COLUMNS)
_VOLUME_COLUMNS = (
    *_VOLUME_TEMPLATE,
    *tank_columns.DENSITY_DETAILS,
    tank_columns.ROOF_TO_SUBTRACT,
    tank_columns.GOV,
    tank_columns.SHELL_FACTOR,
    Column("edition", required=False),
    Column("volume_uncertainty", Kind.QUANTITY, required=False, units=(*LITRES_PER_UNIT, "%")),
    Column("temperature_uncertainty", Kind.QUANTITY, required=False, units=("C", "F")),
    Column("density_uncertainty", Kind.QUANTITY, required=False, units=(*ONE_G_ML,)),
)
COLUMNS = (*_VOLUME_COLUMNS, *_READING_COLUMNS, *_FURTHER_READING_COLUMNS)


def read_gaugings(source: Path | Upload, options: SheetOptions) -> tuple[list[Gauging], Sheet]:
    """Read a spreadsheet of gaugings, or raise SheetError with all its problems."""
    try:
        return _read_columns(source, COLUMNS, options)
    except SheetError:
        # A spreadsheet that states every volume may show its levels in any form.
        with suppress(Refused):
            gaugings, sheet = _read_columns(source, _VOLUME_COLUMNS, options)
            if all(gauging.volume or gauging.gov for gauging in gaugings):
                return gaugings, sheet
        raise


def _read_columns(
    source: Path | Upload, columns: Sequence[Column], options: SheetOptions
) -> tuple[list[Gauging], Sheet]:
    sheet = read_sheet(source, columns, options)
    has_only_gov = "gov" in sheet.positions and "volume" not in sheet.positions
    if has_only_gov and (names := sheet.positions.keys() & {*ADJUSTMENT_FIELDS}):
        problem = Message(
            "The spreadsheet gives only the gross observed volume (GOV). The GOV may already "
            "include the correction in the column '{column}', so the correction could be applied "
            "twice. "
            'Enter the total observed volume (TOV) under "volume", or remove the column {column}.',
            column=min(names),
        )
        raise SheetError(sheet.name, problem, reading=sheet.reading())
    records = list(sheet.records())
    gaugings = [_parse_record(sheet, record) for record in records]
    _reject_possible_totals(sheet, records)
    sheet.unused_columns |= _unused_columns(gaugings)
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


def _parse_record(sheet: Sheet, record: Record) -> Gauging:
    values = {name: entry_text(record.values.get(name)) for name in GAUGING_FIELDS}
    gauging = Gauging(row=record.row, **values)
    with sheet.checking(record, "roof"):
        gauging.check_roof_header(sheet.header_text("roof"))
    with sheet.checking(record, "density_at"):
        gauging.check_relative_density_header(sheet.header_text("relative_density"))
    return gauging


def _reject_possible_totals(sheet: Sheet, records: Sequence[Record]) -> None:
    """Reject each row that is probably a total, because it would count the tanks twice."""
    totals = sheet.volumes.probable_totals() if sheet.volumes else set()
    for record in (record for record in records if record.row in totals):
        sheet.add_problem(
            record,
            None,
            "This row may be a total of the other rows. If the row is a total, delete it or name "
            'it "Total". If the row is a tank, enter a name such as "Tank 3" under "tank".',
        )


def _unused_columns(gaugings: Sequence[Gauging]) -> set[str]:
    """Return the columns that have values, but only in rows to which the values do not apply."""
    filled = [{name for name in GAUGING_FIELDS if getattr(row, name)} for row in gaugings]
    used = (names - row.unused_fields for names, row in zip(filled, gaugings, strict=True))
    return set[str]().union(*filled).difference(*used)
