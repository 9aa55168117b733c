"""Zero or tare a balance, and confirm that the command took effect."""

from time import monotonic, sleep
from typing import Literal, NamedTuple

from drivers.balance import stable_reading
from drivers.errors import Rejected, Unsuitable
from drivers.instrument import Instrument
from drivers.protocols.base import Command
from drivers.reading import Reading

_CONFIRMATION_WAIT_S = 2.0
_TOLERANCE_DIGITS = 2


class ZeroResult(NamedTuple):
    """The bytes of a zero or tare, and whether its effect was confirmed."""

    sent: bytes
    received: bytes
    confirmed: bool  # a balance in print-key mode cannot be read back


def set_to_zero(balance: Instrument, name: Literal["zero", "tare"]) -> ZeroResult:
    """Zero or tare a balance.

    If the command has no acknowledgement, the balance is read back. If the reading is not zero, the
    command that other models of the same make use is tried.
    """
    protocol = balance.settings.wire_protocol
    command = protocol.zero if name == "zero" else protocol.tare
    if command is None or command.reply_pattern or balance.settings.mode == "print-key":
        receipt = balance.send_command(name, command)
        return ZeroResult(receipt.sent, receipt.received, bool(command and command.reply_pattern))
    sent = received = b""
    for text in filter(None, (command.text, command.alternative)):
        sent += protocol.encode_command(text)
        try:
            received += balance.send_command(name, Command(text)).received
        except Rejected as rejection:
            received += rejection.received
        reading = _read_back(balance)
        received += reading.received
        if _is_zero(reading):
            return ZeroResult(sent, received, confirmed=True)
    raise Unsuitable(
        f"The {name} command had no effect: the balance still reads {reading.value:f} g. Use the "
        "balance's keypad.",
        sent=sent,
        received=received,
    )


def _read_back(balance: Instrument) -> Reading:
    reading = stable_reading(balance)  # a balance does not zero until it is stable
    deadline = monotonic() + _CONFIRMATION_WAIT_S
    while not _is_zero(reading) and monotonic() < deadline:
        sleep(0.1)
        reading = stable_reading(balance)
    return reading


def _is_zero(reading: Reading) -> bool:
    return abs(reading.value) <= _TOLERANCE_DIGITS * reading.resolution
