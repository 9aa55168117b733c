"""A server keeps a port open, and hands it over for as long as a command needs it.

A socket:// port lets two programs in at once, and each could take the other's replies. So they
agree through two file locks, which die with their process: the server has `held` while it uses
the port, and a command asks for it by taking `wanted`.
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
_KEEPER = "keeper.txt"
_keeping: ContextVar[bool] = ContextVar("keeping", default=False)


def _folder(port: str) -> Path:
    digest = sha256(port.casefold().encode()).hexdigest()[:16]
    return user_cache_path("pycnolab", appauthor=False) / "ports" / digest


def _lock(path: Path) -> BinaryIO | None:
    """The file, locked until it is closed; or None if it is locked already."""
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


def _keeper_of(folder: Path) -> str | None:
    try:
        return (folder / _KEEPER).read_text("utf-8")
    except OSError:
        return None


def borrow(port: str) -> ExitStack:
    """Wait until a server that keeps this port has let go of it. Closing gives it back."""
    folder = _folder(port)
    with ExitStack() as locks:
        if not _keeping.get() and (keeper := _keeper_of(folder)):
            deadline = monotonic() + WAIT_S
            for name, user in (("wanted", "another program, a pycnolab command"), ("held", keeper)):
                while not (lock := _lock(folder / name)):
                    if monotonic() > deadline:
                        raise PortBusy(f"{port} is in use by {user}. Try again when it is done.")
                    sleep(_POLL_S)
                locks.enter_context(lock)
        return locks.pop_all()


class Keeper:
    """The server's side. `description` tells a command that is kept waiting who has the port."""

    def __init__(self, port: str, description: str) -> None:
        self._port = port
        self._folder = _folder(port)
        self._description = description
        self._held: BinaryIO | None = None

    def is_wanted(self) -> bool:
        with suppress(OSError):  # with no folder to agree in, nobody can ask
            if not (lock := _lock(self._folder / "wanted")):
                return True
            lock.close()
        return False

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Within this the port may be opened. It stays ours afterwards, until `let_go`."""
        with suppress(OSError):
            if self._held is None:
                self._take()
        token = _keeping.set(True)
        try:
            yield
        finally:
            _keeping.reset(token)

    def _take(self) -> None:
        if self.is_wanted():
            raise PortBusy(f"{self._port} is lent to a pycnolab command, until that ends.")
        self._held = _lock(self._folder / "held")
        if self._held is None:
            raise PortBusy(
                f"{self._port} is in use by {_keeper_of(self._folder) or 'another program'}. "
                "Use that server, or stop it."
            )
        (self._folder / _KEEPER).write_text(self._description, "utf-8")

    def let_go(self) -> None:
        if self._held:
            self._held.close()
        self._held = None

    def resign(self) -> None:
        """Let go for good, and leave nothing behind unless someone else is at the port."""
        tidy = self._held is not None and not self.is_wanted()
        self.let_go()
        if tidy:
            shutil.rmtree(self._folder, ignore_errors=True)
