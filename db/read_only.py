"""A file that may not be written, as in an archive. Not even SQLite's side files are made."""

import os
import shutil
import sqlite3
from pathlib import Path
from urllib.parse import quote


def is_read_only(path: Path) -> bool:
    """An administrator may write anything, and still does not write what is marked read-only."""
    places = [path] if os.name == "nt" else [path, path.parent]  # Windows marks folders idly
    return not all(os.access(each, os.W_OK) and each.stat().st_mode & 0o222 for each in places)


def uri_of(path: Path, mode: str) -> str:
    """With no host in it, which SQLite would refuse for a Windows share."""
    place = path.absolute().as_posix()
    return f"file://{'/' * (not place.startswith('/'))}{quote(os.fsencode(place), '/:')}?{mode}"


def has_a_log(path: Path) -> bool:
    return path.with_name(f"{path.name}-wal").exists()


def copy(path: Path, target: Path) -> None:
    """With its log, if it has one. Another user may be at work on it."""
    for _ in range(5):
        log, before = path.with_name(f"{path.name}-wal"), path.stat()
        shutil.copyfile(path, target)
        if log.exists():
            shutil.copyfile(log, target.with_name(f"{target.name}-wal"))
        if path.stat().st_mtime_ns == before.st_mtime_ns:
            return
    raise sqlite3.OperationalError("it keeps changing while it is copied")
