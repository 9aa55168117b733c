"""Prevent a copied, moved or restored lab from writing to folders outside its own.

The live lab is the lab folder that is in real use. A copy has the same settings as the live lab,
so both would write to the same LIMS folder and backup folder.
"""

import os
from pathlib import Path

from daq.lab import location
from daq.lab.errors import Conflict
from daq.lab.file_system import resolve_path
from daq.lab.folder import CERTIFICATES, LOCATION_EVENT, OPERATOR, REPORTS, Lab
from daq.lab.settings import Settings
from daq.messages import Message, Operation, sentences, suggest
from db.schema import EventRow


def location_change(lab: Lab) -> str | None:
    """Return how the lab was copied, moved or restored, or None if it needs no confirmation."""
    if lab.store.read_only and not location.is_recorded(lab.folder):
        return None
    return location.describe_location_change(lab.folder)


def outside_folders(lab_folder: Path, settings: Settings) -> list[str]:
    """Return the folders that the lab is set to write to, and that are outside the lab folder."""
    names = (settings.lims.outbox, settings.backups.folder, CERTIFICATES, REPORTS)
    return [name for name in dict.fromkeys(names) if name and _is_outside(lab_folder, name)]


def pause_reason(lab: Lab, name: str | None = None) -> str | None:
    """Return why the lab must not write to the named folder, or to any of its outside folders."""
    change = location_change(lab)
    if change and (name is None or _is_outside(lab.folder, name)):
        return pause_message(lab.folder, lab.settings, change)
    return None


def pause_message(lab_folder: Path, settings: Settings, change: str | None) -> str | None:
    """Explain that a change of location has stopped writes to outside folders, if it has."""
    if not (change and (folders := outside_folders(lab_folder, settings))):
        return None
    return sentences(
        change,
        Message(
            "pycnolab writes nothing to these folders: {folders}. If the laboratory uses this "
            "copy of the lab folder for real work, an administrator must confirm that this copy "
            "is the one in use.",
            suggest(Operation.CONFIRM_LIVE),
            folders=", ".join(folders),
        ),
    )


def require_live(lab: Lab, name: str) -> None:
    """Raise Conflict if an unconfirmed copy of a lab would write to this outside folder."""
    if reason := pause_reason(lab, name):
        raise Conflict(reason)


def record_first_write(lab: Lab, name: str) -> None:
    """Record the location in the database before the first write to an outside folder.

    With this record, a copy that lacks the location file is not mistaken for an upgraded lab.
    """
    with lab.reading() as records:
        if records.latest(EventRow.kind, LOCATION_EVENT):
            return
    if location_change(lab) is None and _is_outside(lab.folder, name):
        with lab.store.writing(OPERATOR) as ledger:
            if not ledger.latest(EventRow.kind, LOCATION_EVENT):
                message = (
                    "The lab folder that is used for real work is in "
                    f"{location.describe_location(lab.folder)}."
                )
                ledger.add(EventRow(kind=LOCATION_EVENT, message=message))


def _is_outside(lab_folder: Path, name: str) -> bool:
    lab_folder = resolve_path(lab_folder)
    if not Path(os.path.normpath(lab_folder / name)).is_relative_to(lab_folder):
        return True  # decided without access to the folder, which may be a share that hangs
    return not resolve_path(lab_folder / name).is_relative_to(lab_folder)
