"""Find the capacity tables that need to be renewed."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from daq.lab.local_time import lab_today, recorded_on
from daq.messages import Action, Message, Operation, suggest
from daq.tanks import register
from db.records import Records
from db.schema import TankRow

# A tank must be emptied for its calibration, so the notice is long.
_NOTICE = timedelta(days=90)
# A vessel may never call again, and a shore tank may be demolished.
_REMINDER = timedelta(days=90)


class ExpiryNotice(NamedTuple):
    """A reminder about one shore tank, or about the tanks of one vessel that expire together."""

    name: str
    text: str
    action: Action


def _due_tanks(records: Records) -> Iterator[tuple[TankRow, date]]:
    today = lab_today(records)
    for row in register.all_tanks(records):
        entry = register.entry_in_force(records, row)
        if not (entry and entry.expires_on and entry.expires_on <= today + _NOTICE):
            continue
        if today - max(entry.expires_on, recorded_on(records, entry)) <= _REMINDER:
            yield row, entry.expires_on


def expiry_notices(records: Records) -> Iterator[ExpiryNotice]:
    """Yield a notice for the tables that expire soon, or that expired recently."""
    for (_, day), group in groupby(
        _due_tanks(records), lambda due: (due[0].vessel or due[0].id, due[1])
    ):
        rows = [row for row, _ in group]
        first, has_expired = rows[0], day < lab_today(records)
        if len(rows) > 1:
            template = (
                "The capacity tables of the tanks {tanks} expired on {day}. Register new tables."
                if has_expired
                else "The capacity tables of the tanks {tanks} expire on {day}. Ask for new tables."
            )
        else:
            template = (
                "The capacity table of tank {tanks} expired on {day}. Register the new table."
                if has_expired
                else "The capacity table of tank {tanks} expires on {day}. Ask for a new table."
            )
        tanks = register.tank_title(", ".join(row.name for row in rows), first.vessel)
        options = {"vessel": first.vessel} if first.vessel else {}
        action = suggest(Operation.SHOW_TANK, first.name, **options)
        yield ExpiryNotice(first.name, Message(template, tanks=tanks, day=day), action)
