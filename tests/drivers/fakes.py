"""Scripted instruments on real ports, which can misbehave in ways that the simulators cannot."""

import json
import os
import re
import threading
from select import select
from time import monotonic, sleep

import pytest

from drivers.diagnosis import read_displayed_value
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


class FakeInstrument:
    """Answers commands in order. A reply is bytes, or a list of bytes and pauses in seconds."""

    def __init__(self, respond=lambda command: b"", *, pty=False, letters=False, stream=None):
        self.respond = respond
        self.commands = []
        self.stream = stream  # a function that returns the bytes to send every 10 ms
        self._letters = letters
        self._unrequested = []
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

    def open(self, protocol="mt-sics", on_traffic=None, **settings):
        settings = {"protocol": protocol, "timeout_s": 1, "request_gap_s": 0, **settings}
        return open_instrument(
            InstrumentSettings(port=self.port, **settings), on_traffic=on_traffic
        )

    def send_unrequested(self, script):
        """Send bytes and pauses from the instrument's own thread, as a print key does."""
        self._unrequested.append(script)

    def _serve(self):
        received, stream_at = b"", monotonic() + _TICK_S
        while not self._stopping.is_set():
            for ready in select(self._endpoint.waitable, [], [], _TICK_S)[0]:
                received += self._endpoint.receive(ready)
            *commands, received = re.split(rb"(?<=.)" if self._letters else rb"[\r\n]", received)
            for command in filter(None, commands):
                self.commands.append(command.decode("latin-1"))
                self.play(self.respond(self.commands[-1]))
            while self._unrequested:
                self.play(self._unrequested.pop(0))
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


def reply_sequence(*replies):
    """Return a function that returns these replies in order, and then repeats the last."""
    remaining = list(replies)
    return lambda: remaining.pop(0) if len(remaining) > 1 else remaining[0]


def responder(request, *replies, others=None, unknown=b""):
    """Return a responder that answers `request` with `replies`, and the rest from `others`."""
    next_reply = reply_sequence(*replies)
    others = others or {}
    return lambda command: next_reply() if command == request else others.get(command, unknown)


def mettler_responder(*replies):
    """Return a responder for a minimal MT-SICS balance."""
    return responder("SI", *replies, others={"I4": SERIAL}, unknown=b"ES\r\n")


def fluke_responder(*replies):
    """Return a responder for a minimal Fluke 1502A."""
    return responder("T", *replies, others={"*IDN?": b"HART,1502A,A12345,1.10\r\n"})


def with_parity(data, odd):
    """Return seven-bit text with its parity bits, as a port at 8N1 receives it."""
    return bytes(byte | (byte.bit_count() + odd) % 2 << 7 for byte in data)


def replay_transcript(path):
    """Replay a transcript of `doctor --record`. Return each step's displayed and read values."""
    transcript, results = json.loads(path.read_text("utf-8")), []
    settings = {key: value for key, value in transcript["settings"].items() if value}
    line_end = InstrumentSettings(port="none", **settings).wire_protocol.line_end
    for scene in transcript["scenes"]:
        received, command = {None: [b""]}, None
        for _, direction, text in scene["traffic"]:
            if direction == "sent":
                received.setdefault(command := text.strip("\r\n"), []).append(b"")
            else:
                received[command][-1] += text.encode("latin-1")
        replies = {command: reply_sequence(*recorded) for command, recorded in received.items()}
        with (
            FakeInstrument(
                lambda command, known=replies: known.get(command, bytes)(),
                letters=not line_end,
                stream=None if settings["mode"] == "request" else replies[None],
            ) as fake,
            fake.open(**settings) as instrument,
        ):
            results.append((scene["display"], f"{read_displayed_value(instrument).value:f}"))
    return results
