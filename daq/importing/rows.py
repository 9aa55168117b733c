"""Validate the rows of a bench spreadsheet, and group them into runs."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache

from daq.equipment import register
from daq.lab import text
from daq.lab.errors import Refused
from daq.lab.local_time import recorded_on
from daq.messages import Message
from daq.methods import calibration, iso5281
from daq.methods.errors import OutsideMethod
from daq.spreadsheets.bench import BenchRow, is_water
from daq.spreadsheets.reader import Record, Sheet
from db.records import Records
from db.schema import EquipmentRow

WATER = "water"


@dataclass(frozen=True, slots=True)
class ImportEntry:
    """A valid row. `key` identifies the row, and `fingerprint` contains its measured values."""

    row: BenchRow
    key: str
    fingerprint: str
    is_further_check: bool = False  # the row belongs to a further check after the day's calibration


# The entries of one run: a calibration's fillings from the fullest down, or one sample row.
RunEntries = list[ImportEntry]


def valid_entries(records: Records, sheet: Sheet, rows: list[BenchRow]) -> list[ImportEntry]:
    """Return the rows that pass the single-row checks. Add the others' problems to `sheet`."""
    names = register.current_names(records)
    spellings = {name.casefold(): name for name in sorted(names)}

    @cache
    def find_pycnometer(name: str, day: date) -> EquipmentRow | None:
        name = text.parse_name(name, "The pycnometer name")
        if name not in names:
            if (known_spelling := spellings.setdefault(name.casefold(), name)) != name:
                raise Refused(
                    "The name differs from {known_spelling!r} only in upper and lower case. Use "
                    "the same spelling everywhere.",
                    known_spelling=known_spelling,
                )
            return None
        item = register.find_equipment(records, name, "pycnometer")
        if item.glass:
            raise Refused(
                "This pycnometer has a fixed volume. A bench spreadsheet can contain only "
                "bicapillary pycnometers (ISO 5281)."
            )
        require_in_service_on(records, item, day)
        return item

    entries: dict[tuple[str, str], ImportEntry] = {}
    today = text.today()
    for raw_row in rows:
        row = _validate_row(sheet, raw_row, find_pycnometer, today)
        if row.record.row in sheet.faulty:
            continue
        entry = ImportEntry(
            row,
            row_key(row.day, row.pycnometer, row.sample, row.product),
            row_fingerprint(row.empty_g, row.filled_g, row.left, row.right, row.temperature_c),
        )
        first = entries.setdefault((entry.key, entry.fingerprint), entry)
        if first is not entry:
            reason = Message(
                "The row is identical to row {row}. Delete one of the two rows.",
                row=first.row.record.row,
            )
            sheet.add_problem(row.record, None, reason)
    return list(entries.values())


def _validate_row(
    sheet: Sheet,
    row: BenchRow,
    find_pycnometer: Callable[[str, date], EquipmentRow | None],
    today: date,
) -> BenchRow:
    """Check each cell, and return the row with standard names.

    A run's own checks would stop at the first problem, and could not name its column.
    """
    record = row.record
    check_date_and_operator(sheet, record, today)
    with sheet.checking(record, "pycnometer"):
        item = find_pycnometer(row.pycnometer, row.day)
        if item:  # the spreadsheet may use a former name
            row = replace(row, pycnometer=item.name)
        scale = register.scale_of(item) if item else calibration.Scale()
        for side, reading in (("left", row.left), ("right", row.right)):
            with sheet.checking(record, side):
                scale.check_arm(side, reading)
    with sheet.checking(record, "filled_g"):
        calibration.net_mass_g(row.empty_g, row.filled_g)
    with sheet.checking(record, "product"):
        product = _product_name(row.product)
        row = replace(row, product=product, sample=None if product == WATER else row.sample)
        with sheet.checking(record, "temperature_c"):
            temperature_c = iso5281.recorded_temperature_c(row.temperature_c)
            if product == WATER:
                iso5281.m1(temperature_c)
            else:
                iso5281.m2(product, temperature_c)
        if product != WATER:
            with sheet.checking(record, "sample"):
                parse_sample_id(row.sample)
    return row


def require_in_service_on(records: Records, item: EquipmentRow, day: date) -> None:
    """Raise Refused if the equipment is out of service, and was already so before this day."""
    withdrawal = register.withdrawal_of(records, item)
    if withdrawal and recorded_on(records, withdrawal) < day:
        register.require_in_service(records, item)


def check_date_and_operator(sheet: Sheet, record: Record, today: date) -> None:
    """Add a problem for a date in the future, or for an operator's name that cannot be stored."""
    if (day := record["date"]) > today:
        reason = Message("The date {day} is in the future. Check the day and the month.", day=day)
        sheet.add_problem(record, "date", reason)
    if record["operator"]:
        with sheet.checking(record, "operator"):
            text.parse_name(record["operator"], "The operator's name")


def parse_sample_id(cell: str | None) -> str:
    """Return the sample ID in a cell. Raise Refused if the cell holds only a placeholder."""
    name = text.parse_name(cell or "", "The sample ID")
    if not any(map(str.isalnum, name)):
        raise Refused("The sample ID has no letters or digits. Enter the sample ID.")
    return name


def _product_name(name: str) -> str:
    return WATER if is_water(name) else iso5281.product_named(name)


def row_key(day: date, pycnometer: str, sample: str | None, product: str) -> str:
    """Return the stored key that identifies a row across imports."""
    return json.dumps([day.isoformat(), pycnometer, sample, product], ensure_ascii=False)


def row_fingerprint(*values: Decimal) -> str:
    """Return the stored form of a row's empty mass, filled mass, arm readings and temperature."""
    return " ".join(format(value, "f") for value in values)


def group_into_runs(records: Records, entries: Iterable[ImportEntry]) -> list[RunEntries]:
    """Group entries into calibrations and then determinations, regardless of the row order."""
    calibrations, determinations = defaultdict(list), []
    for entry in sorted(entries, key=_sort_key):
        if entry.row.product == WATER:
            calibrations[entry.key].append(entry)
        else:
            determinations.append([entry])
    return [
        *(part for day in calibrations.values() for part in _split_passes(records, day)),
        *determinations,
    ]


def _split_passes(records: Records, water_entries: RunEntries) -> list[RunEntries]:
    """Split one day's water fillings into calibrations.

    They form one calibration, unless that fails and they are several passes along the scale. The
    later passes are then the further checks of ISO 5281 clause 6.2.3.
    """
    passes: list[RunEntries] = [[]]
    for entry in sorted(water_entries, key=lambda other: other.row.record.row):
        sums = [other.row.left + other.row.right for other in (*passes[-1], entry)]
        turns_back = sums not in (sorted(sums), sorted(sums, reverse=True))
        if turns_back and len(passes[-1]) >= calibration.MIN_POINTS:
            passes.append([])
        passes[-1].append(replace(entry, is_further_check=len(passes) > 1))
    if (
        len(passes) == 1
        or len(passes[-1]) < calibration.MIN_POINTS
        or _is_acceptable_calibration(records, water_entries)
    ):
        return [water_entries]
    return [sorted(scale_pass, key=_sort_key) for scale_pass in passes]


def _is_acceptable_calibration(records: Records, water_entries: RunEntries) -> bool:
    pycnometer = register.equipment_named(records, water_entries[0].row.pycnometer)
    fillings = [
        calibration.Filling(
            row.filled_g - row.empty_g,
            row.left + row.right,
            iso5281.recorded_temperature_c(row.temperature_c),
        )
        for row in (entry.row for entry in water_entries)
    ]
    try:
        return calibration.calibrate(
            fillings, register.scale_of(pycnometer) if pycnometer else calibration.Scale()
        ).accepted
    except OutsideMethod:
        return False


def _sort_key(entry: ImportEntry) -> tuple[object, ...]:
    row = entry.row
    scale_sum = row.left + row.right
    return row.day, row.sample or "", row.pycnometer, -scale_sum, entry.fingerprint, row.product


class SuspectCalibrations:
    """The calibrations to which an invalid row may belong.

    Rows that depend on them are not checked, so that one mistake is reported only once.
    """

    def __init__(self, sheet: Sheet) -> None:
        self._days: dict[str | None, set[date | None]] = defaultdict(set)  # None: unreadable
        for record in sheet.faulty.values():
            try:
                iso5281.product_named(record["product"] or "")
            except OutsideMethod:
                if record["sample"] is None or is_water(record["product"] or ""):
                    self.add(record["pycnometer"], record["date"])

    def add(self, pycnometer: str | None, day: date | None) -> None:
        """Add a calibration. None stands for a pycnometer or a date that could not be read."""
        known_day = day if day and day <= text.today() else None
        self._days[pycnometer.casefold() if pycnometer else None].add(known_day)

    def affect(self, row: BenchRow) -> bool:
        """Return whether a row belongs to, or may depend on, one of these calibrations."""
        days = self._days[row.pycnometer.casefold()] | self._days[None]
        if row.product == WATER:
            return None in days or row.day in days
        return any(day is None or day <= row.day for day in days)
