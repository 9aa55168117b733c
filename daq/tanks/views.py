"""Describe a registered tank, and the volume at a level, for people and for scripts."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from typing_extensions import TypedDict

from daq.lab.errors import Refused
from daq.lab.local_time import lab_today
from daq.lab.text import parse_name
from daq.messages import Message, sentences
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_half_up
from daq.methods.tanks.capacity import CapacityRow, CapacityTable, CorrectionTable, Lookup
from daq.methods.tanks.lengths import Level, format_decimal, format_length, format_list, format_trim
from daq.methods.tanks.wedge import innage_mm
from daq.methods.vcf.units import printed_unit
from daq.tanks import register
from daq.tanks.lengths import parse_length, parse_list, parse_trim
from daq.tanks.register import RegisteredTank
from daq.tanks.requests import VolumeRequest
from db.records import Records
from db.rows import not_none
from db.schema import TankRow, TankTableRow

EntryState = Literal["valid", "expired", "superseded", "entered-in-error"]

STATE_LABELS: dict[EntryState, str] = {
    "valid": "Valid",
    "expired": "Expired",
    "superseded": "Superseded",
    "entered-in-error": "Entered in error",
}
CELL_LABELS = {
    "level-correction": "Millimetres to add to the level",
    "volume-correction": "Volumes to add",
    "volume": "Whole volumes",
}
_SAMPLE_ROWS = 11
_REPORTED_TO = {"m3": "0.001", "L": "1", "bbl": "0.01", "gal": "0.01"}  # API MPMS 12.1.1


class Fact(TypedDict):
    """One line of a description for people."""

    label: str
    text: str


class RowView(TypedDict):
    """One row of a capacity table. `level` is in the table's own unit."""

    level: str
    level_mm: Decimal
    volume: Decimal


class StoredFile(TypedDict):
    """A file from which a table was read."""

    id: int
    name: str


class EntryView(TypedDict):
    """One entry of a tank's tables."""

    name: str
    vessel: str | None
    entry: int
    state: EntryState
    issuer: str | None
    number: str | None
    calibrated_on: date | None
    expires_on: date | None
    recorded_at: datetime
    recorded_by: str
    retraction_reason: str | None
    level_kind: str
    level_unit: str
    volume_unit: str
    rows: int
    capacity: Decimal
    reference_height_mm: Decimal | None


class TankView(EntryView):
    """A tank with one of its entries in detail. `facts` says how the tables were read."""

    facts: list[Fact]
    sample_rows: list[RowView]
    notes: list[str]
    warnings: list[str]
    files: list[StoredFile]
    entries: list[EntryView]


class VolumeView(TypedDict):
    """The total observed volume at a level. `volume` is not rounded."""

    name: str
    vessel: str | None
    entry: int
    volume: float
    volume_unit: str
    reported_volume: Decimal
    level_kind: str
    corrected_level_mm: float
    rows_used: list[RowView]
    steps: list[Fact]
    warnings: list[str]


def _entry_state(records: Records, tank: RegisteredTank) -> EntryState:
    if records.retraction_of(tank.entry):
        return "entered-in-error"
    if not_none(register.entry_in_force(records, tank.row)).id != tank.entry.id:
        return "superseded"
    return "expired" if tank.is_expired_on(lab_today(records)) else "valid"


def entry_view(records: Records, entry: TankTableRow) -> EntryView:
    """Summarise an entry."""
    tank, retraction = register.with_entry(records, entry), records.retraction_of(entry)
    table = tank.table
    return {
        "name": tank.row.name,
        "vessel": tank.row.vessel,
        "entry": register.entry_number(records, entry),
        "state": _entry_state(records, tank),
        "issuer": entry.issuer,
        "number": entry.number,
        "calibrated_on": entry.calibrated_on,
        "expires_on": entry.expires_on,
        "recorded_at": entry.recorded_at,
        "recorded_by": entry.operator,
        "retraction_reason": retraction.reason if retraction else None,
        "level_kind": table.level_kind,
        "level_unit": table.level_unit,
        "volume_unit": table.volume_unit,
        "rows": len(table.rows),
        "capacity": table.rows[-1 if table.level_kind == "innage" else 0].volume,
        "reference_height_mm": entry.reference_height_mm,
    }


def current_entry(records: Records, row: TankRow) -> TankTableRow:
    """Return the entry in force, or the last entry if all are marked as entered in error."""
    return register.entry_in_force(records, row) or register.all_entries(records, row)[-1]


def list_tanks(records: Records, vessel: str | None = None) -> list[EntryView]:
    """Return the current entry of every tank, or of every tank of one vessel."""
    rows = register.all_tanks(records)
    if vessel is not None:
        key = register.name_key(parse_name(vessel, "The vessel"))
        rows = [row for row in rows if register.name_key(row.vessel) == key]
    return [entry_view(records, current_entry(records, row)) for row in rows]


def select_entry(
    records: Records, name: str, vessel: str | None, number: int | None
) -> TankTableRow:
    """Return the tank's entry with this number, or else its current entry."""
    row = register.select_tank_row(records, name, vessel)
    return (
        current_entry(records, row) if number is None else register.find_entry(records, row, number)
    )


def tank_view(records: Records, entry: TankTableRow) -> TankView:
    """Describe an entry in detail, with a list of the tank's entries."""
    tank = register.with_entry(records, entry)
    rows, last = tank.table.rows, len(tank.table.rows) - 1
    positions = sorted({round(last * step / (_SAMPLE_ROWS - 1)) for step in range(_SAMPLE_ROWS)})
    ids = (entry.file_id, entry.fractions_file_id, entry.trim_file_id, entry.list_file_id)
    # A dry run's files are not in the database.
    files = filter(None, map(records.file_without_content, dict.fromkeys(filter(None, ids))))
    return {
        **entry_view(records, entry),
        "facts": _as_facts(describe_entry(tank)),
        "sample_rows": _row_views(tank.table, [rows[position] for position in positions]),
        "notes": entry.reading["notes"],
        "warnings": entry.reading["warnings"],
        "files": [{"id": file.id, "name": file.name} for file in files],
        "entries": [
            entry_view(records, other) for other in register.all_entries(records, tank.row)
        ],
    }


def _as_facts(texts: dict[str, object]) -> list[Fact]:
    return [{"label": label, "text": str(text)} for label, text in texts.items() if text]


def _row_views(table: CapacityTable, rows: Sequence[CapacityRow]) -> list[RowView]:
    return [
        {"level": table.format(row.level_mm), "level_mm": row.level_mm, "volume": row.volume}
        for row in rows
    ]


def describe_entry(tank: RegisteredTank) -> dict[str, object]:
    """Return each fact about an entry by its label. A fact that is not stated is None."""
    entry, table = tank.entry, tank.table
    first, last = table.rows[0], table.rows[-1]

    def length(mm: Decimal | None) -> str | None:
        return None if mm is None else table.format(mm)

    zone = length(entry.critical_zone_low_mm), length(entry.critical_zone_high_mm)
    return {
        "Layout": entry.reading["layout"],
        "Levels": f"{table.level_kind.capitalize()} from {length(first.level_mm)} to "
        f"{length(last.level_mm)}, in {len(table.rows)} rows",
        "Volumes": f"{first.volume:f} to {last.volume:f} {printed_unit(table.volume_unit)}",
        "Reference height": length(entry.reference_height_mm),
        "Issuer": entry.issuer,
        "Table number": entry.number,
        "Calibration date": entry.calibrated_on,
        "Expiry date": entry.expires_on,
        "Shell material": entry.shell,
        "Shell reference temperature": tank.table_temperature,
        "Insulated": entry.insulated and "Yes",
        "Floating roof": ". ".join(_describe_roof(tank)),
        "Critical zone": zone[0] and f"Dips from {zone[0]} to {zone[1]}",
        "Trim table": _describe_grid(table, table.trim_table, "trim"),
        "List table": _describe_grid(table, table.list_table, "list"),
        "Ullage offset": length(entry.ullage_offset_mm),
        "Tank length": entry.tank_length_mm and format_length(entry.tank_length_mm, "m"),
        "Vessel length": entry.vessel_length_mm and format_length(entry.vessel_length_mm, "m"),
    }


def _describe_roof(tank: RegisteredTank) -> Iterator[str]:
    entry = tank.entry
    if entry.roof_reference_api is not None:
        yield (
            "The table deducts the roof's displacement for a liquid with an API gravity of "
            f"{entry.roof_reference_api:f}"
        )
    elif entry.roof_reference_density_g_ml:
        density = format_decimal(entry.roof_reference_density_g_ml)
        yield (
            "The table deducts the roof's displacement for a liquid with a density in air of "
            f"{density} kg/L"
        )
    elif entry.roof_weight_kg:
        yield "The table does not deduct the roof's displacement"
    if entry.roof_weight_kg:
        yield f"Roof weight: {format_decimal(entry.roof_weight_kg, 1)} kg"
    if entry.roof_volume_per_api:
        volume = format_decimal(entry.roof_volume_per_api)
        yield f"Volume per degree API: {volume} {printed_unit(tank.table.volume_unit)}"


def _describe_grid(table: CapacityTable, grid: CorrectionTable | None, name: str) -> str | None:
    if grid is None:
        return None
    describe = format_trim if name == "trim" else format_list
    return (
        f"{CELL_LABELS[grid.cells].replace('the level', f'the {grid.level_kind}')}, from "
        f"{describe(grid.columns[0])} to {describe(grid.columns[-1])}. "
        f"{grid.level_kind.capitalize()} from {table.format(grid.rows[0].level_mm)} to "
        f"{table.format(grid.rows[-1].level_mm)}"
    )


def _parse_level(request: VolumeRequest) -> Level:
    if (request.dip is None) == (request.ullage is None):
        raise Refused("Enter either the dip or the ullage, but not both.")
    if request.dip is not None:
        return Level("innage", parse_length(request.dip, "The dip"))
    return Level("ullage", parse_length(not_none(request.ullage), "The ullage"))


def volume_view(records: Records, request: VolumeRequest) -> VolumeView:
    """Look up the volume at a level, and list the steps and the rows that give the volume."""
    day = request.gauged_on or lab_today(records)
    row = register.select_tank_row(records, request.name, request.vessel)
    tank = register.find_tank(records, row.name, row.vessel, day)
    try:
        level = _parse_level(request)
        trim, heel = parse_trim(request.trim or "0"), parse_list(request.list or "0")
        found = tank.look_up(level, trim, heel)
    except (Refused, OutsideMethod) as error:
        message = sentences(f"Tank {tank.title}:", str(error))
        raise Refused(message).about_field(_field_of(request, error)) from None
    table = found.used
    return {
        "name": row.name,
        "vessel": row.vessel,
        "entry": register.entry_number(records, tank.entry),
        "volume": float(found.volume),
        "volume_unit": table.volume_unit,
        "reported_volume": round_half_up(found.volume, _REPORTED_TO[table.volume_unit]),
        "level_kind": table.level_kind,
        "corrected_level_mm": float(found.corrected.mm),
        "rows_used": _row_views(table, table.rows),
        "steps": _as_facts(_describe_steps(found, level, trim, heel)),
        "warnings": list(_volume_warnings(tank, request, found, day)),
    }


def _field_of(request: VolumeRequest, error: Exception) -> str:
    """Return the field that an error quotes or names, or else the field of the level."""
    parameters = Message(str(error)).parameters
    typed = {request.trim: "trim", request.list: "list"}.get(parameters.get("typed", ""))
    named = parameters.get("name") if "level" not in parameters else None
    return typed or named or ("ullage" if request.ullage else "dip")


def _describe_steps(found: Lookup, level: Level, trim: Decimal, heel: Decimal) -> dict[str, object]:
    table = found.used
    unit, kind = printed_unit(table.volume_unit), table.level_kind
    steps: dict[str, object] = {f"Gauged {level.kind}": table.format(level.mm)}
    if found.observed != level:
        steps[f"{kind.capitalize()} in the table"] = table.format(found.observed.mm)
    for name, correction, grid, words in (
        ("Trim", found.trim_correction, table.trim_table, format_trim(trim)),
        ("List", found.list_correction, table.list_table, format_list(heel)),
    ):
        if grid:
            steps[f"{name} correction ({words})"] = (
                f"{format_length(correction.level_mm, 'mm')} added to the {kind}"
                if grid.cells == "level-correction"
                else f"{format_decimal(correction.volume)} {unit} added to the volume"
            )
    if found.corrected != found.observed:
        steps[f"Corrected {kind}"] = table.format(found.corrected.mm)
    for row in table.rows:
        rate = f", and {row.volume_per_mm:f} {unit} per mm" if row.volume_per_mm else ""
        steps[f"Table row {table.format(row.level_mm)}"] = f"{row.volume:f} {unit}{rate}"
    for fraction in table.fractions:
        steps[f"Fraction {table.format(fraction.extra_mm)}"] = f"{fraction.volume:f} {unit}"
    return steps


def _volume_warnings(
    tank: RegisteredTank, request: VolumeRequest, found: Lookup, day: date
) -> Iterator[str]:
    entry, table = tank.entry, tank.table
    if tank.is_expired_on(day):
        yield f"The capacity table expired on {entry.expires_on}. Ask for a new table."
    if table.trim_table and not request.trim:
        yield "No trim was entered, so this volume is for an even keel."
    if table.list_table and not request.list:
        yield "No list was entered, so this volume is for an upright vessel."
    low, high, dip = (
        entry.critical_zone_low_mm,
        entry.critical_zone_high_mm,
        innage_mm(table, found.observed),
    )
    if low is not None and high is not None and dip is not None:
        if low <= dip <= high:
            yield (
                "The level is in the roof's critical zone, where the roof is only partly afloat. "
                "The volume is therefore uncertain."
            )
        elif dip > high:
            yield "This is the table's volume, without the floating roof adjustment."
