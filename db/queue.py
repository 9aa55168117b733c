"""Writers take turns. SQLite's own waiting is sleep and retry, in which the unlucky starve.

Whoever finds the lock taken leaves a numbered ticket in a folder beside the file, and the lowest
goes next. Only fairness rests on it: the lock itself is still SQLite's.
"""

import os
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

BEGIN_WRITE = "BEGIN IMMEDIATE"
_TICK_S = 0.001
_LONGEST_TICK_S = 0.02
_DEAD_AFTER_S = 1.0  # a waiter that is next keeps touching its ticket


def try_write_lock(connection: sqlite3.Connection) -> bool:
    """Begin a write transaction. Return False if another connection has the lock."""
    try:
        connection.execute(BEGIN_WRITE)
    except sqlite3.OperationalError as error:
        if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise
        return False
    return True


class Queue:
    def __init__(self, records: Path) -> None:
        self._folder = records.with_name(f"{records.name}-queue")
        self._name = str(self._folder)

    def wait(self, try_lock: Callable[[], bool], limit_s: float) -> bool:
        """False if the lock was not had in time."""
        if not os.access(self._name, os.F_OK) and try_lock():
            return True
        began, ticket = time.monotonic(), self._join()
        first, since = None, began
        try:
            while (now := time.monotonic()) - began < limit_s:
                ahead = [each for each in self._tickets() if each < ticket.name]
                if not ahead and try_lock():
                    return True
                with suppress(OSError):
                    if not ahead:
                        os.utime(ticket, (now, now))
                    elif (seen := (ahead[0], (self._folder / ahead[0]).stat().st_mtime)) != first:
                        first, since = seen, now
                    elif now - since > _DEAD_AFTER_S:
                        (self._folder / ahead[0]).unlink()
                time.sleep(
                    min(max(_TICK_S * (1 + len(ahead)), (now - began) / 50), _LONGEST_TICK_S)
                )
            return try_lock()
        finally:
            with suppress(OSError):
                ticket.unlink(missing_ok=True)
                self._folder.rmdir()

    def _tickets(self) -> list[str]:
        try:
            return sorted(each.name for each in self._folder.iterdir() if each.name[:12].isdigit())
        except OSError:
            return []

    def _join(self) -> Path:
        for _ in range(3):  # the last to leave removes the folder
            number = max((int(each[:12]) for each in self._tickets()), default=0) + 1
            ticket = self._folder / f"{number:012}-{os.urandom(4).hex()}"
            with suppress(OSError):
                self._folder.mkdir(exist_ok=True)
                ticket.touch()
                break
        return ticket
