"""Open an instrument, and take readings that are never stale."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from time import monotonic, sleep
from typing import Self

from drivers.errors import Garbled, NoReply, PortError, Unsuitable, WrongInstrument, quote_bytes
from drivers.exchange import CommandReceipt, Session
from drivers.identify import IdentityQuery
from drivers.link import Link, TrafficListener
from drivers.protocols.base import Command, Value
from drivers.reading import Identity, Kind, Reading, Source
from drivers.settings import InstrumentSettings

_IDLE_S = 10.0  # long enough for someone to move the cable to another instrument
_QUIET_S = 0.25
_BACKLOG_S = 2.0
_LAYOUT_ATTEMPTS = 4


def open_instrument(
    settings: InstrumentSettings, *, on_traffic: TrafficListener | None = None
) -> "Instrument":
    """Open and identify an instrument. `on_traffic` receives all bytes sent and received."""
    instrument = Instrument(settings, on_traffic)
    try:
        instrument.synchronise()
    except BaseException:
        instrument.close()
        raise
    return instrument


class Instrument:
    """A connection to an instrument, for use by one thread at a time.

    After any error, the next call reconnects and synchronises as necessary.
    """

    def __init__(
        self, settings: InstrumentSettings, on_traffic: TrafficListener | None = None
    ) -> None:
        self.settings = settings
        self.identity = Identity()
        self._protocol = settings.wire_protocol
        self.kind: Kind = self._protocol.kind
        self._on_traffic = on_traffic
        self._session: Session | None = None
        self._answered_queries: list[Command] | None = None  # None until the first query
        self._synchronised_until = -math.inf
        self._reply_pending = False
        self.streams = False  # it streams, although it is configured for request mode
        self._trusts_first_frame = False
        self._layouts: dict[bool, object] = {}  # of the last stable and the last unstable frame

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Send the protocol's closing command, if it has one, and close the port."""
        if self._session and self._protocol.closing_command and self.settings.mode == "request":
            with suppress(PortError):
                self._session.link.send(
                    self._protocol.encode_command(self._protocol.closing_command)
                )
        self._disconnect()

    def read(self, *, by: float = math.inf) -> Reading:
        """Return a reading taken after this call. `by` is a deadline on the monotonic clock.

        A density meter may return only its live value, which is never stable. Use
        `drivers.meter.measure` for a result.
        """
        with self.session() as session:
            return self._confirmed_reading(session, by)

    def further_value_frame(self, wait_s: float) -> bytes:
        """Return a frame with a value that directly follows a reading, or b"" if none does."""
        deadline, protocol = monotonic() + wait_s, self._protocol
        while self._session and (frame := self._session.link.next_frame(deadline)):
            if isinstance(protocol.parse(protocol.frame_text(frame)), Value):
                return frame
        if self._session and self._session.link.is_mid_line:  # a slow port is still sending
            return self._session.link.next_frame(monotonic() + _BACKLOG_S) or b""
        return b""

    @property
    def source(self) -> Source:
        """The source to record with this instrument's readings."""
        return Source.SIMULATED if self.identity.simulated else Source.SERIAL

    @contextmanager
    def session(self) -> Iterator[Session]:
        """Yield a synchronised session. If the block fails, the next use synchronises again."""
        session = self.synchronise()
        self._synchronised_until = -math.inf
        try:
            yield session
        except NoReply:
            self._reply_pending = True
            raise
        except PortError:
            self._disconnect()
            raise
        except Unsuitable:
            if self._protocol.opening_command:  # a restart may have cancelled that command
                self._disconnect()
            raise
        self._synchronised_until = monotonic() + _IDLE_S

    def synchronise(self, *, force: bool = False) -> Session:
        """Open the port if necessary, and make sure that no earlier reply can still arrive.

        The instrument is identified again after an idle period or an error, and with `force`.
        """
        until, self._synchronised_until = self._synchronised_until, -math.inf
        if self._session:
            try:
                self._session.discard_backlog()
            except PortError:
                self._disconnect()  # the connection was lost while idle, so try to reconnect
        if self._session and not force and monotonic() < until:
            self._synchronised_until = until
            return self._session
        try:
            session = self._session or self._connect()
            self._layouts.clear()
            self._identify(session.link)
            session.discard_backlog()
        except PortError:
            self._disconnect()
            raise
        self._synchronised_until = monotonic() + _IDLE_S
        return session

    def _connect(self) -> Session:
        settings, protocol = self.settings, self._protocol
        link = Link(settings.port or "", protocol, settings.reply_timeout_s, self._on_traffic)
        link.prints_blocks = protocol.prints_blocks and settings.mode == "print-key"
        self._session = Session(link, protocol, settings.reply_timeout_s)
        if settings.mode != "request":
            link.skip_current_line()  # the port may have opened in the middle of a line
        elif protocol.opening_command:
            link.send(protocol.encode_command(protocol.opening_command))
            sleep(protocol.opening_delay_s)
        return self._session

    def _disconnect(self) -> None:
        """Close the port. An adapter that is plugged in again while open gets a new name."""
        if self._session:
            self._session.link.close()
        self._session = None

    def _identify(self, link: Link) -> None:
        settings = self.settings
        first_time = self._answered_queries is None
        expected = settings.serial_number or self.identity.serial_number
        link.identified = False
        query = self._query_identity(link)
        if expected and query.identity.serial_number != expected:
            self._wait_for_silence(link)
            query = self._query_identity(link)  # the reply may have been damaged
        if not query.answered and settings.mode != "stream":
            self.streams = not self._wait_for_silence(link)
        elif self._protocol.request_stops_stream and settings.mode == "request":
            quiet_s = min(_QUIET_S, settings.reply_timeout_s)
            self.streams = not link.wait_for_silence(quiet_s, monotonic() + 2 * _QUIET_S)
        self._reply_pending = False

        reported = query.identity
        link.identified = bool(reported.raw)
        self.identity = replace(
            reported, simulated=reported.simulated or settings.port_is_simulated
        )
        self._trusts_first_frame = first_time and self._protocol.fixed_width and bool(reported.raw)
        if expected and reported.serial_number != expected:
            found = (
                f"The {self.kind} on {link.name} has the serial number {reported.serial_number}."
                if reported.serial_number
                else f"The {self.kind} on {link.name} does not report a serial number."
            )
            raise WrongInstrument(
                f"{found} The expected serial number is {expected}. Check which instrument the "
                "cable is connected to, and the serial number in the instrument's settings.",
                received=reported.raw,
            )

    def _query_identity(self, link: Link) -> IdentityQuery:
        query = IdentityQuery(link, self._protocol, self.settings.reply_timeout_s)
        if self.settings.mode == "request" and self._answered_queries is None:
            query.ask_all()
        elif self._answered_queries:
            query.repeat(self._answered_queries)
        self._answered_queries = query.answered
        return query

    def _wait_for_silence(self, link: Link) -> bool:
        """Discard any backlog. Return False if input continues, which means that it is a stream."""
        timeout_s = self.settings.reply_timeout_s
        late = self._reply_pending and self.settings.mode == "request"
        quiet_s = timeout_s if late else min(_QUIET_S, timeout_s)
        return link.wait_for_silence(quiet_s, monotonic() + min(_BACKLOG_S, timeout_s))

    def _confirmed_reading(self, session: Session, by: float) -> Reading:
        """Return a reading whose frame has the same layout as the previous frame.

        This detects a lost or added character in a protocol without fixed widths. It also skips the
        first frame after an error, which may be a late reply.
        """
        mode = self.settings.mode
        sends_request = mode == "request" and not (
            self.streams and self._protocol.request_stops_stream
        )
        for _ in range(_LAYOUT_ATTEMPTS):
            decoded, sent, frame = session.request(by) if sends_request else session.listen(by)
            layout = (len(self._protocol.frame_text(frame)), decoded.resolution)
            previous_layout = self._layouts.get(decoded.stable)
            self._layouts[decoded.stable] = layout
            trusted = mode == "print-key" or (previous_layout is None and self._trusts_first_frame)
            if trusted or layout == previous_layout:
                return Reading(*decoded, sent, frame, datetime.now(UTC), self.source)
            session.discard_backlog()
        raise Garbled(
            f"The {self.kind}'s replies keep changing in length, so characters are being lost. "
            f"The last reply was {quote_bytes(frame)}. Try a lower baud rate, or switch on the "
            "handshake (flow control) in the serial port settings.",
            sent=sent,
            received=frame,
        )

    def send_command(self, name: str, command: Command | None) -> CommandReceipt:
        """Send a zero or tare command. Raise Unsuitable if the protocol has no such command."""
        if command is None:
            raise Unsuitable(
                f"The protocol {self._protocol.name} has no {name} command. Use the {self.kind}'s "
                "keypad."
            )
        session = self.synchronise()
        self._synchronised_until = -math.inf
        try:
            return session.send_command(command, self.settings.settling_timeout_s)
        except PortError:
            self._disconnect()
            raise
