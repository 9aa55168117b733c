"""Distinguish a temporary file that is being written from one that a killed process left.

The writer holds a lock on the file. The operating system releases the lock when the writer ends.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import BinaryIO

_TIME_TO_LOCK = timedelta(minutes=1)
_LONGEST_USE = timedelta(days=1)


@contextmanager
def creating(path: Path) -> Iterator[BinaryIO]:
    """Create the file, and mark it as in use until the block ends."""
    with path.open("xb") as file:
        with suppress(OSError):  # some shares have no locks
            _lock_file(file)
        yield file


def is_abandoned(path: Path) -> bool:
    """Return whether the process that created the file has finished with it or has ended."""
    try:
        if not path.stat().st_size:  # the writer locks the file before it writes anything
            return is_older_than(path, _TIME_TO_LOCK)
        with path.open("r+b") as file:
            _lock_file(file)
    except (BlockingIOError, PermissionError, FileNotFoundError):
        return False
    except OSError:
        return is_older_than(path, _LONGEST_USE)
    return True


def is_older_than(path: Path, age: timedelta = _LONGEST_USE) -> bool:
    """Return whether the file was last modified more than `age` ago."""
    return time.time() - path.stat().st_mtime > age.total_seconds()


def _lock_file(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
