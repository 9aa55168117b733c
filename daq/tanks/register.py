"""Find a registered tank, and the entry of its tables that applies on a date.

As for calibration certificates, each new table is a new entry, and no entry is ever changed.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.messages import Operation, suggest
from daq.methods.errors import OutsideMethod
from daq.methods.tanks.capacity import ZERO, CapacityTable, Lookup
from daq.methods.tanks.lengths import Level
from daq.methods.tanks.wedge import look_up_without_wedge
from daq.methods.vcf.units import Temperature
from daq.tanks.storage import load_table
from db.records import Records
from db.schema import TankRow, TankTableRow


@dataclass(frozen=True)
class RegisteredTank:
    """A tank with one entry of its tables. `entry` has the issuer, the shell and the roof."""

    row: TankRow
    entry: TankTableRow
    table: CapacityTable

    @property
    def title(self) -> str:
        """The tank's name, with the name of its vessel."""
        return tank_title(self.row.name, self.row.vessel)

    @property
    def table_temperature(self) -> Temperature | None:
        """The shell reference temperature, for which the capacity table was made."""
        if self.entry.table_temperature is None:
            return None
        scale = self.entry.table_temperature_scale
        return Temperature(self.entry.table_temperature, "F" if scale == "F" else "C")

    def is_expired_on(self, day: date) -> bool:
        """Return whether the capacity table's last valid day is before this day."""
        return self.entry.expires_on is not None and self.entry.expires_on < day

    def look_up(
        self,
        level: Level,
        trim_by_stern_m: Decimal = ZERO,
        list_to_starboard_deg: Decimal = ZERO,
    ) -> Lookup:
        """Return the volume at a level. An error does not name the tank, so the caller must."""
        if self.row.vessel is None and (trim_by_stern_m or list_to_starboard_deg):
            raise OutsideMethod("A shore tank has no trim or list. Remove the trim and the list.")
        tank_mm, vessel_mm = self.entry.tank_length_mm, self.entry.vessel_length_mm
        share = tank_mm / vessel_mm if tank_mm and vessel_mm else None
        return look_up_without_wedge(
            self.table, level, trim_by_stern_m, list_to_starboard_deg, share
        )


def tank_title(name: str, vessel: str | None) -> str:
    """Return the words that follow "tank" in a message."""
    return f"{name} of {vessel}" if vessel else name


def name_key(name: str | None) -> str:
    """Return a key that ignores letter case and separators, so that "1 P" is the tank "1p"."""
    return text.lookalike_key(name or "")


def tanks_named(records: Records, name: str) -> list[TankRow]:
    """Return the shore tank and the vessels' tanks that have this name."""
    return records.where(TankRow.key, name_key(name))


def tank_row(records: Records, name: str, vessel: str | None) -> TankRow | None:
    """Return the tank of this vessel, or the shore tank if `vessel` is None."""
    named = tanks_named(records, name)
    return next((row for row in named if name_key(row.vessel) == name_key(vessel)), None)


def require_tank_row(records: Records, name: str, vessel: str | None) -> TankRow:
    """Like `tank_row`, but raise NotFound if there is no such tank."""
    if row := tank_row(records, name, vessel):
        return row
    if others := [tank_title(row.name, row.vessel) for row in tanks_named(records, name)]:
        problem = (
            "The vessel {vessel} has no registered tank {name}. Tanks with that name are: {others}."
            if vessel
            else "There is no shore tank {name}. These tanks of vessels have that name: {others}. "
            "To select one of these tanks, enter the vessel's name."
        )
        raise NotFound(problem, name=name, vessel=vessel, others="; ".join(others))
    raise NotFound(
        "Tank {tank} is not registered. Check the name, or register the tank with its capacity "
        "table.",
        suggest(Operation.LIST_TANKS),
        tank=tank_title(name, vessel),
    )


def select_tank_row(records: Records, name: str, vessel: str | None) -> TankRow:
    """Like `require_tank_row`, but the vessel may be omitted if only one tank has the name."""
    named = tanks_named(records, text.parse_name(name, "The tank name"))
    vessel = None if vessel is None else text.parse_name(vessel, "The vessel")
    return named[0] if len(named) == 1 and not vessel else require_tank_row(records, name, vessel)


def all_entries(records: Records, row: TankRow) -> list[TankTableRow]:
    """Return every entry in the order of recording, including those marked as entered in error."""
    return records.without_corrections.where(TankTableRow.tank_id, row.id)


def entry_number(records: Records, entry: TankTableRow) -> int:
    """Return the entry's position among its tank's entries, from 1. The position never changes."""
    entries = all_entries(records, records.get(TankRow, entry.tank_id))
    return [other.id for other in entries].index(entry.id) + 1


def find_entry(records: Records, row: TankRow, number: int) -> TankTableRow:
    """Return the entry with this number, even if it is marked as entered in error."""
    entries = all_entries(records, row)
    if not 1 <= number <= len(entries):
        raise NotFound(
            "Tank {tank} has no entry {number} in its list of capacity tables. Its last entry is "
            "{last}. Enter a number from that list.",
            tank=tank_title(row.name, row.vessel),
            number=number,
            last=len(entries),
        )
    return entries[number - 1]


def entry_order(entry: TankTableRow) -> tuple[date, int]:
    """Return the key by which a later entry replaces an earlier entry."""
    return entry.calibrated_on or date.min, entry.id


def entry_in_force(records: Records, row: TankRow, day: date = date.max) -> TankTableRow | None:
    """Return the valid entry with the latest date up to this day, and then the last recorded."""
    entries = records.where(TankTableRow.tank_id, row.id)
    started = (entry for entry in entries if (entry.calibrated_on or date.min) <= day)
    return max(started, key=entry_order, default=None)


def with_entry(records: Records, entry: TankTableRow) -> RegisteredTank:
    """Return a tank with this entry of its tables."""
    return RegisteredTank(records.get(TankRow, entry.tank_id), entry, load_table(records, entry))


def find_tank(
    records: Records, name: str, vessel: str | None = None, day: date = date.max
) -> RegisteredTank:
    """Return a tank with the tables that apply on a day. An expired table is still returned."""
    row = require_tank_row(records, name, vessel)
    if entry := entry_in_force(records, row, day):
        return with_entry(records, entry)
    problem = (
        "Tank {tank} has no capacity table for {day}, because all its valid tables have a later "
        "calibration date. Check the date, or register the earlier table."
        if entry_in_force(records, row)
        else "Every capacity table of tank {tank} is marked as “entered in error”. Register the "
        "correct table."
    )
    raise Refused(problem, tank=tank_title(row.name, row.vessel), day=day)


def all_tanks(records: Records) -> list[TankRow]:
    """Return the shore tanks, and then each vessel's tanks, in the order of registration."""
    return sorted(records.all(TankRow), key=lambda row: (name_key(row.vessel), row.id))
