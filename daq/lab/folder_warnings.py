"""To-do items about the lab folder and the folders that the lab writes to."""

from collections.abc import Iterator
from typing import NamedTuple

from daq.lab import last_backup
from daq.lab.folder import Lab
from db.records import Records


class FolderWarning(NamedTuple):
    text: str
    command: str


def folder_warnings(lab: Lab, records: Records) -> Iterator[FolderWarning]:
    if late := last_backup.overdue(lab.folder, lab.settings.backups, records):
        yield FolderWarning(late, "pycnolab backup FILE")
