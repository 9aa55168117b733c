"""An open port: commands out and frames in, each by a deadline on the monotonic clock."""

import io
import os
import re
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from select import select
from time import monotonic, sleep

from drivers.errors import Unplugged
from drivers.framer import Framer
from drivers.handover import borrow
from drivers.ports import IN_USE, PORT_FAILURES, in_use_at_the_server, open_port
from drivers.protocols.base import Protocol

Tap = Callable[[str, bytes], None]  # told of all that is "sent" and "received"

_CHUNK = 4096
_KEPT_BYTES = 512
_KEPT_FRAMES = 64
_POLL_S = 0.002
_LF_WAIT_S = 0.05  # a character at 300 baud, or a USB adapter's latency
_BACKLOG_WAIT_S = 0.05
_TELNET_OPTIONS = re.compile(rb"^(?:\xff[\xfb-\xfe].)+", re.DOTALL)


class Link:
    def __init__(self, name: str, protocol: Protocol, timeout_s: float, tap: Tap | None) -> None:
        self.name = name
        self.heard = b""  # the latest bytes since the last command, for error messages
        self.identified = False  # the instrument answered when it was last asked who it is
        self.prints_blocks = False  # it may send one load as several lines
        self.prints_net = False  # after the gross
        self._protocol = protocol
        self._tap = tap
        with borrow(name) as loan:
            self._port = open_port(name, protocol.line, timeout_s)
            self._loan = loan.pop_all()
        self._framer = Framer(protocol.longest_frame_bytes)
        self._may_greet = name.startswith("socket://")
        self._expects_lf = True
        self._may_send_at = 0.0
        try:
            self._waitable: list[int] = [self._port.fileno()]
        except io.UnsupportedOperation:  # COM ports and rfc2217://
            self._waitable = []
        # pyserial's own read and write each wait on the descriptor once more.
        self._direct = bool(self._waitable) and os.name == "posix"

    def close(self) -> None:
        with self._loan, suppress(*PORT_FAILURES):
            self._port.close()

    @property
    def is_mid_line(self) -> bool:
        return bool(self._framer.unfinished)

    def wait_for_turn(self) -> None:
        """Leave the gap that the instrument needs between commands."""
        if (wait_s := self._may_send_at - monotonic()) > 0:
            sleep(wait_s)

    def send(self, command: bytes) -> None:
        self.wait_for_turn()
        self.heard = b""
        if self._tap:
            self._tap("sent", command)
        try:
            if gap_s := self._protocol.character_gap_s:
                for byte in command:
                    sleep(gap_s)
                    self._write(bytes([byte]))
            else:
                self._write(command)
        except PORT_FAILURES as error:
            raise self._lost(error) from error
        self._may_send_at = monotonic() + self._protocol.request_gap_s

    def next_frame(self, deadline: float) -> bytes | None:
        """The next whole frame, or None at the deadline."""
        while True:
            if self._expects_lf and self._framer.ends_at_cr and monotonic() < deadline:
                self._expects_lf = b"\n" in self._receive(_LF_WAIT_S)
            if frame := self._framer.pop():
                return frame
            if (left_s := deadline - monotonic()) <= 0:
                return None
            if b"\n" in self._receive(left_s):
                self._expects_lf = True

    def drain(self, deadline: float) -> Iterable[bytes] | None:
        """Take out all that has come so far. Gives its last frames, or None if it has no end."""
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
            # Behind a full buffer, more that is just as old waits at the sender.
            data = self._receive(_BACKLOG_WAIT_S if len(data) > _KEPT_BYTES else 0)
        if self._protocol.text_of(self._framer.unfinished):
            self._framer.spoil()
        return frames

    def wait_for_silence(self, quiet_s: float, deadline: float) -> bool:
        """Drop all that comes until the line is quiet. False for a streaming one: it never is."""
        while self._receive(quiet_s):
            while self._framer.pop():
                pass
            if monotonic() > deadline:
                return False
        self._framer.clear()
        return True

    def drop_unfinished_line(self) -> None:
        """Pass over everything up to the next line end."""
        self._framer.spoil()

    def start_new_line(self) -> None:
        """Give up on a line whose end was lost, which would swallow the next one."""
        self._framer.clear()

    def _receive(self, wait_s: float) -> bytes:
        try:
            data = self._read(wait_s)
        except PORT_FAILURES as error:
            raise self._lost(error) from error
        if data:
            self._framer.feed(self._without_greeting(data))
            self.heard = (self.heard + data)[-_KEPT_BYTES:]
            if self._protocol.request_gap_s:
                self._may_send_at = monotonic() + self._protocol.request_gap_s
            if self._tap:
                self._tap("received", data)
            if IN_USE in self.heard:
                raise in_use_at_the_server(self.name)
        return data

    def _without_greeting(self, data: bytes) -> bytes:
        """A device server in Telnet mode begins by offering its options (RFC 854)."""
        if self._may_greet:
            data = _TELNET_OPTIONS.sub(b"", data)
            self._may_greet = not data
        return data

    def _read(self, wait_s: float) -> bytes:
        if self._waitable:
            if not select(self._waitable, [], [], wait_s)[0]:
                return b""
            data = os.read(self._waitable[0], _CHUNK) if self._direct else b""
            return data or self._port.read(_CHUNK)  # which raises if the port has gone
        until = monotonic() + wait_s
        while not (data := self._port.read(_CHUNK)) and monotonic() < until:
            sleep(_POLL_S)
        return data

    def _write(self, data: bytes) -> None:
        try:
            written = os.write(self._waitable[0], data) if self._direct else 0
        except BlockingIOError:
            written = 0
        if written < len(data):
            self._port.write(data[written:])

    def _lost(self, error: Exception) -> Unplugged:
        return Unplugged(
            f"The connection on {self.name} was lost ({error}). Check the cable, the adapter and "
            "the handshake setting, then try again.",
            received=self.heard,
        )
