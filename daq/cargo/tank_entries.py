"""Mark an entry of a tank's tables as entered in error, and undo that mark."""

from functools import partial

from daq.cargo.status_changes import previewing
from daq.lab import text
from daq.lab.errors import Conflict
from daq.lab.folder import Lab
from daq.messages import Message, set_options
from daq.tanks import register
from daq.tanks.requests import EntryRequest
from daq.tanks.views import TankView
from db.ledger import Ledger
from db.records import Records
from db.schema import RetractionRow, TankTableRow


class ChangedEntry(TankView):
    """An entry after a change, or unchanged after a dry run. `preview` describes the change."""

    preview: list[str]
    dry_run: bool


def find_entry_to_change(records: Records, request: EntryRequest, *, restore: bool) -> TankTableRow:
    """Return the entry that the request names, or the only entry to which the change can apply."""
    row = register.select_tank_row(records, request.name, request.vessel)
    entries = register.all_entries(records, row)
    if request.entry is not None:
        entries = [register.find_entry(records, row, request.entry)]
    candidates = [entry for entry in entries if bool(records.retraction_of(entry)) == restore]
    tank = register.tank_title(row.name, row.vessel)
    if len(candidates) > 1:
        raise Conflict(
            "Tank {tank} has several capacity tables to which this change could apply. Their "
            "entry numbers are {numbers}. Enter the number of the entry to change.",
            set_options(entry=None),
            tank=tank,
            numbers=", ".join(str(register.entry_number(records, entry)) for entry in candidates),
        )
    if not candidates:
        problem = (
            "The capacity table of tank {tank} is not marked as “entered in error”, so there is "
            "nothing to restore."
            if restore
            else "The capacity table of tank {tank} is already marked as “entered in error”."
        )
        raise Conflict(problem, tank=tank)
    return candidates[0]


def change_entry(ledger: Ledger, request: EntryRequest, *, restore: bool) -> tuple[()]:
    """Mark an entry as entered in error, or make the entry valid again. No run is affected."""
    entry = find_entry_to_change(ledger, request, restore=restore)
    last = [entry, *ledger.retraction_chain(entry)][-1]
    ledger.add(
        RetractionRow(record_id=last.id, reason=text.parse_line(request.reason, "The reason"))
    )
    return ()


def describe_change(records: Records, entry: TankTableRow) -> list[str]:
    """Say what a change of this entry's status does, and which entry applies afterwards."""
    tank = register.with_entry(records, entry)
    valid = {other.id: other for other in records.where(TankTableRow.tank_id, entry.tank_id)}
    was_valid = valid.pop(entry.id, None)
    after = max(
        [*valid.values(), *[entry] * (not was_valid)], key=register.entry_order, default=None
    )
    return [
        Message(
            "The capacity table in entry {entry} of tank {tank} will be marked as “entered in "
            "error”."
            if was_valid
            else "The capacity table in entry {entry} of tank {tank} will be valid again.",
            entry=register.entry_number(records, entry),
            tank=tank.title,
        ),
        Message(
            "New gaugings will use the capacity table in entry {entry}.",
            entry=register.entry_number(records, after),
        )
        if after
        else "The tank will have no valid capacity table.",
    ]


def preview_change(lab: Lab, request: EntryRequest, *, restore: bool) -> list[str]:
    """Describe the change, and give the new status of each quantity report that it affects."""
    with lab.reading() as records:
        entry = find_entry_to_change(records, request, restore=restore)
        described = describe_change(records, entry)
    change = partial(change_entry, request=request, restore=restore)
    with previewing(lab, change, reviewed=restore) as (_, effects, staged):
        return [*described, *effects.notes(staged, "change")]
