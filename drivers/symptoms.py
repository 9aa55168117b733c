"""The likely cause of bytes that gave no reading."""

import re
from typing import NamedTuple

from drivers.errors import SEARCH_ADVICE
from drivers.protocols import NAMES, protocol_named
from drivers.protocols.base import Protocol, Status, Value

_TEXT = re.compile(rb"[ -~\r\n\t\x06\x11\x13\x1b]*")
_ENOUGH_FOR_PARITY = 4
_FRAMES_OF_A_STREAM = 2


class Cause(NamedTuple):
    name: str
    advice: str
    operation: str | None = None  # as in InstrumentError


def likely_cause(protocol: Protocol, heard: bytes, *, identified: bool = False) -> Cause:
    """If it has just `identified` itself, its power, cable and line settings are right."""
    if identified and not heard:
        return Cause(
            "no-reading", f"It gave its identity, so the line works. {protocol.if_no_reading}"
        )
    if not heard:
        return Cause(
            "silence",
            "Check that the instrument is switched on, that its menu has this protocol and these "
            "serial port settings, and that the cable is of the right kind (straight or crossed). "
            + SEARCH_ADVICE,
            operation="test-instrument",
        )
    if framing := _framing_read_as_data(heard):
        return Cause("parity", f'The parity bit is being read as data: set framing = "{framing}".')
    if sum(not _TEXT.fullmatch(bytes([byte])) for byte in heard) * 4 > len(heard):
        return Cause(
            "baud-rate",
            f"The likely cause is noise or a wrong baud rate. {SEARCH_ADVICE}",
            operation="test-instrument",
        )
    if not heard.strip():
        return Cause(
            "empty-lines",
            "It sends only empty lines. Switch it off and on, and set a longer request_gap_s.",
        )
    lines = [protocol.text_of(line) for line in heard.splitlines()]
    if sum(isinstance(protocol.parse(line), Value) for line in lines) >= _FRAMES_OF_A_STREAM:
        return Cause(
            "streaming",
            "It sends values but answers no question, so they may be old ones. If it is meant to "
            'stream, set mode = "stream".',
        )
    if others := _other_protocols(protocol, lines):
        return Cause(
            "wrong-protocol",
            f"It fits the protocol {' or '.join(others)}. If it comes every time, change the "
            "protocol here or in the instrument's menu.",
        )
    return Cause(
        "unknown-layout",
        "Try again. If it comes every time, check the output format in its menu.",
    )


def _framing_read_as_data(heard: bytes) -> str | None:
    """Seven data bits read as eight leave text in the low bits and the parity in the top one."""
    if heard.isascii() or len(set(heard)) < _ENOUGH_FOR_PARITY:
        return None
    if not _TEXT.fullmatch(bytes(byte & 0x7F for byte in heard)):
        return None
    parities = {byte.bit_count() % 2 for byte in heard}
    if len(parities) == 1:
        return "7O1" if parities == {1} else "7E1"
    return "7N2" if min(heard) > 0x7F else None


def _other_protocols(protocol: Protocol, lines: list[str]) -> list[str]:
    """Those in which a line is a value, or the refusal of a foreign command."""

    def fits(candidate: Protocol) -> bool:
        return any(
            meaning is Status.REJECTED or (isinstance(meaning, Value) and meaning.unit)
            for meaning in map(candidate.parse, lines)
        )

    return [] if fits(protocol) else [name for name in NAMES if fits(protocol_named(name))]
