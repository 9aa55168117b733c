"""Moving what is in the write-ahead log into the file, so that an idle file is whole by itself."""

import sqlite3
import threading
from collections.abc import Callable
from contextlib import closing, suppress

_IDLE_AFTER_S = 0.05


class Keeper:
    """`connect` must refuse a file that is no longer the one that was written to."""

    def __init__(self, connect: Callable[[], sqlite3.Connection]) -> None:
        self.is_idle = True
        self._connect = connect
        self._writes = 0
        self._thread: threading.Thread | None = None
        self._closing = threading.Event()
        self._lock = threading.Lock()

    def written(self) -> None:
        with self._lock:
            self._writes += 1
            if self.is_idle:
                self.is_idle = False
                self._thread = threading.Thread(target=self._keep, daemon=True)
                self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join()
        self._closing.clear()

    def _keep(self) -> None:
        while True:
            writes, is_closing = self._writes, self._closing.wait(_IDLE_AFTER_S)
            is_done = is_closing or writes == self._writes
            is_done = is_done and (self._checkpoint() or is_closing)
            with self._lock:
                if is_done and (is_closing or writes == self._writes):
                    self.is_idle = True
                    return

    def _checkpoint(self) -> bool:
        """False while a reader of an older snapshot holds some of it back."""
        with suppress(sqlite3.Error, OSError), closing(self._connect()) as connection:
            busy, logged, moved = connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
            return bool(not busy and logged == moved)
        return True  # the next write or read will name the fault
