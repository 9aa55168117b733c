"""Stored bytes to the value that they gave, with no port."""

from drivers.decode import Decoded, decode
from drivers.errors import Unsuitable
from drivers.meter_result import Result, parse_result
from drivers.protocols import protocol_named
from drivers.reading import Kind


def decode_again(
    protocol_name: str, profile_text: str | None, sent: bytes, received: bytes
) -> Decoded:
    if profile_text is None:
        protocol = protocol_named(protocol_name)
    else:
        from drivers.profile import protocol_from_profile

        try:
            protocol = protocol_from_profile(protocol_name, profile_text)
        except ValueError as error:
            raise Unsuitable(str(error), sent=sent, received=received) from error
    if protocol.kind is Kind.METER and b"getdata" in sent:
        result = result_again(sent, received)
        return Decoded(result.density_g_ml, protocol.kind.unit, result.resolution_g_ml, True)
    return decode(protocol, protocol.parse(protocol.text_of(received)), sent, received)


def result_again(sent: bytes, received: bytes) -> Result:
    """A meter's result, which also has a temperature."""
    return parse_result(sent, received)
