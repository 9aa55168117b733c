"""Decode stored frames again, without a port, so that stored values can be verified."""

from drivers.decode import DecodedValue, decode
from drivers.errors import Unsuitable
from drivers.meter_result import MeterResult, parse_record, parse_result
from drivers.protocols import protocol_named
from drivers.protocols.base import Protocol
from drivers.reading import Kind


def decode_stored_frame(
    protocol_name: str, profile_text: str | None, sent: bytes, received: bytes
) -> DecodedValue:
    """Return the value of a stored frame, using a built-in protocol or a stored profile."""
    if profile_text is None:
        protocol = protocol_named(protocol_name)
    else:
        protocol = _stored_profile(protocol_name, profile_text, sent, received)
    if protocol.sends_results or (protocol.kind is Kind.METER and b"getdata" in sent):
        result = parse_stored_result(sent, received, profile_text)
        return DecodedValue(result.density_g_ml, protocol.kind.unit, result.resolution_g_ml, True)
    return decode(protocol, protocol.parse(protocol.frame_text(received)), sent, received)


def parse_stored_result(
    sent: bytes, received: bytes, profile_text: str | None = None
) -> MeterResult:
    """Return a density meter's stored result, which includes the cell temperature."""
    if profile_text is None:
        return parse_result(sent, received)
    return parse_record(
        _stored_profile("of the meter", profile_text, sent, received), sent, received
    )


def _stored_profile(name: str, text: str, sent: bytes, received: bytes) -> Protocol:
    from drivers.profile import protocol_from_profile

    try:
        return protocol_from_profile(name, text)
    except ValueError as error:
        raise Unsuitable(str(error), sent=sent, received=received) from error
