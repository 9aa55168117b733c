"""Find the likely cause of a missing or unreadable reply."""

import re
from typing import NamedTuple

from drivers.errors import SEARCH_ADVICE
from drivers.protocols import NAMES, protocol_named
from drivers.protocols.base import Protocol, Status, Value

_TEXT = re.compile(rb"[ -~\r\n\t\x06\x11\x13\x1b]*")
_MIN_DISTINCT_BYTES = 4
_MIN_STREAM_FRAMES = 2


class Cause(NamedTuple):
    """The code of a likely cause, and advice for the user."""

    name: str
    advice: str
    operation: str | None = None  # as in InstrumentError


def likely_cause(protocol: Protocol, received: bytes, *, identified: bool = False) -> Cause:
    """Return the likely cause of a failed exchange, judged from the bytes received.

    If the instrument has just `identified` itself, its power, cable and serial port settings are
    correct.
    """
    if identified and not received:
        return Cause(
            "no-reading",
            "The instrument sent its identity, so the connection works. "
            f"{protocol.no_reading_advice}",
        )
    if not received:
        return Cause(
            "silence",
            "Check that the instrument is switched on. Check that its menu has the same protocol "
            "and serial port settings as pycnolab. Check that the cable is of the right kind "
            "(straight or crossed). " + SEARCH_ADVICE,
            operation="test-instrument",
        )
    if framing := _framing_read_as_data(received):
        return Cause(
            "parity",
            "The parity setting in pycnolab does not match the instrument. Change the framing "
            f"(data bits, parity and stop bits) to {framing}.",
        )
    if sum(not _TEXT.fullmatch(bytes([byte])) for byte in received) * 4 > len(received):
        return Cause(
            "baud-rate",
            f"The likely cause is noise or a wrong baud rate. {SEARCH_ADVICE}",
            operation="test-instrument",
        )
    if not received.strip():
        return Cause(
            "empty-lines",
            "The instrument sends only empty lines. Switch the instrument off and on. If that "
            "does not help, increase the pause between requests in the settings file.",
        )
    lines = [protocol.frame_text(line) for line in received.splitlines()]
    if sum(isinstance(protocol.parse(line), Value) for line in lines) >= _MIN_STREAM_FRAMES:
        return Cause(
            "streaming",
            "The instrument sends values but does not answer queries, so the values may be old. "
            'If the instrument is set to send continuously, change its mode to "stream" in '
            "pycnolab's instrument settings.",
        )
    if others := _matching_protocols(protocol, lines):
        return Cause(
            "wrong-protocol",
            f"The reply matches the protocol {' or '.join(others)}, and not the protocol that is "
            "selected in pycnolab. If this happens every time, change the protocol in pycnolab "
            "or in the instrument's menu.",
        )
    return Cause(
        "unknown-layout",
        "Try again. If this happens every time, check the output format in the instrument's menu.",
    )


def _framing_read_as_data(received: bytes) -> str | None:
    """Return the true framing if 7-bit text was read as 8 bits, with parity in the top bit."""
    if received.isascii() or len(set(received)) < _MIN_DISTINCT_BYTES:
        return None
    if not _TEXT.fullmatch(bytes(byte & 0x7F for byte in received)):
        return None
    parities = {byte.bit_count() % 2 for byte in received}
    if len(parities) == 1:
        return "7O1" if parities == {1} else "7E1"
    return "7N2" if min(received) > 0x7F else None


def _matching_protocols(protocol: Protocol, lines: list[str]) -> list[str]:
    """Return the other protocols in which a line is a value, or the rejection of a command."""

    def fits(candidate: Protocol) -> bool:
        return any(
            parsed is Status.REJECTED or (isinstance(parsed, Value) and parsed.unit)
            for parsed in map(candidate.parse, lines)
        )

    return [] if fits(protocol) else [name for name in NAMES if fits(protocol_named(name))]
