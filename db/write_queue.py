"""Grant the write lock to waiting writers in order of arrival.

SQLite's busy handler sleeps and retries, so a writer can starve. Here, a writer that finds the lock
taken creates a numbered ticket file in a folder beside the database, and the lowest number goes
next. Only fairness depends on the tickets. The lock itself is still SQLite's.
"""

import os
import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

BEGIN_WRITE = "BEGIN IMMEDIATE"
_POLL_S = 0.001
_MAX_POLL_S = 0.02
_STALE_AFTER_S = 1.0  # the first waiter keeps updating its ticket's modification time


def try_write_lock(connection: sqlite3.Connection) -> bool:
    """Begin a write transaction. Return False if another connection has the lock."""
    try:
        connection.execute(BEGIN_WRITE)
    except sqlite3.OperationalError as error:
        if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise
        return False
    return True


class WriteQueue:
    """The queue of writers that are waiting for one database file."""

    def __init__(self, database: Path) -> None:
        self._folder = database.with_name(f"{database.name}-queue")
        self._name = str(self._folder)

    def wait(self, try_lock: Callable[[], bool], limit_s: float) -> bool:
        """Wait for this writer's turn and call `try_lock`. Return False after `limit_s` seconds."""
        if not os.access(self._name, os.F_OK) and try_lock():
            return True
        started, ticket = time.monotonic(), self._create_ticket()
        first_ticket, unchanged_since = None, started
        try:
            while (now := time.monotonic()) - started < limit_s:
                ahead = [name for name in self._tickets() if name < ticket.name]
                if not ahead and try_lock():
                    return True
                with suppress(OSError):
                    if not ahead:
                        os.utime(ticket, (now, now))
                    elif (
                        state := (ahead[0], (self._folder / ahead[0]).stat().st_mtime)
                    ) != first_ticket:
                        first_ticket, unchanged_since = state, now
                    elif now - unchanged_since > _STALE_AFTER_S:
                        (self._folder / ahead[0]).unlink()
                time.sleep(min(max(_POLL_S * (1 + len(ahead)), (now - started) / 50), _MAX_POLL_S))
            return try_lock()
        finally:
            with suppress(OSError):
                ticket.unlink(missing_ok=True)
                self._folder.rmdir()

    def _tickets(self) -> list[str]:
        try:
            return sorted(path.name for path in self._folder.iterdir() if path.name[:12].isdigit())
        except OSError:
            return []

    def _create_ticket(self) -> Path:
        for _ in range(3):  # retry, because the last writer to leave removes the folder
            number = max((int(name[:12]) for name in self._tickets()), default=0) + 1
            ticket = self._folder / f"{number:012}-{os.urandom(4).hex()}"
            with suppress(OSError):
                self._folder.mkdir(exist_ok=True)
                ticket.touch()
                break
        return ticket
