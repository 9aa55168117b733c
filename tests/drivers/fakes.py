"""Scripted instruments on real ports, which misbehave as the simulators never do."""

import json
import os
import re
import threading
from select import select
from time import monotonic, sleep

import pytest

from drivers.examine import present_reading
from drivers.instrument import open_instrument
from drivers.settings import InstrumentSettings
from drivers.sim.endpoints import Loopback, PseudoTerminal

HAS_PTY = hasattr(os, "openpty")
needs_pty = pytest.mark.skipif(not HAS_PTY, reason="Windows has no pseudo-terminals")

LONG_TIMEOUT_S = 60  # for a test in real time that expects no timeout
_TICK_S = 0.01

WEIGHT = b"S S    25.1234 g\r\n"
STALE = b"S S    11.1111 g\r\n"
SERIAL = b'I4 A "0123456789"\r\n'


class Fake:
    """Answers commands in order. A reply is bytes, or a list of bytes and pauses in seconds."""

    def __init__(self, respond=lambda command: b"", *, pty=False, letters=False, stream=None):
        self.respond = respond
        self.commands = []
        self.stream = stream  # a function that gives the bytes to send every 10 ms
        self._letters = letters
        self._unasked = []
        self._endpoint = PseudoTerminal(False) if pty else Loopback(False)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._endpoint.open()
        self.port = self._endpoint.port
        self._thread.start()
        return self

    def __exit__(self, *_):
        if not self._stopping.is_set():
            self._stopping.set()
            self._thread.join()
            self._endpoint.close()

    unplug = __exit__

    def send(self, data):
        for client in self._endpoint.clients:
            self._endpoint.send(client, data)

    def open(self, protocol="mt-sics", tap=None, **settings):
        settings = {"protocol": protocol, "timeout_s": 1, "request_gap_s": 0, **settings}
        return open_instrument(InstrumentSettings(port=self.port, **settings), tap=tap)

    def play_unasked(self, script):
        """Send bytes and pauses from the instrument's own thread, as a print key does."""
        self._unasked.append(script)

    def _serve(self):
        heard, stream_at = b"", monotonic() + _TICK_S
        while not self._stopping.is_set():
            for ready in select(self._endpoint.waitable, [], [], _TICK_S)[0]:
                heard += self._endpoint.receive(ready)
            *commands, heard = re.split(rb"(?<=.)" if self._letters else rb"[\r\n]", heard)
            for command in filter(None, commands):
                self.commands.append(command.decode("latin-1"))
                self.play(self.respond(self.commands[-1]))
            while self._unasked:
                self.play(self._unasked.pop(0))
            if self.stream and monotonic() >= stream_at:
                stream_at = monotonic() + _TICK_S
                self.send(self.stream())

    def play(self, reply):
        for part in [reply] if isinstance(reply, bytes) else reply:
            if isinstance(part, bytes):
                self.send(part)
                continue
            until = monotonic() + part
            while (left_s := until - monotonic()) > 0 and not self._stopping.is_set():
                sleep(min(left_s, _TICK_S))


def in_turn(*replies):
    """A function that gives these replies, and then the last one for ever."""
    left = list(replies)
    return lambda: left.pop(0) if len(left) > 1 else left[0]


def answering(request, *replies, others=None, unknown=b""):
    next_reply = in_turn(*replies)
    others = others or {}
    return lambda command: next_reply() if command == request else others.get(command, unknown)


def mettler(*replies):
    """The least that an MT-SICS balance knows."""
    return answering("SI", *replies, others={"I4": SERIAL}, unknown=b"ES\r\n")


def fluke(*replies):
    return answering("T", *replies, others={"*IDN?": b"HART,1502A,A12345,1.10\r\n"})


def with_parity(data, odd):
    """Seven-bit text as a port at 8N1 receives it."""
    return bytes(byte | (byte.bit_count() + odd) % 2 << 7 for byte in data)


def replayed(path):
    """Each scene of a transcript of `doctor --record`: what was on display, and what is read."""
    transcript, found = json.loads(path.read_text("utf-8")), []
    settings = {key: value for key, value in transcript["settings"].items() if value}
    line_end = InstrumentSettings(port="none", **settings).wire_protocol.line_end
    for scene in transcript["scenes"]:
        heard, command = {None: [b""]}, None
        for _, direction, text in scene["traffic"]:
            if direction == "sent":
                heard.setdefault(command := text.strip("\r\n"), []).append(b"")
            else:
                heard[command][-1] += text.encode("latin-1")
        replies = {command: in_turn(*each) for command, each in heard.items()}
        with (
            Fake(
                lambda command, known=replies: known.get(command, bytes)(),
                letters=not line_end,
                stream=None if settings["mode"] == "request" else replies[None],
            ) as fake,
            fake.open(**settings) as instrument,
        ):
            found.append((scene["display"], f"{present_reading(instrument).value:f}"))
    return found
