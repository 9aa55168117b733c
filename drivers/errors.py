"""What can go wrong between a request and a reading."""

from collections.abc import Sequence

from drivers.reading import Reading


class InstrumentError(Exception):
    """No reading. The message names the cause and the next thing to try.

    It carries the bytes of the failed exchange and any readings that came before it, so that
    the failed attempt can be kept.
    """

    def __init__(self, message: str, *, sent: bytes = b"", received: bytes = b"") -> None:
        super().__init__(message)
        self.sent = sent
        self.received = received
        self.readings: Sequence[Reading] = ()
