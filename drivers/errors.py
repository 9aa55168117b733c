"""The errors that can occur between a request and a reading."""

from collections.abc import Sequence

from drivers.reading import Reading

# Ends a message whose operation is "test-instrument".
SEARCH_ADVICE = (
    "If this happens every time, let pycnolab search for the instrument's serial port settings."
)


class InstrumentError(Exception):
    """No reading was obtained. The message names the cause and the remedy.

    The error carries the bytes of the failed exchange and any earlier readings, so that the failed
    attempt can be stored.
    """

    def __init__(
        self,
        message: str,
        *,
        sent: bytes = b"",
        received: bytes = b"",
        operation: str | None = None,
    ) -> None:
        """Create the error. `operation` names a suggested operation, such as "list-ports"."""
        super().__init__(message)
        self.operation = operation
        self.sent = sent
        self.received = received
        self.readings: Sequence[Reading] = ()


class PortError(InstrumentError):
    """The port cannot be used."""


class PortMissing(PortError):
    """The port does not exist, or no server listens at its address."""


class PortBusy(PortError):
    """Another program is using the port."""


class NoPermission(PortError):
    """This user may not open the port."""


class PortSettingsRejected(PortError):
    """The port exists and is free, but its adapter rejects these serial port settings."""


class Unplugged(PortError):
    """The connection was lost while the port was open."""


class TransientError(InstrumentError):
    """One exchange failed, but the next exchange may succeed."""


class NoReply(TransientError):
    """No complete reply arrived in time."""


class NoReading(NoReply):
    """The instrument sent its identity, but did not reply to the request for a value."""


class Garbled(TransientError):
    """A reply matches none of the protocol's layouts."""


class Busy(TransientError):
    """The instrument temporarily has no value to send."""


class Adjusting(Busy):
    """The balance is adjusting itself, after which it may read differently."""


class Rejected(TransientError):
    """The instrument did not understand the command, or will not execute it."""


class OutOfRange(InstrumentError):
    """The value is outside the measuring range, as with an overload or an underload."""


class Faulty(InstrumentError):
    """The instrument reports a fault in itself or in its probe."""


class Unsuitable(InstrumentError):
    """The instrument works, but its kind or its settings do not suit the request."""


class TooCoarse(Unsuitable):
    """The instrument's resolution is coarser than the method allows."""


class Restarted(InstrumentError):
    """The balance restarted, so its zero may have changed."""


class WrongInstrument(InstrumentError):
    """The instrument on the port does not have the expected serial number."""


class Unstable(InstrumentError):
    """The balance did not settle."""


class Drifting(InstrumentError):
    """The bath temperature was not stable."""


def quote_bytes(data: bytes, limit: int = 80) -> str:
    """Format bytes for a message: quoted, escaped, and truncated to `limit` bytes."""
    return repr(data[:limit])[1:] + ("..." if len(data) > limit else "")
