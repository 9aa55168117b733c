"""To-do items about the lab folder and the folders that the lab writes to."""

from collections.abc import Iterator
from typing import NamedTuple

from daq.lab import file_system, folder_rules, last_backup, live
from daq.lab.folder import RECORDS, Lab
from daq.messages import Action, Message, Operation, suggest
from db.records import Records


class FolderWarning(NamedTuple):
    """A problem with a folder, and the first action to take."""

    text: str
    action: Action


def folder_warnings(lab: Lab, records: Records) -> Iterator[FolderWarning]:
    """Yield the warnings about a copied lab, unsafe storage and backups."""
    if not lab.store.read_only:
        if paused := live.pause_reason(lab):
            yield FolderWarning(paused, suggest(Operation.CONFIRM_LIVE))
        if unsafe := storage_warning(lab):
            yield FolderWarning(unsafe, suggest(Operation.BACK_UP))
    if problem := backup_warning(lab, records):
        yield FolderWarning(problem, suggest(Operation.BACK_UP))


def backup_warning(lab: Lab, records: Records) -> str | None:
    """Return a warning if the backup folder is unsafe, or a backup failed or is overdue."""
    unusable = folder_rules.backup_problem(
        lab.folder, lab.settings, folder_rules.resolve_without_access
    )
    return unusable or last_backup.overdue_backup_warning(lab.folder, lab.settings.backups, records)


def storage_warning(lab: Lab) -> str | None:
    """Return a warning if the database is on a network share or in a synchronised folder."""
    folder = file_system.resolve_path(lab.folder / RECORDS).parent
    if file_system.is_on_network(folder):
        return Message(
            "The lab folder {folder} is on a network share, where records can be lost or damaged. "
            "Make a backup, stop pycnolab, and move the lab folder to a local disk.",
            folder=folder,
        )
    if program := file_system.synchronising_program(folder):
        return Message(
            "The lab folder {folder} appears to be synchronised by {program}, which can lose or "
            "damage records. Make a backup, stop pycnolab, and move the lab folder to a folder "
            "that is not synchronised.",
            folder=folder,
            program=program,
        )
    return None
