"""Backups that are made by themselves, while the server runs."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from daq.audit.backup import Progress, back_up
from daq.lab import last_backup
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.settings import Backups, load_settings
from db.errors import StoreError

_STAMP = "%Y%m%dT%H%M%SZ"
_LOOK_EVERY_S = 1.0
_AFTER_A_FAILURE_S = 600.0


class _Stopped(Exception):
    pass


@contextmanager
def backing_up(lab: Lab) -> Iterator[None]:
    """lab.toml is read again at each look, so a new folder or interval takes no restart."""
    stop = threading.Event()

    def progress(done: int, total: int) -> None:
        if stop.is_set():
            raise _Stopped

    def keep_at_it() -> None:
        failed_with, again_at = None, 0.0
        while not stop.is_set():
            with suppress(Refused, OSError, StoreError, _Stopped):
                settings = load_settings(lab.folder).backups
                if settings != failed_with or time.monotonic() > again_at:
                    failed_with = None if back_up_if_due(lab, settings, progress) else settings
                    again_at = time.monotonic() + min(
                        _AFTER_A_FAILURE_S, settings.every_hours * 3600
                    )
            stop.wait(_LOOK_EVERY_S)

    thread = threading.Thread(target=keep_at_it, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def back_up_if_due(lab: Lab, settings: Backups, progress: Progress) -> bool:
    """False if it failed, which the to-do list then says. Only a whole one displaces older ones."""
    if settings.folder is None:
        return True
    folder, now = lab.folder / settings.folder, datetime.now(UTC)
    with lab.reading() as records:
        first = records.hash_at(1)
    if first is None:
        return True
    start = f"pycnolab-{first[:8]}-"  # which tells this lab's from another's in the same folder
    try:
        folder.mkdir(exist_ok=True)  # but not its parents: they may be a disk that is away
        made = _made_in(folder, start)
        if any(timedelta() <= now - each < timedelta(hours=settings.every_hours) for each in made):
            return True
        target = folder / f"{start}{now:{_STAMP}}.zip"
        found = back_up(lab.folder, target, progress)
        if fault := next(iter([*found.problems, *found.lacks]), None):
            target.replace(folder / f"{start}not-whole.zip")
            raise Refused(f"It is not whole: {fault}")
        for old in sorted(made, reverse=True)[settings.keep - 1 :]:
            made[old].unlink(missing_ok=True)
    except (Refused, StoreError, OSError) as error:
        failure = f"{error.filename}: {error.strerror}." if isinstance(error, OSError) else error
        last = last_backup.last_backup(lab.folder)
        last_backup.note(lab.folder, last.model_copy(update={"failure": str(failure)}))
        return False
    return True


def _made_in(folder: Path, start: str) -> dict[datetime, Path]:
    made = {}
    for path in folder.glob(f"{start}*.zip"):
        with suppress(ValueError):
            made[datetime.strptime(path.stem.removeprefix(start), _STAMP).replace(tzinfo=UTC)] = (
                path
            )
    return made
