"""Convert a parsed frame to a value in g, °C or g/mL, or to an error."""

from decimal import Decimal
from typing import NamedTuple

from drivers import errors
from drivers.errors import InstrumentError, quote_bytes
from drivers.likely_causes import likely_cause
from drivers.protocols.base import ParsedFrame, Protocol, Status, Value
from drivers.reading import Kind
from drivers.units import UNITS, convert_to_lab_unit

_STATUS_ERRORS: dict[Status, tuple[type[InstrumentError], str]] = {
    Status.POWER_ON: (
        errors.Restarted,
        "The {kind} has restarted, and may have set a new zero (it sent {frame}). "
        "Empty the pan, check that the reading is zero, and weigh again.",
    ),
    Status.BUSY: (errors.Busy, "The {kind} is busy (it sent {frame}). Wait, and try again."),
    Status.ALREADY_READ: (
        errors.Faulty,
        "The {kind} has no new measurement (it sent {frame}). Check that the probe's channel is "
        "switched on. If the {kind} measures slowly, increase its reply timeout in the settings.",
    ),
    Status.ADJUSTING: (
        errors.Adjusting,
        "The {kind} is adjusting itself (it sent {frame}). "
        "Wait until the adjustment ends, zero the {kind}, and try again.",
    ),
    Status.STANDBY: (
        errors.Faulty,
        "The {kind} is in standby (it sent {frame}). Switch the {kind} on at its keypad.",
    ),
    Status.NOT_SETTLED: (
        errors.Busy,
        "The {kind} did not settle (it sent {frame}). Close its doors, and try again.",
    ),
    Status.REJECTED: (
        errors.Rejected,
        "The {kind} rejected the command (it sent {frame}). Check that the protocol in its menu is "
        "the same as the protocol selected in pycnolab.",
    ),
    Status.DAMAGED_COMMAND: (
        errors.Rejected,
        "The {kind} received a damaged command (it sent {frame}). "
        "The parity or the baud rate may be wrong. " + errors.SEARCH_ADVICE,
    ),
    Status.OVERLOAD: (
        errors.OutOfRange,
        "The {kind} is overloaded (it sent {frame}). Remove the load from the pan.",
    ),
    Status.UNDERLOAD: (
        errors.OutOfRange,
        "The {kind} is underloaded (it sent {frame}). Check that the pan is in place.",
    ),
    Status.OUT_OF_RANGE: (
        errors.OutOfRange,
        "The {kind} is out of range (it sent {frame}). Check the probe.",
    ),
    Status.BELOW_MINIMUM: (
        errors.OutOfRange,
        "The load is below the {kind}'s minimum weight (it sent {frame}). Check the load.",
    ),
    Status.NO_PROBE: (
        errors.Faulty,
        "The {kind} has no valid probe (it sent {frame}). Check the probe and the channel.",
    ),
    Status.FAULT: (
        errors.Faulty,
        "The {kind} reports a fault, or is off (it sent {frame}). Check its display and manual.",
    ),
}


class DecodedValue(NamedTuple):
    """A frame's value and resolution in g, °C or g/mL, and whether the value is stable."""

    value: Decimal
    unit: str
    resolution: Decimal
    stable: bool


def decode(protocol: Protocol, parsed: ParsedFrame, sent: bytes, received: bytes) -> DecodedValue:
    """Convert a parsed frame to a value. Raise an InstrumentError if it has no usable value."""
    if not isinstance(parsed, Value):
        raise error_for(protocol, parsed, sent, received)
    kind = protocol.kind
    unit = parsed.unit or protocol.implied_unit
    if unit is None and parsed.stable is False:
        unit = kind.unit  # some balances blank the unit until stable; such a value never counts
    if unit is None or unit not in UNITS[kind]:
        problem = (
            f"The {kind} sent {quote_bytes(received)}, which is in the unsupported unit {unit}."
            if unit
            else f"The {kind} sent {quote_bytes(received)}, which has no unit."
        )
        raise errors.Unsuitable(
            f"{problem} Set the {kind} to send values in {kind.unit}, and to send the unit with "
            "each value.",
            sent=sent,
            received=received,
        )
    if parsed.channel and sent and not protocol.frame_text(sent).endswith(parsed.channel):
        raise errors.Garbled(
            f"The {kind} replied for a different channel: {quote_bytes(received)}. Try again.",
            sent=sent,
            received=received,
        )
    value, resolution = convert_to_lab_unit(parsed.number, unit)
    return DecodedValue(value, kind.unit, resolution, _is_stable(protocol, parsed, sent, received))


def _is_stable(protocol: Protocol, value: Value, sent: bytes, received: bytes) -> bool:
    if value.stable is not None:
        return value.stable
    if (
        protocol.kind is Kind.THERMOMETER
        or protocol.frame_text(sent) == protocol.request_once_stable
    ):
        return True
    raise errors.Unsuitable(
        f"The balance sent {quote_bytes(received)}, which does not show whether the value is "
        "stable. Select an output format with a stability mark in the balance's menu, or change "
        'the instrument\'s mode to "request" in pycnolab, so that pycnolab asks for each '
        "reading.",
        sent=sent,
        received=received,
    )


def error_for(
    protocol: Protocol, parsed: ParsedFrame, sent: bytes, received: bytes
) -> InstrumentError:
    """Return the error for a frame that is not the expected reply."""
    if isinstance(parsed, Status) and parsed in _STATUS_ERRORS:
        error, template = _STATUS_ERRORS[parsed]
        message = template.format(kind=protocol.kind, frame=quote_bytes(received))
        operation = "test-instrument" if parsed is Status.DAMAGED_COMMAND else None
        return error(message, sent=sent, received=received, operation=operation)
    cause = likely_cause(protocol, received)
    return errors.Garbled(
        f"The {protocol.kind} sent {quote_bytes(received)}, which is not a reading in the protocol "
        f"{protocol.name}. " + cause.advice,
        operation=cause.operation,
        sent=sent,
        received=received,
    )
