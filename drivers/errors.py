"""What can go wrong between a request and a reading."""

from collections.abc import Sequence

from drivers.reading import Reading

# Ends a message whose operation is "test-instrument".
SEARCH_ADVICE = "If this happens every time, search for the instrument's serial port settings."


class InstrumentError(Exception):
    """No reading. The message names the cause and the next thing to try.

    It carries the bytes of the failed exchange and any readings that came before it, so that
    the failed attempt can be kept.
    """

    def __init__(
        self,
        message: str,
        *,
        sent: bytes = b"",
        received: bytes = b"",
        operation: str | None = None,
    ) -> None:
        """`operation` names what the user should do next, such as "list-ports"."""
        super().__init__(message)
        self.operation = operation
        self.sent = sent
        self.received = received
        self.readings: Sequence[Reading] = ()


class PortError(InstrumentError):
    """The port cannot be used."""


class PortMissing(PortError):
    """There is no such port, or nothing listens there."""


class PortBusy(PortError):
    """Another program holds the port."""


class NoPermission(PortError):
    """This user may not open the port."""


class LineRefused(PortError):
    """The port is there and free, but its adapter does not take these line settings."""


class Unplugged(PortError):
    """The port went away while it was open."""


class Transient(InstrumentError):
    """One exchange failed, and the next may well succeed."""


class NoReply(Transient):
    """No whole reply came in time."""


class NoReading(NoReply):
    """It told its identity, and then met the request for a value with silence."""


class Garbled(Transient):
    """A line fits no layout of the protocol."""


class Busy(Transient):
    """The instrument has no value just now."""


class Adjusting(Busy):
    """The balance is adjusting itself, after which it may read differently."""


class Rejected(Transient):
    """The instrument did not understand the command, or will not carry it out."""


class OutOfRange(InstrumentError):
    """Overload or underload."""


class Faulty(InstrumentError):
    """The instrument reports a fault of its own or of its probe."""


class Unsuitable(InstrumentError):
    """The instrument works, but not in a way that gives what was asked for."""


class TooCoarse(Unsuitable):
    """The last digit is larger than the method allows."""


class Restarted(InstrumentError):
    """The balance was switched on again, and so has a new zero."""


class WrongInstrument(InstrumentError):
    """Another instrument is on the port than the one expected."""


class Unstable(InstrumentError):
    """The balance did not settle."""


class Drifting(InstrumentError):
    """The bath did not hold its temperature."""


def shown(data: bytes, limit: int = 80) -> str:
    """Bytes as they appear in a message: quoted, with escapes, and cut short."""
    return repr(data[:limit])[1:] + ("..." if len(data) > limit else "")
