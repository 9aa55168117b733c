"""The gaugings of a quantity report, and the spreadsheet that lists them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from daq.cargo import tank_columns
from daq.cargo.adjustments import ADJUSTMENT_FIELDS, Adjustments
from daq.cargo.parsing import entry_text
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
class Gauging(TankInput, Adjustments):
    """One tank at one moment, as text. The volume is the total observed volume (TOV)."""

    row: int
    tank: str = ""
    gauging: str = ""
    # A spreadsheet's own GOV and shell correction factor, which must agree with the other values.
    gov: str = ""
    shell_factor: str = ""
    # Expanded uncertainties, for a coverage probability of about 95 %.
    volume_uncertainty: str = ""
    temperature_uncertainty: str = ""
    density_uncertainty: str = ""

    @property
    def name(self) -> str:
        """The name that follows the word "tank" in a message."""
        return self.tank or f"in row {self.row}"

    @property
    def unused_fields(self) -> set[str]:
        """The fields that have no effect on this gauging, whatever their values."""
        is_used = {
            "shell_factor": self.volume and self.gov,
            "density_at": self.density or self.relative_density,
            "density_uncertainty": not self.certificate,
        }
        return super().unused_fields | {name for name in is_used if not is_used[name]}

    def read(self, name: str, parse: Callable[[Any], T]) -> T | None:
        """Parse one field. An empty field, and a density temperature by itself, are ignored."""
        is_used = getattr(self, name) and name not in self.unused_fields
        return super().read(name, parse) if is_used else None


GAUGING_FIELDS = [field.name for field in fields(Gauging) if field.name != "row"]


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
    ),
    *tank_columns.ADJUSTMENTS,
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
    *tank_columns.DENSITY_DETAILS,
    tank_columns.ROOF_TO_SUBTRACT,
    replace(
        tank_columns.volume_column("gov", "gross observed volume", "gross obs vol"),
        assumed="",
        summed=True,
    ),
    Column(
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
        applies=lambda headers: {"volume", "gov"} <= headers.keys(),
    ),
    Column("volume_uncertainty", Kind.QUANTITY, required=False, units=(*LITRES_PER_UNIT, "%")),
    Column("temperature_uncertainty", Kind.QUANTITY, required=False, units=("C", "F")),
    Column("density_uncertainty", Kind.QUANTITY, required=False, units=(*ONE_G_ML,)),
)


def read_gaugings(source: Path | Upload, options: SheetOptions) -> tuple[list[Gauging], Sheet]:
    """Read a spreadsheet of gaugings, or raise SheetError with all its problems."""
    sheet = read_sheet(source, COLUMNS, options)
    if "volume" not in sheet.positions and (names := sheet.positions.keys() & {*ADJUSTMENT_FIELDS}):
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
    values = {name: entry_text(record[name]) for name in GAUGING_FIELDS}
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
