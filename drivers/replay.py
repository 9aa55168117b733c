"""Decode stored frames again, without a port, so that stored values can be verified."""

from drivers.decode import DecodedValue, decode
from drivers.errors import Unsuitable
from drivers.meter_result import MeterResult, parse_result
from drivers.protocols import protocol_named
from drivers.reading import Kind


def decode_stored_frame(
    protocol_name: str, profile_text: str | None, sent: bytes, received: bytes
) -> DecodedValue:
    """Return the value of a stored frame, using a built-in protocol or a stored profile."""
    if profile_text is None:
        protocol = protocol_named(protocol_name)
    else:
        from drivers.profile import protocol_from_profile

        try:
            protocol = protocol_from_profile(protocol_name, profile_text)
        except ValueError as error:
            raise Unsuitable(str(error), sent=sent, received=received) from error
    if protocol.kind is Kind.METER and b"getdata" in sent:
        result = parse_stored_result(sent, received)
        return DecodedValue(result.density_g_ml, protocol.kind.unit, result.resolution_g_ml, True)
    return decode(protocol, protocol.parse(protocol.frame_text(received)), sent, received)


def parse_stored_result(sent: bytes, received: bytes) -> MeterResult:
    """Return a density meter's stored result, which includes the cell temperature."""
    return parse_result(sent, received)
