"""Temporary folders for backups and restores, and removal of those that a crash left behind."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.lab import temporary_files

TEMPORARY_PREFIX = ".pycnolab-"
_LOCK, _LAB, _ARCHIVE = "in-use", "lab", "backup"
# `tempfile` adds eight random characters to the prefix.
_IS_SCRATCH_NAME = re.compile(rf"{re.escape(TEMPORARY_PREFIX)}[a-z0-9_]{{8}}").fullmatch


@contextmanager
def temporary_paths_in(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Yield a path for a copy of a lab, and a path for an archive. Both are removed afterwards."""
    remove_abandoned(folder)
    with (
        TemporaryDirectory(prefix=TEMPORARY_PREFIX, dir=folder) as scratch,
        temporary_files.creating(Path(scratch, _LOCK)) as lock,
    ):
        lock.write(b"A backup or a restore is using this folder.\n")
        lock.flush()
        yield Path(scratch, _LAB), Path(scratch, _ARCHIVE)


def remove_abandoned(folder: Path) -> None:
    """Remove the temporary folders of killed processes. They hold records and the signing key."""
    with suppress(OSError):
        for path in folder.iterdir():
            with suppress(OSError):
                if _IS_SCRATCH_NAME(path.name) and _is_abandoned(path):
                    shutil.rmtree(path, ignore_errors=True)


def _is_abandoned(scratch: Path) -> bool:
    names = {path.name for path in scratch.iterdir()}
    if not names <= {_LOCK, _LAB, _ARCHIVE}:
        return False
    if _LOCK in names:
        return temporary_files.is_abandoned(scratch / _LOCK)
    # Releases up to 1.1.0 made no lock file. An empty folder may have just been created.
    return bool(names) or temporary_files.is_older_than(scratch)
