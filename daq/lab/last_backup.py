"""The state of the last backup. It is kept in a file, so that a backup adds no record."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pydantic import AwareDatetime, BaseModel, ValidationError

from daq.lab.folder import RECORDS
from daq.lab.settings import BackupSettings
from daq.messages import Message, sentences
from db.read_only import is_read_only
from db.records import Records

FILE_NAME = "last-backup.json"
_OVERDUE_WITHOUT_SCHEDULE = timedelta(days=7)


class LastBackup(BaseModel):
    """The content of last-backup.json."""

    version: int = 1  # releases up to 1.1.0 wrote none, and did not record the backup folder
    made_at: AwareDatetime | None = None
    head_seq: int = 0
    failure: str | None = None  # the error of a later attempt
    warning: str | None = None  # about the last scheduled backup, which was made nevertheless
    folder: str | None = None  # the setting that the last scheduled backup used
    mount_point: str | None = None  # of that folder


def last_backup(folder: Path) -> LastBackup:
    """Read the state of the last backup. A missing or damaged file means no known backup."""
    try:
        return LastBackup.model_validate_json((folder / FILE_NAME).read_bytes())
    except (OSError, ValidationError):
        return LastBackup(version=2)


def update_last_backup(lab_folder: Path, **changes: object) -> None:
    """Change these fields. The file is replaced, so a link to another lab's is not followed."""
    before = last_backup(lab_folder)
    after = before.model_copy(update=changes)
    temporary = lab_folder / f".pycnolab-{FILE_NAME}"
    with suppress(OSError):
        if after != before and not is_read_only(lab_folder / RECORDS):
            temporary.write_text(after.model_dump_json(), "utf-8")
            temporary.replace(lab_folder / FILE_NAME)


def overdue_backup_warning(folder: Path, settings: BackupSettings, records: Records) -> str | None:
    """Return a warning if the last backup failed, or if new records have waited too long."""
    last = last_backup(folder)
    if last.failure and settings.folder:
        return sentences("The last backup failed.", last.failure)
    if last.warning and settings.folder == last.folder:
        return last.warning
    allowed_age = (
        2 * timedelta(hours=settings.every_hours) if settings.folder else _OVERDUE_WITHOUT_SCHEDULE
    )
    unsaved_since = records.time_at(last.head_seq + 1)
    if unsaved_since is None or datetime.now(UTC) - (last.made_at or unsaved_since) <= allowed_age:
        return None
    if last.made_at is None:
        return "No backup of the laboratory database has been recorded. Make a backup."
    return Message(
        "The last backup was made on {date}. Make a new backup.",
        date=last.made_at.astimezone().date(),
    )
