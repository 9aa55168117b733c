"""Zeroing or taring a balance, and seeing that it took."""

from time import monotonic, sleep
from typing import Literal, NamedTuple

from drivers.balance import stable_reading
from drivers.errors import Rejected, Unsuitable
from drivers.instrument import Instrument
from drivers.protocols.base import Command
from drivers.reading import Reading

_TAKES_S = 2.0
_DIGITS = 2


class Zeroed(NamedTuple):
    sent: bytes
    received: bytes
    confirmed: bool  # a balance that sends only at its print key cannot be read back


def set_to_zero(balance: Instrument, name: Literal["zero", "tare"]) -> Zeroed:
    """One that acknowledges nothing is read back, and may be given its other models' command."""
    protocol = balance.settings.wire_protocol
    command = protocol.zero if name == "zero" else protocol.tare
    if command is None or command.answer or balance.settings.mode == "print-key":
        receipt = balance.carry_out(name, command)
        return Zeroed(receipt.sent, receipt.received, bool(command and command.answer))
    sent = received = b""
    for text in filter(None, (command.text, command.otherwise)):
        sent += protocol.bytes_of(text)
        try:
            received += balance.carry_out(name, Command(text)).received
        except Rejected as refusal:
            received += refusal.received
        reading = _read_back(balance)
        received += reading.received
        if _is_zero(reading):
            return Zeroed(sent, received, confirmed=True)
    raise Unsuitable(
        f"The balance did not {name}: it still reads {reading.value:f} g. Use its own key.",
        sent=sent,
        received=received,
    )


def _read_back(balance: Instrument) -> Reading:
    reading = stable_reading(balance)  # it takes no zero before then
    until = monotonic() + _TAKES_S
    while not _is_zero(reading) and monotonic() < until:
        sleep(0.1)
        reading = stable_reading(balance)
    return reading


def _is_zero(reading: Reading) -> bool:
    return abs(reading.value) <= _DIGITS * reading.resolution
