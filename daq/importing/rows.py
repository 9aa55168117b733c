"""A bench sheet's rows, checked one by one and gathered into runs."""

import json
import re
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
from daq.methods import calibration, iso5281
from daq.methods.errors import OutsideMethod
from daq.spreadsheets.bench import BenchRow
from daq.spreadsheets.reader import Sheet
from db.records import Records
from db.schema import EquipmentRow

WATER = "water"
_PURIFIED = (
    r"(?:(?:d\.?i\.?|(?:bi|double[ -]?|re)?distilled|dist\.?|de-?ioni[sz]ed|demin\w*\.?|dm|pure"
    r"|purified|ultra-?pure|reagent|milli-?q|degassed|air-free|boiled)[ ,-]*)*"
)
_is_water = re.compile(rf"{_PURIFIED}(?:water|h[2₂]o)[ ,(]*{_PURIFIED}\)?", re.IGNORECASE).fullmatch


@dataclass(frozen=True, slots=True)
class Entry:
    """A sound row. `key` says which row it is, and `fingerprint` what was read at the bench."""

    row: BenchRow
    key: str
    fingerprint: str
    further: bool = False  # it belongs to further checks, after that day's first calibration


# The entries of one run: a calibration's fillings from the fullest down, or one sample row.
Work = list[Entry]


def sound_entries(records: Records, sheet: Sheet, rows: list[BenchRow]) -> list[Entry]:
    """The rows that pass every check that one row can be put to."""
    names = register.current_names(records)
    spellings = {name.casefold(): name for name in sorted(names)}

    @cache
    def pycnometer(name: str, day: date) -> EquipmentRow | None:
        name = text.name(name, "The pycnometer's name")
        if name not in names:
            if (usual := spellings.setdefault(name.casefold(), name)) != name:
                raise Refused(
                    "this differs from {usual!r} only in its capitals. Use one spelling.",
                    usual=usual,
                )
            return None
        item = register.find(records, name, "pycnometer")
        if item.glass:
            raise Refused("it has a fixed volume, and a bench sheet is of ISO 5281's pycnometers.")
        withdrawal = register.withdrawal_of(records, item)
        if withdrawal and recorded_on(records, withdrawal) < day:
            register.require_in_service(records, item)
        return item

    entries: dict[tuple[str, str], Entry] = {}
    today = text.today()
    for written in rows:
        row = _checked(sheet, written, pycnometer, today)
        if row.record.row in sheet.faulty:
            continue
        entry = Entry(
            row,
            key_of(row.day, row.pycnometer, row.sample, row.product),
            fingerprint_of(row.empty_g, row.filled_g, row.left, row.right, row.temperature_c),
        )
        first = entries.setdefault((entry.key, entry.fingerprint), entry)
        if first is not entry:
            reason = f"this repeats row {first.row.record.row} in every value. Delete one of them."
            sheet.complain(row.record, None, reason)
    return list(entries.values())


def _checked(
    sheet: Sheet, row: BenchRow, pycnometer: Callable[[str, date], EquipmentRow | None], today: date
) -> BenchRow:
    """The run's own checks would stop at the first fault, and could not name its column."""
    record = row.record
    if row.day > today:
        sheet.complain(record, "date", f"{row.day} is in the future. Check the day and the month.")
    with sheet.checking(record, "pycnometer"):
        item = pycnometer(row.pycnometer, row.day)
        if item:  # the spreadsheet may use a former name
            row = replace(row, pycnometer=item.name)
        scale = register.scale_of(item) if item else calibration.Scale()
        for side, reading in (("left", row.left), ("right", row.right)):
            with sheet.checking(record, side):
                scale.check_arm(side, reading)
    with sheet.checking(record, "filled_g"):
        calibration.mass_g(row.empty_g, row.filled_g)
    if row.operator:
        with sheet.checking(record, "operator"):
            text.name(row.operator, "The operator's name")
    with sheet.checking(record, "product"):
        product = _product(row.product)
        row = replace(row, product=product, sample=None if product == WATER else row.sample)
        with sheet.checking(record, "temperature_c"):
            temperature_c = iso5281.recorded_temperature_c(row.temperature_c)
            if product == WATER:
                iso5281.m1(temperature_c)
            else:
                iso5281.m2(product, temperature_c)
        if product != WATER:
            with sheet.checking(record, "sample"):
                if not any(map(str.isalnum, text.name(row.sample or "", "The sample's name"))):
                    raise Refused("this is not a name. Write the sample's.")
    return row


def _product(name: str) -> str:
    return WATER if _is_water(name) else iso5281.product_named(name)


def key_of(day: date, pycnometer: str, sample: str | None, product: str) -> str:
    return json.dumps([day.isoformat(), pycnometer, sample, product], ensure_ascii=False)


def fingerprint_of(*values: Decimal) -> str:
    """Of the empty and filled masses, the two arms and the temperature."""
    return " ".join(format(value, "f") for value in values)


def gathered(records: Records, entries: Iterable[Entry]) -> list[Work]:
    """Calibrations, then determinations, in an order that the rows' own cannot change."""
    calibrations, determinations = defaultdict(list), []
    for entry in sorted(entries, key=_place):
        if entry.row.product == WATER:
            calibrations[entry.key].append(entry)
        else:
            determinations.append([entry])
    return [
        *(part for day in calibrations.values() for part in _parted(records, day)),
        *determinations,
    ]


def _parted(records: Records, water: Work) -> list[Work]:
    """One day's fillings make one line, unless they fail as one and are several passes along the
    scale: then the later ones are the further checks of 6.2.3.
    """
    passes: list[Work] = [[]]
    for entry in sorted(water, key=lambda each: each.row.record.row):
        sums = [each.row.left + each.row.right for each in (*passes[-1], entry)]
        turns_back = sums not in (sorted(sums), sorted(sums, reverse=True))
        if turns_back and len(passes[-1]) >= calibration.MIN_POINTS:
            passes.append([])
        passes[-1].append(replace(entry, further=len(passes) > 1))
    if len(passes) == 1 or len(passes[-1]) < calibration.MIN_POINTS or _passes(records, water):
        return [water]
    return [sorted(each, key=_place) for each in passes]


def _passes(records: Records, water: Work) -> bool:
    vessel = register.named(records, water[0].row.pycnometer)
    fillings = [
        calibration.Filling(
            row.filled_g - row.empty_g,
            row.left + row.right,
            iso5281.recorded_temperature_c(row.temperature_c),
        )
        for row in (entry.row for entry in water)
    ]
    try:
        return calibration.calibrate(
            fillings, register.scale_of(vessel) if vessel else calibration.Scale()
        ).accepted
    except OutsideMethod:
        return False


def _place(entry: Entry) -> tuple[object, ...]:
    row = entry.row
    scale_sum = row.left + row.right
    return row.day, row.sample or "", row.pycnometer, -scale_sum, entry.fingerprint, row.product


class Doubts:
    """The calibrations that a faulty row may belong to.

    What rests on them is not judged, so that one slip is not reported as twenty.
    """

    def __init__(self, sheet: Sheet) -> None:
        self._days: dict[str | None, set[date | None]] = defaultdict(set)  # None: unreadable
        for record in sheet.faulty.values():
            try:
                iso5281.product_named(record["product"] or "")
            except OutsideMethod:
                if record["sample"] is None or _is_water(record["product"] or ""):
                    self.add(record["pycnometer"], record["date"])

    def add(self, pycnometer: str | None, day: date | None) -> None:
        known_day = day if day and day <= text.today() else None
        self._days[pycnometer.casefold() if pycnometer else None].add(known_day)

    def touch(self, row: BenchRow) -> bool:
        days = self._days[row.pycnometer.casefold()] | self._days[None]
        if row.product == WATER:
            return None in days or row.day in days
        return any(day is None or day <= row.day for day in days)
