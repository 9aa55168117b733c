"""Send commands and receive frames on an open port, with deadlines on the monotonic clock."""

import io
import os
import re
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from select import select
from time import monotonic, sleep

from drivers.errors import Unplugged
from drivers.framer import Framer, RecordFramer
from drivers.port_sharing import borrow_port
from drivers.ports import (
    IN_USE,
    PORT_FAILURES,
    open_port,
    server_port_busy_error,
    system_error_text,
)
from drivers.protocols.base import Protocol

TrafficListener = Callable[[str, bytes], None]  # called with "sent" or "received", and the bytes

_CHUNK_BYTES = 4096
_KEPT_BYTES = 512
_KEPT_FRAMES = 64
_POLL_S = 0.002
_LF_WAIT_S = 0.05  # a character at 300 baud, or a USB adapter's latency
_BACKLOG_WAIT_S = 0.05
_TELNET_OPTIONS = re.compile(rb"^(?:\xff[\xfb-\xfe].)+", re.DOTALL)


class Link:
    """An open port with its frame buffer."""

    def __init__(
        self, name: str, protocol: Protocol, timeout_s: float, on_traffic: TrafficListener | None
    ) -> None:
        self.name = name
        self.recent_bytes = b""  # the latest bytes since the last command, for error messages
        self.identified = False  # the instrument answered the last identity query
        self.prints_blocks = False  # the instrument may send one load as several lines
        self.prints_net = False  # the instrument sends a net line after each gross line
        self._protocol = protocol
        self._on_traffic = on_traffic
        with borrow_port(name) as port_lock:
            self._port = open_port(name, protocol.port_settings, timeout_s)
            self._port_lock = port_lock.pop_all()
        self._framer = Framer(protocol.max_frame_bytes)
        if protocol.record_marks:
            start, end = (mark.encode("latin-1") for mark in protocol.record_marks)
            self._framer = RecordFramer(start, end, protocol.max_frame_bytes)
        self._expects_telnet_options = name.startswith("socket://")
        self._expects_lf = True
        self._may_send_at = 0.0
        try:
            self._descriptors: list[int] = [self._port.fileno()]
        except io.UnsupportedOperation:  # COM ports and rfc2217://
            self._descriptors = []
        # pyserial's own read and write each wait on the descriptor once more.
        self._uses_os_io = bool(self._descriptors) and os.name == "posix"

    def close(self) -> None:
        """Close the port, and return it to the server if it was borrowed."""
        with self._port_lock, suppress(*PORT_FAILURES):
            self._port.close()

    @property
    def is_mid_line(self) -> bool:
        """Whether part of a line has been received."""
        return bool(self._framer.unfinished)

    def wait_for_gap(self) -> None:
        """Wait for the pause that the instrument needs between commands."""
        if (wait_s := self._may_send_at - monotonic()) > 0:
            sleep(wait_s)

    def send(self, command: bytes) -> None:
        """Send a command, with the pauses that the protocol requires."""
        self.wait_for_gap()
        self.recent_bytes = b""
        if self._on_traffic:
            self._on_traffic("sent", command)
        try:
            if gap_s := self._protocol.character_gap_s:
                for byte in command:
                    sleep(gap_s)
                    self._write(bytes([byte]))
            else:
                self._write(command)
        except PORT_FAILURES as error:
            raise self._connection_lost_error(error) from error
        self._may_send_at = monotonic() + self._protocol.request_gap_s

    def next_frame(self, deadline: float) -> bytes | None:
        """Return the next complete frame, or None at the deadline."""
        while True:
            if self._expects_lf and self._framer.ends_at_cr and monotonic() < deadline:
                self._expects_lf = b"\n" in self._receive(_LF_WAIT_S)
            if frame := self._framer.pop():
                return frame
            if (remaining_s := deadline - monotonic()) <= 0:
                return None
            if b"\n" in self._receive(remaining_s):
                self._expects_lf = True

    def drain(self, deadline: float) -> Iterable[bytes] | None:
        """Consume all pending input. Return its last frames, or None at the deadline."""
        data = self._receive(0)
        if not data and not self._framer.unfinished:
            return ()
        frames: deque[bytes] = deque(maxlen=_KEPT_FRAMES)
        while True:
            frames.extend(iter(self._framer.pop, None))
            if not data:
                break
            if monotonic() > deadline:
                return None
            # If the buffer was full, the sender may be holding more data that is equally old.
            data = self._receive(_BACKLOG_WAIT_S if len(data) > _KEPT_BYTES else 0)
        if self._protocol.frame_text(self._framer.unfinished):
            self._framer.discard_line()
        return frames

    def wait_for_silence(self, quiet_s: float, deadline: float) -> bool:
        """Discard input until there is none for `quiet_s`. Return False at the deadline."""
        while self._receive(quiet_s):
            while self._framer.pop():
                pass
            if monotonic() > deadline:
                return False
        self._framer.clear()
        return True

    def skip_current_line(self) -> None:
        """Discard everything up to the next line ending."""
        self._framer.discard_line()

    def reset_framing(self) -> None:
        """Discard a line whose ending was lost, so that it is not joined to the next line."""
        self._framer.clear()

    def _receive(self, wait_s: float) -> bytes:
        try:
            data = self._read(wait_s)
        except PORT_FAILURES as error:
            raise self._connection_lost_error(error) from error
        if data:
            self._framer.feed(self._strip_telnet_options(data))
            self.recent_bytes = (self.recent_bytes + data)[-_KEPT_BYTES:]
            if self._protocol.request_gap_s:
                self._may_send_at = monotonic() + self._protocol.request_gap_s
            if self._on_traffic:
                self._on_traffic("received", data)
            if IN_USE in self.recent_bytes:
                raise server_port_busy_error(self.name)
        return data

    def _strip_telnet_options(self, data: bytes) -> bytes:
        """Remove the options that a device server in Telnet mode sends first (RFC 854)."""
        if self._expects_telnet_options:
            data = _TELNET_OPTIONS.sub(b"", data)
            self._expects_telnet_options = not data
        return data

    def _read(self, wait_s: float) -> bytes:
        if self._descriptors:
            if not select(self._descriptors, [], [], wait_s)[0]:
                return b""
            data = os.read(self._descriptors[0], _CHUNK_BYTES) if self._uses_os_io else b""
            return data or self._port.read(_CHUNK_BYTES)  # this raises if the port is disconnected
        until = monotonic() + wait_s
        while not (data := self._port.read(_CHUNK_BYTES)) and monotonic() < until:
            sleep(_POLL_S)
        return data

    def _write(self, data: bytes) -> None:
        try:
            written = os.write(self._descriptors[0], data) if self._uses_os_io else 0
        except BlockingIOError:
            written = 0
        if written < len(data):
            self._port.write(data[written:])

    def _connection_lost_error(self, error: Exception) -> Unplugged:
        return Unplugged(
            f"The connection on {self.name} was lost ({system_error_text(error)}). Check the "
            "cable, the adapter and the handshake setting, then try again.",
            received=self.recent_bytes,
        )
