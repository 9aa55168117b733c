"""Copying the write-ahead log (WAL) into the database file, never during a commit.

SQLite's WAL-reset bug loses committed records when a checkpoint starts while another connection
commits and restarts the log. So automatic checkpoints are off, and each checkpoint here holds the
database's write lock, which excludes the commits of every process. This is done on all SQLite
versions, so that there is one behaviour to test.

SQLite also runs a checkpoint when the last connection closes. That checkpoint holds an exclusive
lock on the file, so it is safe. A backup runs no checkpoint on its source.
"""

import os
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from db.write_queue import WriteQueue, try_write_lock

LOG_LIMIT_BYTES = 4 * 2**20  # about SQLite's own threshold of 1000 pages
# For every connection. SQLite truncates a restarted log to the limit, so a larger file needs a
# checkpoint, whichever process wrote it.
CHECKPOINT_PRAGMAS = ("wal_autocheckpoint=0", f"journal_size_limit={LOG_LIMIT_BYTES}")
_FIRST_FIXED = (3, 51, 3)
_BACKPORTS: dict[tuple[int, ...], tuple[int, ...]] = {(3, 44): (3, 44, 6), (3, 50): (3, 50, 7)}
_IDLE_AFTER_S = 0.05
_SIZE_CHECK_INTERVAL_S = 0.005
_ATTEMPTS_AT_CLOSE = 10
_PAUSE_AT_CLOSE_S = 0.05


def has_wal_reset_bug(version: tuple[int, ...]) -> bool:
    """Return whether this SQLite version has the bug. Two older series received the fix."""
    return version < _BACKPORTS.get(version[:2], _FIRST_FIXED)


class WalCheckpointer:
    """Runs a checkpoint when writing pauses, and when the log passes its size limit.

    `connect` must raise OSError if the database file has been replaced.
    """

    def __init__(self, path: Path, connect: Callable[[], sqlite3.Connection]) -> None:
        self.is_idle = True
        self._log = f"{path}-wal"
        self._queue = WriteQueue(path)
        self._connect = connect
        self._connections: list[sqlite3.Connection] = []
        self._connections_lock = threading.Lock()
        self._writes = 0
        self._next_size_check = 0.0
        self._thread: threading.Thread | None = None
        self._closing = threading.Event()
        self._state_lock = threading.Lock()

    def before_write(self, wait_s: float) -> None:
        """Run a checkpoint if the log is over its limit, so that the next commit restarts it."""
        if self._is_log_too_large():
            with self._connections_lock:
                self._checkpoint(wait_s)
                if self.is_idle:  # no thread is running that would close the connections
                    self._disconnect()

    def after_write(self) -> None:
        """Schedule a checkpoint for the next pause in writing."""
        with self._state_lock:
            self._writes += 1
            if self.is_idle:
                self.is_idle = False
                self._thread = threading.Thread(target=self._checkpoint_when_idle, daemon=True)
                self._thread.start()

    def close(self) -> None:
        """Run any scheduled checkpoint now, and wait for it."""
        self._closing.set()
        if self._thread:
            self._thread.join()
        self._closing.clear()

    def _is_log_too_large(self) -> bool:
        if (now := time.monotonic()) < self._next_size_check:
            return False
        self._next_size_check = now + _SIZE_CHECK_INTERVAL_S
        # Not `stat`: after a file's times are read, Linux updates them in the next commit, which is
        # slow. SQLite has no POSIX lock on the log, so closing the descriptor releases nothing.
        try:
            descriptor = os.open(self._log, os.O_RDONLY)
        except OSError:
            return False
        try:
            return os.lseek(descriptor, 0, os.SEEK_END) > LOG_LIMIT_BYTES
        finally:
            os.close(descriptor)

    def _checkpoint_when_idle(self) -> None:
        attempts_left = _ATTEMPTS_AT_CLOSE
        while True:
            writes, is_closing = self._writes, self._closing.wait(_IDLE_AFTER_S)
            if writes != self._writes and not is_closing:
                continue
            attempts_left -= is_closing
            with self._connections_lock:
                if self._checkpoint(wait_s=0) or not attempts_left:
                    self._disconnect()
                    with self._state_lock:
                        if is_closing or writes == self._writes:
                            self.is_idle = True
                            return
            if is_closing:
                time.sleep(_PAUSE_AT_CLOSE_S)

    def _checkpoint(self, wait_s: float) -> bool:
        """Run one checkpoint under the write lock. Return whether nothing is left to retry.

        A retry is needed while another writer has the lock, or a reader uses an older snapshot.
        """
        if not os.access(self._log, os.F_OK):
            return True
        try:
            # SQLite rejects a checkpoint inside a transaction, so a second connection has the lock.
            while len(self._connections) < 2:
                self._connections.append(self._connect())
                self._connections[-1].execute("PRAGMA busy_timeout = 0")
            lock_holder, worker = self._connections
            try_lock = partial(try_write_lock, lock_holder)
            if not (self._queue.wait(try_lock, wait_s) if wait_s else try_lock()):
                return False
            busy, logged, copied = worker.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
            return bool(not busy and logged == copied)
        except (sqlite3.Error, OSError):
            return True  # the records are safe in the log; the next read or write reports the fault
        finally:
            for connection in self._connections:
                with suppress(sqlite3.Error):
                    connection.rollback()

    def _disconnect(self) -> None:
        while self._connections:
            self._connections.pop().close()
