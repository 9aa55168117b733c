"""Share a port between the server, which keeps it open, and a command that needs it briefly.

A socket:// port accepts two programs at once, and each could receive the other's replies. So they
coordinate through two file locks, which are released when their process ends. The server locks
`held` while it uses the port, and a command requests the port by locking `wanted`.
"""

import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from hashlib import sha256
from pathlib import Path
from time import monotonic, sleep
from typing import BinaryIO

from platformdirs import user_cache_path

from drivers.errors import PortBusy

WAIT_S = 10.0  # more than a silent instrument takes to time out
_POLL_S = 0.02
_OWNER_FILE = "keeper.txt"
_is_owner: ContextVar[bool] = ContextVar("is_owner", default=False)


def _port_lock_folder(port: str) -> Path:
    digest = sha256(port.casefold().encode()).hexdigest()[:16]
    return user_cache_path("pycnolab", appauthor=False) / "ports" / digest


def _try_lock(path: Path) -> BinaryIO | None:
    """Open and lock a file until it is closed. Return None if it is already locked."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("ab")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        file.close()
        return None
    return file


def _read_owner(folder: Path) -> str | None:
    try:
        return (folder / _OWNER_FILE).read_text("utf-8")
    except OSError:
        return None


def borrow_port(port: str) -> ExitStack:
    """Wait until any server has released the port. Close the result to return the port."""
    folder = _port_lock_folder(port)
    with ExitStack() as locks:
        if not _is_owner.get() and (owner := _read_owner(folder)):
            deadline = monotonic() + WAIT_S
            for name, user in (("wanted", "another program, a pycnolab command"), ("held", owner)):
                while not (lock := _try_lock(folder / name)):
                    if monotonic() > deadline:
                        raise PortBusy(
                            f"{port} is in use by {user}. Try again when the port is free."
                        )
                    sleep(_POLL_S)
                locks.enter_context(lock)
        return locks.pop_all()


class PortLock:
    """The server's lock on a port. `description` names the server in a command's error message."""

    def __init__(self, port: str, description: str) -> None:
        self._port = port
        self._folder = _port_lock_folder(port)
        self._description = description
        self._held: BinaryIO | None = None

    def is_requested(self) -> bool:
        """Return whether a command has requested the port."""
        with suppress(OSError):  # if the lock folder is unusable, no command can request it
            if not (lock := _try_lock(self._folder / "wanted")):
                return True
            lock.close()
        return False

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Acquire the lock, and allow the port to be opened inside the block.

        The lock is kept after the block, until `release` is called.
        """
        with suppress(OSError):
            if self._held is None:
                self._acquire()
        token = _is_owner.set(True)
        try:
            yield
        finally:
            _is_owner.reset(token)

    def _acquire(self) -> None:
        if self.is_requested():
            raise PortBusy(f"{self._port} is in use by a pycnolab command until that command ends.")
        self._held = _try_lock(self._folder / "held")
        if self._held is None:
            raise PortBusy(
                f"{self._port} is in use by {_read_owner(self._folder) or 'another program'}. "
                "Read the instrument through that server, or stop the server."
            )
        (self._folder / _OWNER_FILE).write_text(self._description, "utf-8")

    def release(self) -> None:
        """Release the lock, so that a command can use the port."""
        if self._held:
            self._held.close()
        self._held = None

    def release_and_clean_up(self) -> None:
        """Release the lock, and delete the lock files unless another program needs them."""
        can_clean_up = self._held is not None and not self.is_requested()
        self.release()
        if can_clean_up:
            shutil.rmtree(self._folder, ignore_errors=True)
