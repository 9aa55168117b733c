"""When the lab was last backed up. It is no record: a backup leaves the records as they are."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pydantic import AwareDatetime, BaseModel, ValidationError

from daq.lab.folder import RECORDS
from daq.lab.settings import Backups
from db.read_only import is_read_only
from db.records import Records

FILE_NAME = "last-backup.json"
_WITH_NO_SCHEDULE = timedelta(days=7)


class LastBackup(BaseModel):
    version: int = 1  # releases up to 1.1.0 wrote none, and did not record the backup folder
    made_at: AwareDatetime | None = None
    head_seq: int = 0
    failure: str | None = None  # of a later try
    warning: str | None = None  # about the last scheduled backup, which was made nevertheless
    folder: str | None = None  # the setting that the last scheduled backup used
    mount_point: str | None = None  # of that folder


def last_backup(folder: Path) -> LastBackup:
    try:
        return LastBackup.model_validate_json((folder / FILE_NAME).read_bytes())
    except (OSError, ValidationError):
        return LastBackup(version=2)


def update(lab_folder: Path, **changes: object) -> None:
    """Change these fields. The file is replaced, so a link to another lab's is not followed."""
    before = last_backup(lab_folder)
    after = before.model_copy(update=changes)
    draft = lab_folder / f".pycnolab-{FILE_NAME}"
    with suppress(OSError):
        if after != before and not is_read_only(lab_folder / RECORDS):
            draft.write_text(after.model_dump_json(), "utf-8")
            draft.replace(lab_folder / FILE_NAME)


def overdue(folder: Path, settings: Backups, records: Records) -> str | None:
    """In words, if work has gone without a backup for too long, or the last try failed."""
    last = last_backup(folder)
    if last.failure and settings.folder:
        return f"The last backup failed. {last.failure}"
    if last.warning and settings.folder == last.folder:
        return last.warning
    allowed = 2 * timedelta(hours=settings.every_hours) if settings.folder else _WITH_NO_SCHEDULE
    unsaved_since = records.time_at(last.head_seq + 1)
    if unsaved_since is None or datetime.now(UTC) - (last.made_at or unsaved_since) <= allowed:
        return None
    if last.made_at is None:
        return "Back the lab up: no backup of it is known."
    return f"Back the lab up: its last backup is of {last.made_at.astimezone():%Y-%m-%d}."
