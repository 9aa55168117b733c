"""Make automatic backups while the server runs."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from daq.audit.backup import Progress, back_up
from daq.audit.temporary_folders import remove_abandoned
from daq.lab import folder_rules, last_backup, live
from daq.lab.errors import Refused
from daq.lab.file_system import mount_point, resolve_path
from daq.lab.folder import OPERATOR, Lab
from daq.lab.settings import BackupSettings
from daq.lab.settings_file import load_settings
from daq.messages import Message
from db.errors import StoreError
from db.schema import EventRow

_FOLDER_EVENT = "backup-folder-first-used"
_TIME_FORMAT = "%Y%m%dT%H%M%SZ"
_POLL_INTERVAL_S = 1.0
_RETRY_DELAY_S = 600.0


class _Stopped(Exception):
    """Interrupts a backup because the server is stopping."""

    pass


class _FolderUnavailable(Refused):
    """The backup folder cannot be used at present."""

    pass


@contextmanager
def automatic_backups(lab: Lab) -> Iterator[None]:
    """Run a thread that makes each backup when it is due, for the duration of the block.

    The thread reads lab.toml at each poll, so a new folder or interval needs no restart.
    """
    stop = threading.Event()

    def progress(done: int, total: int) -> None:
        if stop.is_set():
            raise _Stopped

    def poll() -> None:
        failed_settings, retry_at, cleaned_settings = None, 0.0, None
        while not stop.is_set():
            with suppress(Refused, OSError, StoreError, _Stopped):
                current = replace(lab, settings=load_settings(lab.folder))
                settings = current.settings.backups
                if settings != cleaned_settings and _remove_leftovers(current):
                    cleaned_settings = settings
                if current.settings != failed_settings or time.monotonic() > retry_at:
                    has_failed = not back_up_if_due(current, settings, progress)
                    failed_settings = current.settings if has_failed else None
                    retry_at = time.monotonic() + min(_RETRY_DELAY_S, settings.every_hours * 3600)
            stop.wait(_POLL_INTERVAL_S)

    thread = threading.Thread(target=poll, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def scheduled_folder(lab: Lab, settings: BackupSettings) -> str | None:
    """Return the configured backup folder, or None if this lab must not write there."""
    if settings.folder is None or lab.store.read_only or live.pause_reason(lab, settings.folder):
        return None
    return settings.folder


def _remove_leftovers(lab: Lab) -> bool:
    """Remove what a killed backup left behind. Return whether the folder could be examined."""
    name = scheduled_folder(lab, lab.settings.backups)
    if name is None or not (lab.folder / name).is_dir():
        return False
    remove_abandoned(lab.folder / name)
    return True


def back_up_if_due(lab: Lab, settings: BackupSettings, progress: Progress) -> bool:
    """Make a backup if one is due. Return False if the next attempt should be delayed.

    The to-do list reports any failure. Only a complete backup displaces older ones.
    """
    name = scheduled_folder(lab, settings)
    if name is None:
        return True
    with lab.reading() as records:
        first_hash = records.hash_at(1)
    if first_hash is None:
        return True
    prefix = f"pycnolab-{first_hash[:8]}-"  # several labs may use the same folder
    try:
        if problem := folder_rules.backup_problem(lab.folder, lab.settings):
            raise _FolderUnavailable(problem)
        _prepare_folder(lab, name)
        _back_up_into(lab, name, prefix, settings, progress)
    except (Refused, StoreError, OSError) as error:
        failure = f"{error.filename}: {error.strerror}." if isinstance(error, OSError) else error
        last_backup.update_last_backup(lab.folder, failure=str(failure))
        return isinstance(error, _FolderUnavailable)  # the folder is cheap to check again
    return True


def _prepare_folder(lab: Lab, name: str) -> None:
    """Check that the backup disk is present. Create the folder only before its first use."""
    folder, last = lab.folder / name, last_backup.last_backup(lab.folder)
    disk = last.mount_point if last.folder == name else None
    if disk and not os.path.ismount(disk):
        raise _FolderUnavailable(
            "The disk of the backup folder {folder} is not mounted at {disk}, so this computer "
            "cannot use the disk. Connect and mount the disk, or select another backup folder.",
            folder=folder,
            disk=disk,
        )
    with lab.reading() as records:
        events = records.where(EventRow.kind, _FOLDER_EVENT)
    was_used = any(event.message.partition(": ")[2] == name for event in events)
    if not folder.is_dir():
        is_plain_name = resolve_path(folder).parent == resolve_path(lab.folder)
        if not is_plain_name and (was_used or not _may_create(folder, last)):
            raise _FolderUnavailable(
                "The backup folder {folder} was not found. Connect and mount its disk. If the "
                "disk is new or the folder was deleted, create the folder.",
                folder=folder,
            )
        folder.mkdir()
    if not was_used:
        live.record_first_write(lab, name)
        with lab.store.writing(OPERATOR) as ledger:
            ledger.add(
                EventRow(kind=_FOLDER_EVENT, message=f"First use of a backup folder: {name}")
            )


def _may_create(folder: Path, last: last_backup.LastBackup) -> bool:
    if not folder.parent.is_dir():
        return False
    # An older release may have used the folder, and an empty parent may be a mount point.
    return not (last.version == 1 and last.made_at) or any(folder.parent.iterdir())


def _back_up_into(
    lab: Lab, name: str, prefix: str, settings: BackupSettings, progress: Progress
) -> None:
    folder, now = lab.folder / name, datetime.now(UTC)
    existing, last = _existing_backups(folder, prefix), last_backup.last_backup(lab.folder)
    warning = last.warning if last.folder == name else None
    if not any(
        timedelta() <= now - made_at < timedelta(hours=settings.every_hours) for made_at in existing
    ):
        target = folder / f"{prefix}{now:{_TIME_FORMAT}}.zip"
        verification = back_up(lab.folder, target, progress)
        if fault := next(iter([*verification.problems, *verification.missing_files]), None):
            target.replace(folder / f"{prefix}not-whole.zip")
            raise Refused("The backup is incomplete. {fault}", fault=fault)
        for old in sorted(existing, reverse=True)[settings.keep - 1 :]:
            existing[old].unlink(missing_ok=True)
        warning = None
        if last.folder == name and not existing:
            warning = Message(
                "The earlier backups are no longer in the backup folder {folder}. A new backup "
                "was made there. Check that the correct disk is connected and mounted.",
                folder=folder,
            )
    disk = None if mount_point(folder) == mount_point(lab.folder) else str(mount_point(folder))
    last_backup.update_last_backup(
        lab.folder, version=2, failure=None, warning=warning, folder=name, mount_point=disk
    )


def _existing_backups(folder: Path, prefix: str) -> dict[datetime, Path]:
    backups = {}
    for path in folder.glob(f"{prefix}*.zip"):
        with suppress(ValueError):
            timestamp = path.stem.removeprefix(prefix)
            backups[datetime.strptime(timestamp, _TIME_FORMAT).replace(tzinfo=UTC)] = path
    return backups
