"""Stored bytes to the value that they gave, with no port."""

from drivers.decode import Decoded, decode
from drivers.errors import Unsuitable
from drivers.protocols import protocol_named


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
    return decode(protocol, protocol.parse(protocol.text_of(received)), sent, received)
