"""From the meaning of one frame to a value in the lab's units, or to an error."""

from decimal import Decimal
from typing import NamedTuple

from drivers import errors
from drivers.errors import InstrumentError, shown
from drivers.protocols.base import Meaning, Protocol, Status, Value
from drivers.reading import Kind
from drivers.symptoms import likely_cause
from drivers.units import UNITS, converted

_REFUSALS: dict[Status, tuple[type[InstrumentError], str, str]] = {
    Status.POWER_ON: (
        errors.Restarted,
        "has restarted, and may have taken a new zero",
        "Empty the pan, see that it shows zero, and weigh again.",
    ),
    Status.BUSY: (errors.Busy, "is busy", "Let it finish, and try again."),
    Status.ADJUSTING: (
        errors.Adjusting,
        "is adjusting itself",
        "Let it finish, zero it, and try again.",
    ),
    Status.STANDBY: (errors.Faulty, "is in standby", "Switch it on with its own key."),
    Status.NOT_SETTLED: (errors.Busy, "did not settle", "Close its doors, and try again."),
    Status.REJECTED: (errors.Rejected, "refused the command", "Check the protocol in its menu."),
    Status.DAMAGED_COMMAND: (
        errors.Rejected,
        "received a damaged command",
        f"The parity or the baud rate may be wrong. {errors.SEARCH_ADVICE}",
    ),
    Status.OVERLOAD: (errors.OutOfRange, "is overloaded", "Take the load off the pan."),
    Status.UNDERLOAD: (errors.OutOfRange, "is underloaded", "See that the pan is in place."),
    Status.OUT_OF_RANGE: (errors.OutOfRange, "is out of range", "Check the probe."),
    Status.BELOW_MINIMUM: (errors.OutOfRange, "is below its minimum weight", "Check the load."),
    Status.NO_PROBE: (errors.Faulty, "has no valid probe", "Check the probe and the channel."),
    Status.FAULT: (errors.Faulty, "reports a fault, or is off", "See its display and its manual."),
}


class Decoded(NamedTuple):
    value: Decimal
    unit: str
    resolution: Decimal
    stable: bool


def decode(protocol: Protocol, meaning: Meaning, sent: bytes, received: bytes) -> Decoded:
    if not isinstance(meaning, Value):
        raise error_for(protocol, meaning, sent, received)
    kind = protocol.kind
    unit = meaning.unit or protocol.implied_unit
    if unit is None and meaning.stable is False:
        unit = kind.unit  # some balances blank the unit until stable; such a value never counts
    if unit is None or unit not in UNITS[kind]:
        raise errors.Unsuitable(
            f"The {kind} sent {shown(received)}, which "
            + (f"is in {unit}" if unit else "names no unit")
            + f". Set it to send values in {kind.unit}, with the unit.",
            sent=sent,
            received=received,
        )
    if meaning.channel and sent and not protocol.text_of(sent).endswith(meaning.channel):
        raise errors.Garbled(
            f"The {kind} answered for another channel: {shown(received)}. Try again.",
            sent=sent,
            received=received,
        )
    value, resolution = converted(meaning.number, unit)
    return Decoded(value, kind.unit, resolution, _is_stable(protocol, meaning, sent, received))


def _is_stable(protocol: Protocol, value: Value, sent: bytes, received: bytes) -> bool:
    if value.stable is not None:
        return value.stable
    if protocol.kind is Kind.THERMOMETER or protocol.text_of(sent) == protocol.request_once_stable:
        return True
    raise errors.Unsuitable(
        f"The balance sent {shown(received)}, which does not say whether it is stable. "
        'Choose an output format with a stability mark in its menu, or use mode = "request".',
        sent=sent,
        received=received,
    )


def error_for(
    protocol: Protocol, meaning: Meaning, sent: bytes, received: bytes
) -> InstrumentError:
    """The error for a frame that is not the one wanted."""
    if isinstance(meaning, Status) and meaning in _REFUSALS:
        error, what, remedy = _REFUSALS[meaning]
        message = f"The {protocol.kind} {what} (it sent {shown(received)}). {remedy}"
        operation = "test-instrument" if meaning is Status.DAMAGED_COMMAND else None
        return error(message, sent=sent, received=received, operation=operation)
    cause = likely_cause(protocol, received)
    return errors.Garbled(
        f"The {protocol.kind} sent {shown(received)}, which is no {protocol.name} reading. "
        + cause.advice,
        operation=cause.operation,
        sent=sent,
        received=received,
    )
