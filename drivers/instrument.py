"""An open instrument, which gives fresh readings or errors."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from time import monotonic, sleep
from typing import Self

from drivers.errors import Garbled, NoReply, PortError, Unsuitable, WrongInstrument, shown
from drivers.exchange import Exchanges, Receipt
from drivers.identify import Interview
from drivers.link import Link, Tap
from drivers.protocols.base import Command
from drivers.reading import Identity, Kind, Reading, Source
from drivers.settings import InstrumentSettings

__all__ = ["Instrument", "Receipt", "open_instrument"]

_IDLE_S = 10.0  # long enough for someone to move the cable to another instrument
_QUIET_S = 0.25
_BACKLOG_S = 2.0
_LAYOUT_TRIES = 4


def open_instrument(settings: InstrumentSettings, *, tap: Tap | None = None) -> "Instrument":
    instrument = Instrument(settings, tap)
    try:
        instrument.get_in_step()
    except BaseException:
        instrument.close()
        raise
    return instrument


class Instrument:
    """For one thread at a time. After any error it recovers by itself on the next call."""

    def __init__(self, settings: InstrumentSettings, tap: Tap | None = None) -> None:
        self.settings = settings
        self.identity = Identity()
        self._protocol = settings.wire_protocol
        self.kind: Kind = self._protocol.kind
        self._tap = tap
        self._wire: Exchanges | None = None
        self._questions: list[Command] | None = None  # None until first asked
        self._in_step_until = -math.inf
        self._reply_owed = False
        self.streams = False  # though it is in request mode
        self._trusts_first_frame = False
        self._layouts: dict[bool, object] = {}  # of the last stable and the last unstable frame

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._wire and self._protocol.closing and self.settings.mode == "request":
            with suppress(PortError):
                self._wire.link.send(self._protocol.bytes_of(self._protocol.closing))
        self._hang_up()

    def read(self, *, by: float = math.inf) -> Reading:
        """One reading made after this call. `by`, on the monotonic clock, cuts the wait short.

        A meter's is its live value, which is never stable: `drivers.meter.measure` gives results.
        """
        with self.conversation() as wire:
            return self._confirmed_reading(wire, by)

    @property
    def source(self) -> Source:
        return Source.SIMULATED if self.identity.simulated else Source.SERIAL

    @contextmanager
    def conversation(self) -> Iterator[Exchanges]:
        """The line, in step. If the conversation fails, the next gets in step anew."""
        wire = self.get_in_step()
        self._in_step_until = -math.inf
        try:
            yield wire
        except NoReply:
            self._reply_owed = True
            raise
        except PortError:
            self._hang_up()
            raise
        self._in_step_until = monotonic() + _IDLE_S

    def get_in_step(self) -> Exchanges:
        """Open the port if need be, and see that no earlier reply is still on its way."""
        until, self._in_step_until = self._in_step_until, -math.inf
        if self._wire:
            try:
                self._wire.drop_backlog()
            except PortError:
                self._hang_up()  # lost while idle, and it may be back
        if self._wire and monotonic() < until:
            self._in_step_until = until
            return self._wire
        try:
            wire = self._wire or self._connect()
            self._layouts.clear()
            self._identify(wire.link)
            wire.drop_backlog()
        except PortError:
            self._hang_up()
            raise
        self._in_step_until = monotonic() + _IDLE_S
        return wire

    def _connect(self) -> Exchanges:
        settings, protocol = self.settings, self._protocol
        link = Link(settings.port or "", protocol, settings.reply_timeout_s, self._tap)
        link.prints_blocks = protocol.prints_blocks and settings.mode == "print-key"
        self._wire = Exchanges(link, protocol, settings.reply_timeout_s)
        if settings.mode != "request":
            link.drop_unfinished_line()  # the port may have opened in the middle of one
        elif protocol.opening:
            link.send(protocol.bytes_of(protocol.opening))
            sleep(protocol.opening_wait_s)
        return self._wire

    def _hang_up(self) -> None:
        """An adapter that is still held open when it comes back gets another name."""
        if self._wire:
            self._wire.link.close()
        self._wire = None

    def _identify(self, link: Link) -> None:
        settings = self.settings
        first_time = self._questions is None
        expected = settings.serial_number or self.identity.serial_number
        link.identified = False
        interview = self._interview(link)
        if expected and interview.identity.serial_number != expected:
            self._wait_for_silence(link)
            interview = self._interview(link)  # the answer may have been damaged
        if not interview.answered and settings.mode != "stream":
            self.streams = not self._wait_for_silence(link)
        elif self._protocol.request_stops_stream and settings.mode == "request":
            quiet_s = min(_QUIET_S, settings.reply_timeout_s)
            self.streams = not link.wait_for_silence(quiet_s, monotonic() + 2 * _QUIET_S)
        self._reply_owed = False

        told = interview.identity
        link.identified = bool(told.raw)
        self.identity = replace(told, simulated=told.simulated or settings.port_is_simulated)
        self._trusts_first_frame = first_time and self._protocol.fixed_width and bool(told.raw)
        if expected and told.serial_number != expected:
            found = f"is {told.serial_number}" if told.serial_number else "tells no serial number"
            raise WrongInstrument(
                f"The {self.kind} on {link.name} {found}, but {expected} is expected there. "
                "Check which instrument the cable goes to, and the serial number in its settings.",
                received=told.raw,
            )

    def _interview(self, link: Link) -> Interview:
        interview = Interview(link, self._protocol, self.settings.reply_timeout_s)
        if self.settings.mode == "request" and self._questions is None:
            interview.begin()
        elif self._questions:
            interview.repeat(self._questions)
        self._questions = interview.answered
        return interview

    def _wait_for_silence(self, link: Link) -> bool:
        """What still comes after a while is taken for a stream, and no longer for a backlog."""
        timeout_s = self.settings.reply_timeout_s
        late = self._reply_owed and self.settings.mode == "request"
        quiet_s = timeout_s if late else min(_QUIET_S, timeout_s)
        return link.wait_for_silence(quiet_s, monotonic() + min(_BACKLOG_S, timeout_s))

    def _confirmed_reading(self, wire: Exchanges, by: float) -> Reading:
        """A frame counts only if it is laid out like the one before it.

        That shows up a lost or a gained character where no width is fixed, and passes over the
        first frame after an error, which may be a late one.
        """
        mode = self.settings.mode
        asks = mode == "request" and not (self.streams and self._protocol.request_stops_stream)
        for _ in range(_LAYOUT_TRIES):
            decoded, sent, frame = wire.request(by) if asks else wire.listen(by)
            layout = (len(self._protocol.text_of(frame)), decoded.resolution)
            before = self._layouts.get(decoded.stable)
            self._layouts[decoded.stable] = layout
            trusted = mode == "print-key" or (before is None and self._trusts_first_frame)
            if trusted or layout == before:
                return Reading(*decoded, sent, frame, datetime.now(UTC), self.source)
            wire.drop_backlog()
        raise Garbled(
            f"The {self.kind}'s replies keep changing in length; the last was {shown(frame)}. "
            "Characters are being lost: try a lower baud rate, or a handshake.",
            sent=sent,
            received=frame,
        )

    def carry_out(self, name: str, command: Command | None) -> Receipt:
        """Send a zero or a tare."""
        if command is None:
            raise Unsuitable(
                f"The protocol {self._protocol.name} has no {name} command. "
                f"Use the {self.kind}'s own keys."
            )
        wire = self.get_in_step()
        self._in_step_until = -math.inf
        try:
            return wire.carry_out(command, self.settings.settling_timeout_s)
        except PortError:
            self._hang_up()
            raise
