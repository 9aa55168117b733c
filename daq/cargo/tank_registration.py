"""Register a tank with its tables. The files are read and checked before the database is locked."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from hashlib import sha256
from typing import Any

from daq.cargo.parsing import format_temperature
from daq.cargo.status_changes import previewing, store_staged
from daq.cargo.tank_details import DetailsParser
from daq.lab import text
from daq.lab.errors import InvalidFields, Refused
from daq.lab.folder import Lab
from daq.lab.local_time import lab_today
from daq.messages import Message, sentences
from daq.methods.tanks.capacity import CapacityTable
from daq.methods.tanks.lengths import format_decimal, format_length
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.source import Upload
from daq.tanks import register, storage, views
from daq.tanks.lengths import parse_signed_length
from daq.tanks.reading.capacity import CapacityReading, read_capacity_table
from daq.tanks.reading.corrections import CorrectionChoices, read_correction_table
from daq.tanks.reading.pairs import Choices
from daq.tanks.register import RegisteredTank
from daq.tanks.requests import AddTankRequest
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import TankRow, TankTableRow

_FILE_COLUMNS = {
    "table": "file_id",
    "fractions_table": "fractions_file_id",
    "trim_table": "trim_file_id",
    "list_table": "list_file_id",
}
FILE_FIELDS = tuple(_FILE_COLUMNS)
_TALLEST_TANK_MM = 60_000
# The facts without which a later entry would give other quantities than the entry before it.
_KEPT_FACTS = (
    *("Reference height", "Shell material", "Insulated", "Floating roof"),
    *("Trim table", "List table", "Ullage offset"),
)


class AddedTank(views.TankView):
    """A tank's new entry. `is_new` is false if the same entry was already the last entry."""

    dry_run: bool
    is_new: bool


@dataclass(frozen=True)
class PreparedEntry:
    """A tank's tables and facts, checked and ready to store."""

    name: str
    vessel: str | None
    table: CapacityTable
    columns: dict[str, Any]  # of TankTableRow, without the links
    pages: list[dict[str, Any]]
    files: dict[str, Upload]  # by column


def prepare_entry(request: AddTankRequest) -> PreparedEntry:
    """Read and check everything in the request."""
    name = _parse_name(request.name, "The tank name", "name")
    vessel = None if request.vessel is None else _parse_name(request.vessel, "The vessel", "vessel")
    title, details = register.tank_title(name, vessel), DetailsParser(request)
    try:
        columns = details.parse()
        reading = _read_tables(request, title, columns)
        columns = details.parse_with_table(columns, reading.table)
    except InvalidFields as error:
        (first, message), *others = error.field_messages().items()
        raise InvalidFields({first: sentences(f"Tank {title}:", message), **dict(others)}) from None
    table = reading.table
    pages = storage.encode_pages(table)
    columns |= {
        "parts": storage.describe_parts(table),
        "fingerprint": sha256(json.dumps(pages).encode()).hexdigest(),
        "reading": {
            "layout": reading.layout,
            "notes": reading.notes,
            "warnings": [*_height_warnings(table), *reading.warnings],
        },
    }
    files = {column: getattr(request, field) for field, column in _FILE_COLUMNS.items()}
    return PreparedEntry(name, vessel, table, columns, pages, {c: f for c, f in files.items() if f})


def _parse_name(typed: str, what: str, field: str) -> str:
    name = text.parse_name(typed, what)
    if not register.name_key(name):
        raise Refused("{what} must contain a letter or a digit.", what=what).about_field(field)
    return name


def _read_tables(request: AddTankRequest, title: str, columns: dict[str, Any]) -> CapacityReading:
    options = SheetOptions(request.worksheet, request.encoding, request.decimal_mark)
    choices = Choices(request.name, request.table_column, request.level_unit, request.volume_unit)
    reading = read_capacity_table(request.table, request.fractions_table, title, choices, options)
    table = replace(
        reading.table,
        reference_height_mm=columns["reference_height_mm"],
        ullage_offset_mm=columns["ullage_offset_mm"] or Decimal(0),
    )
    trim = CorrectionChoices("trim", request.trim_cells, request.trim_positive, request.level_unit)
    heel = CorrectionChoices(
        "list", request.list_cells or "level-correction", request.list_positive, request.level_unit
    )
    grids: dict[str, Any] = {}
    for file, worksheet, grid_choices in (
        (request.trim_table, request.trim_worksheet, trim),
        (request.list_table, request.list_worksheet, heel),
    ):
        if file:
            grids[f"{grid_choices.name}_table"], sheet = read_correction_table(
                file, title, table, grid_choices, replace(options, worksheet=worksheet)
            )
            reading.notes.extend(sheet.notes)
            reading.warnings.extend(sheet.warnings)
    return replace(reading, table=replace(table, **grids))


def _height_warnings(table: CapacityTable) -> Iterator[str]:
    """Warn of a heading with the wrong unit, such as "cm" above millimetres."""
    top_mm, height_mm = table.rows[-1].level_mm, table.reference_height_mm
    if height_mm and not height_mm / 5 <= top_mm <= height_mm * Decimal("1.01"):
        yield (
            f"The capacity table ends at {table.format(top_mm)}, but the reference height is "
            f"{table.format(height_mm)}. Check the reference height, and the unit of the levels."
        )
    elif top_mm > _TALLEST_TANK_MM:
        yield (
            f"The capacity table ends at {table.format(top_mm)}, which is unusually high for a "
            "tank. Check the unit of the levels."
        )


def entered_details(tank: RegisteredTank) -> dict[str, str]:
    """Return the fields of a request that usually stay the same when a tank gets a new table."""
    entry, temperature = tank.entry, tank.table_temperature

    def length(mm: Decimal | None) -> str | None:
        if mm is None:
            return None
        shown = tank.table.format(mm)
        return shown if parse_signed_length(shown, "")[0] == mm else format_length(mm, "mm")

    def amount(value: Decimal | None, unit: str) -> str | None:
        return None if value is None else f"{format_decimal(value, 12)} {unit}".strip()

    zone = length(entry.critical_zone_low_mm), length(entry.critical_zone_high_mm)
    details = {
        "name": tank.row.name,
        "vessel": tank.row.vessel,
        "shell": entry.shell,
        "table_temperature": temperature and format_temperature(temperature),
        "insulated": "true" if entry.insulated else None,
        "roof_weight": amount(entry.roof_weight_kg, "kg"),
        "critical_zone": zone[0] and f"{zone[0]}..{zone[1]}",
        "roof_density": amount(entry.roof_reference_density_g_ml, "kg/L"),
        "roof_api": amount(entry.roof_reference_api, ""),
        "roof_volume_per_api": amount(entry.roof_volume_per_api, tank.table.volume_unit),
        "reference_height": length(entry.reference_height_mm),
        "ullage_offset": length(entry.ullage_offset_mm),
        "tank_length": length(entry.tank_length_mm),
        "vessel_length": length(entry.vessel_length_mm),
    }
    return {name: value for name, value in details.items() if value}


def add_tank(lab: Lab, request: AddTankRequest) -> AddedTank:
    """Register a tank, or add a new entry to a registered tank."""
    return store_entry(lab, prepare_entry(request), dry_run=request.dry_run)


def store_entry(lab: Lab, prepared: PreparedEntry, *, dry_run: bool) -> AddedTank:
    """Store the entry, unless it repeats the tank's last entry."""
    view: AddedTank

    def change(ledger: Ledger) -> tuple[()] | None:
        nonlocal view
        known = register.tank_row(ledger, prepared.name, prepared.vessel)
        row = known or _add_row(ledger, prepared)
        before = register.entry_in_force(ledger, row)
        entry = repeated = _repeated_entry(ledger, row, prepared)
        if entry is None:
            ids = {c: ledger.store_file(f.name, f.content) for c, f in prepared.files.items()}
            columns: dict[str, Any] = {**prepared.columns, **ids}
            entry = ledger.add(TankTableRow(tank_id=row.id, **columns))
            storage.store_pages(ledger, entry, prepared.pages)
        view = {**views.tank_view(ledger, entry), "dry_run": dry_run, "is_new": repeated is None}
        view["warnings"] = [*_entry_warnings(ledger, entry, before), *view["warnings"]]
        return () if known and not repeated else None  # no report has used a new tank

    with previewing(lab, change) as (_, effects, staged):
        notes = effects.notes(staged, "registration")
    if not dry_run:
        store_staged(lab, change)
    view["warnings"] = [*notes, *view["warnings"]]
    return view


def _add_row(ledger: Ledger, prepared: PreparedEntry) -> TankRow:
    """Add the tank. A vessel keeps the spelling with which its first tank was registered."""
    key = register.name_key(prepared.vessel)
    vessels = (row.vessel for row in ledger.all(TankRow) if register.name_key(row.vessel) == key)
    vessel = next(vessels, prepared.vessel) if prepared.vessel else None
    return ledger.add(
        TankRow(name=prepared.name, key=register.name_key(prepared.name), vessel=vessel)
    )


def _repeated_entry(records: Records, row: TankRow, prepared: PreparedEntry) -> TankTableRow | None:
    for last in register.all_entries(records, row)[-1:]:
        stated = {
            name: value for name, value in last.data_values.items() if not name.endswith("_id")
        }
        is_same = all(
            prepared.columns.get(name) == stated[name] for name in stated.keys() - {"reading"}
        )
        if is_same and not records.retraction_of(last):
            return last
    return None


def _entry_warnings(
    records: Records, entry: TankTableRow, before: TankTableRow | None
) -> Iterator[str]:
    tank = register.with_entry(records, entry)
    if tank.is_expired_on(lab_today(records)):
        yield f"The capacity table expired on {entry.expires_on}."
    if before is None or before.id == entry.id:
        return
    number = register.entry_number(records, before)
    if not_none(register.entry_in_force(records, tank.row)).id != entry.id:
        yield Message(
            "New gaugings still use entry {number} (a capacity table that was registered "
            "earlier), and not this table. The reason is that entry {number} has a later "
            "calibration date, {day}. If entry {number} is wrong, mark that entry as “entered in "
            "error”.",
            number=number,
            day=before.calibrated_on,
        )
        return
    old, new = (
        views.describe_entry(register.with_entry(records, before)),
        views.describe_entry(tank),
    )
    # A table with the same date corrects the earlier entry, so its issuer and number still apply.
    is_correction = entry.calibrated_on == before.calibrated_on
    kept = (*("Issuer", "Table number", "Expiry date") * is_correction, *_KEPT_FACTS)
    if lost := [label.lower() for label in kept if old[label] and not new[label]]:
        yield Message(
            "This table replaces the tank's earlier capacity table (entry {number}). These "
            "details of the earlier table are missing from the new table: {details}. If the "
            "details still apply, register the table again with those details.",
            number=number,
            details=", ".join(lost),
        )
