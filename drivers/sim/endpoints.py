"""Where a simulator can be reached: a loopback TCP port, or a pseudo-terminal."""

import os
import socket
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from drivers.errors import Unsuitable

_CHUNK = 4096


class Loopback:
    """Serves any number of clients. Each is known by its file descriptor."""

    def __init__(self, marked: bool) -> None:
        self._host = "simulated@127.0.0.1" if marked else "127.0.0.1"
        self._number = 0
        self._sockets: dict[int, socket.socket] = {}

    @property
    def port(self) -> str:
        return f"socket://{self._host}:{self._number}"

    @property
    def clients(self) -> list[int]:
        return list(self._sockets)

    @property
    def waitable(self) -> list[int]:
        return [self._listener.fileno(), *self._sockets]

    def open(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", self._number))
        self._number = self._listener.getsockname()[1]

    def close(self) -> None:
        for each in (self._listener, *self._sockets.values()):
            each.close()
        self._sockets.clear()

    def receive(self, ready: int) -> bytes:
        """What the client sent; nothing when it has just come or gone."""
        with suppress(OSError):
            if ready not in self._sockets:
                client, _ = self._listener.accept()
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets[client.fileno()] = client
            elif data := self._sockets[ready].recv(_CHUNK):
                return data
        if gone := self._sockets.pop(ready, None):
            gone.close()
        return b""

    def send(self, client: int, data: bytes) -> None:
        with suppress(OSError, KeyError):  # as on a real line, what nobody reads is lost
            self._sockets[client].send(data)


class PseudoTerminal:
    def __init__(self, marked: bool) -> None:
        self._marked = marked
        self.port = ""
        self.clients: list[int] = []
        self.waitable = self.clients

    def open(self) -> None:
        if sys.platform == "win32":
            raise Unsuitable("Windows has no pseudo-terminals. Simulate on a TCP port instead.")
        import tty

        # Holding the far end too keeps the terminal alive from one client to the next.
        near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(near, False)
        self.clients[:] = [near]
        self.port = os.ttyname(self._far)
        if self._marked:
            self._folder = tempfile.TemporaryDirectory(prefix="pycnolab-")
            link = Path(self._folder.name, "simulated")
            link.symlink_to(self.port)
            self.port = str(link)

    def close(self) -> None:
        os.close(self.clients.pop())
        os.close(self._far)
        if self._marked:
            self._folder.cleanup()

    def receive(self, ready: int) -> bytes:
        with suppress(BlockingIOError):
            return os.read(ready, _CHUNK)
        return b""

    def send(self, client: int, data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(client, data)
