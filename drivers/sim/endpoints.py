"""The ports that a simulator can serve: a loopback TCP port, or a pseudo-terminal."""

import os
import socket
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from drivers.errors import Unsuitable

_CHUNK = 4096


class Loopback:
    """A TCP server on the loopback interface. Each client is identified by its file descriptor.

    If `marked` is true, the port's name shows that the instrument is simulated.
    """

    def __init__(self, marked: bool) -> None:
        self._host = "simulated@127.0.0.1" if marked else "127.0.0.1"
        self._tcp_port = 0
        self._sockets: dict[int, socket.socket] = {}

    @property
    def port(self) -> str:
        """The port name that a client opens."""
        return f"socket://{self._host}:{self._tcp_port}"

    @property
    def clients(self) -> list[int]:
        """The file descriptors of the connected clients."""
        return list(self._sockets)

    @property
    def waitable(self) -> list[int]:
        """The file descriptors to pass to `select`."""
        return [self._listener.fileno(), *self._sockets]

    def open(self) -> None:
        """Start listening, on the same TCP port as before if this is a restart."""
        self._listener = socket.create_server(("127.0.0.1", self._tcp_port))
        self._tcp_port = self._listener.getsockname()[1]

    def close(self) -> None:
        """Stop listening, and disconnect all clients."""
        for connection in (self._listener, *self._sockets.values()):
            connection.close()
        self._sockets.clear()

    def receive(self, ready: int) -> bytes:
        """Return a client's bytes, or b"" if a client has just connected or disconnected."""
        with suppress(OSError):
            if ready not in self._sockets:
                client, _ = self._listener.accept()
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets[client.fileno()] = client
            elif data := self._sockets[ready].recv(_CHUNK):
                return data
        if closed_client := self._sockets.pop(ready, None):
            closed_client.close()
        return b""

    def send(self, client: int, data: bytes) -> None:
        """Send bytes to a client."""
        with suppress(OSError, KeyError):  # as on a serial line, unread bytes are lost
            self._sockets[client].send(data)


class PseudoTerminal:
    """A pseudo-terminal with the same interface as `Loopback`. Not available on Windows."""

    def __init__(self, marked: bool) -> None:
        self._marked = marked
        self.port = ""
        self.clients: list[int] = []
        self.waitable = self.clients

    def open(self) -> None:
        """Create the pseudo-terminal, and a link named "simulated" if the port is marked."""
        if sys.platform == "win32":
            raise Unsuitable(
                "On Windows, the simulator cannot create a virtual serial port (pseudo-terminal). "
                "Simulate on a TCP network port instead."
            )
        import tty

        # Keeping the client's end open preserves the terminal between clients.
        controller, self._terminal = os.openpty()
        tty.setraw(self._terminal)
        os.set_blocking(controller, False)
        self.clients[:] = [controller]
        self.port = os.ttyname(self._terminal)
        if self._marked:
            self._folder = tempfile.TemporaryDirectory(prefix="pycnolab-")
            link = Path(self._folder.name, "simulated")
            link.symlink_to(self.port)
            self.port = str(link)

    def close(self) -> None:
        """Close both ends, and remove any link."""
        os.close(self.clients.pop())
        os.close(self._terminal)
        if self._marked:
            self._folder.cleanup()

    def receive(self, ready: int) -> bytes:
        """Return the bytes that the client has sent."""
        with suppress(BlockingIOError):
            return os.read(ready, _CHUNK)
        return b""

    def send(self, client: int, data: bytes) -> None:
        """Send bytes to the client. They are lost if its buffer is full."""
        with suppress(BlockingIOError):
            os.write(client, data)
