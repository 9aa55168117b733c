"""An open instrument, which gives fresh readings or errors."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from time import monotonic, sleep
from typing import Self

from drivers.decode import decode, error_for
from drivers.errors import Garbled, PortError, Unsuitable, WrongInstrument, shown
from drivers.identify import Interview, no_reply
from drivers.link import Link, Tap
from drivers.protocols.base import Command, Meaning, Status, Value
from drivers.reading import Identity, Kind, Reading, Source
from drivers.settings import InstrumentSettings

_IDLE_S = 10.0  # long enough for someone to move the cable to another instrument
_QUIET_S = 0.25
_LAYOUT_TRIES = 4


@dataclass(frozen=True)
class Receipt:
    """A zero or a tare. Some balances acknowledge neither, and then `received` is empty."""

    sent: bytes
    received: bytes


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
        self._link: Link | None = None
        self._questions: list[Command] | None = None  # None until first opened
        self._in_step_until = -math.inf
        self._trusts_one_frame = False
        self._layouts: dict[bool, object] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._link and self._protocol.closing and self.settings.mode == "request":
            with suppress(PortError):
                self._link.send(self._bytes_of(self._protocol.closing))
        self._hang_up()

    def read(self, *, by: float = math.inf) -> Reading:
        """One reading made after this call. `by`, on the monotonic clock, cuts the wait short."""
        try:
            link = self.get_in_step()
            self._in_step_until = -math.inf
            reading = self._confirmed_reading(link, by)
        except PortError:
            self._hang_up()  # or the adapter would come back under another name
            raise
        self._in_step_until = monotonic() + _IDLE_S
        return reading

    def zero(self) -> Receipt:
        return self._carry_out("zero", self._protocol.zero)

    def tare(self) -> Receipt:
        return self._carry_out("tare", self._protocol.tare)

    def get_in_step(self) -> Link:
        """Open the port if need be, and see that no earlier reply is still on its way."""
        if self._link:
            try:
                self._drop_backlog(self._link)
            except PortError:
                self._hang_up()  # lost while idle, and it may be back
        if self._link and monotonic() < self._in_step_until:
            return self._link
        link = self._link or self._connect()
        self._layouts.clear()
        if self.settings.mode == "request":
            self._identify(link)
        else:
            self.identity = Identity(simulated=self.settings.port_is_simulated)
        self._in_step_until = monotonic() + _IDLE_S
        self._drop_backlog(link)
        return link

    def _connect(self) -> Link:
        settings, protocol = self.settings, self._protocol
        link = self._link = Link(
            settings.port or "", settings.line, protocol, settings.reply_timeout_s, self._tap
        )
        if settings.mode == "stream":
            link.drop_unfinished_line()
        elif settings.mode == "print-key":
            link.wait_for_silence(_QUIET_S, monotonic() + _QUIET_S)
        elif protocol.opening:
            link.send(self._bytes_of(protocol.opening))
            sleep(protocol.opening_wait_s)
        return link

    def _hang_up(self) -> None:
        if self._link:
            self._link.close()
        self._link = None

    def _identify(self, link: Link) -> None:
        timeout_s = self.settings.reply_timeout_s
        first_time = self._questions is None
        interview = Interview(link, self._protocol, timeout_s)
        if self._questions is None:
            interview.begin()
        elif self._questions:
            link.start_new_line()
            interview.repeat(self._questions)
        if not interview.answered:
            link.wait_for_silence(min(_QUIET_S, timeout_s), monotonic() + min(1.0, timeout_s))
        self._questions = interview.answered
        before, now = self.identity, interview.identity
        self._trusts_one_frame = first_time and self._protocol.fixed_width and bool(now.raw)
        self.identity = replace(now, simulated=now.simulated or self.settings.port_is_simulated)
        expected = self.settings.serial_number or before.serial_number
        if expected and now.serial_number != expected:
            found = f"is {now.serial_number}" if now.serial_number else "tells no serial number"
            raise WrongInstrument(
                f"The {self.kind} on {link.name} {found}, but {expected} is expected there. "
                "Check which instrument the cable goes to, and serial_number in lab.toml.",
                received=now.raw,
            )

    def _drop_backlog(self, link: Link) -> None:
        link.wait_for_turn()
        frames = link.drain(monotonic() + self.settings.reply_timeout_s)
        if frames is None:
            self._in_step_until = -math.inf
            raise no_reply(link, self._protocol, b"", self.settings.reply_timeout_s)
        for frame in frames:
            if self._protocol.parse(self._protocol.text_of(frame)) is Status.POWER_ON:
                self._in_step_until = -math.inf
                raise error_for(self._protocol, Status.POWER_ON, b"", frame)

    def _confirmed_reading(self, link: Link, by: float) -> Reading:
        """Where one frame may be late or damaged unnoticed, two in a row must be laid out alike."""
        reading = self._reading(link, by)
        if self._trusts_one_frame or self.settings.mode == "print-key":
            return reading
        for _ in range(_LAYOUT_TRIES):
            layout = (len(self._protocol.text_of(reading.received)), reading.resolution)
            if self._layouts.get(reading.stable) == layout:
                return reading
            self._layouts[reading.stable] = layout
            self._drop_backlog(link)
            reading = self._reading(link, by)
        raise Garbled(
            f"The {self.kind}'s replies keep changing in length; the last was "
            f"{shown(reading.received)}. Characters are being lost: check the cable.",
            sent=reading.sent,
            received=reading.received,
        )

    def _reading(self, link: Link, by: float) -> Reading:
        protocol = self._protocol
        asks = self.settings.mode == "request"
        sent, frame, meaning = self._exchange(link, protocol.request if asks else None, by)
        unmarked = isinstance(meaning, Value) and meaning.stable is None
        if asks and unmarked and protocol.request_once_stable:
            self._drop_backlog(link)
            sent, frame, meaning = self._exchange(link, protocol.request_once_stable, by)
        decoded = decode(protocol, meaning, sent, frame)
        taken_at = datetime.now(UTC)
        if protocol.validity_request:
            self._drop_backlog(link)
            asked, answer, status = self._exchange(link, protocol.validity_request, by)
            if status is not Status.VALID:
                raise error_for(
                    protocol, status if isinstance(status, Status) else None, asked, answer
                )
        source = Source.SIMULATED if self.identity.simulated else Source.SERIAL
        return Reading(*decoded, sent, frame, taken_at, source)

    def _exchange(self, link: Link, request: str | None, by: float) -> tuple[bytes, bytes, Meaning]:
        """Send the request, if any, and give the first frame that is no echo and no aside."""
        sent = self._bytes_of(request) if request else b""
        if sent:
            link.send(sent)
        else:
            link.heard = b""
        started = monotonic()
        deadline = min(started + self.settings.reply_timeout_s, by)
        while frame := link.next_frame(deadline):
            text = self._protocol.text_of(frame)
            meaning = self._protocol.parse(text)
            if isinstance(meaning, Value) or not self._is_chatter(text, meaning, sent):
                return sent, frame, meaning
        raise no_reply(link, self._protocol, sent, max(0.0, deadline - started))

    def _is_chatter(self, text: str, meaning: Meaning, sent: bytes) -> bool:
        return meaning is Status.ASIDE or text.strip() in ("", self._protocol.text_of(sent))

    def _carry_out(self, name: str, command: Command | None) -> Receipt:
        if command is None:
            raise Unsuitable(
                f"The protocol {self._protocol.name} has no {name} command. "
                f"Use the {self.kind}'s own keys."
            )
        try:
            link = self.get_in_step()
            self._in_step_until = -math.inf
            return self._await_receipt(link, command)
        except PortError:
            self._hang_up()
            raise

    def _await_receipt(self, link: Link, command: Command) -> Receipt:
        sent, received = self._bytes_of(command.text), b""
        link.send(sent)
        wait_s = self.settings.settling_timeout_s if command.answer else _QUIET_S
        deadline = monotonic() + wait_s
        while frame := link.next_frame(deadline):
            text = self._protocol.text_of(frame)
            meaning = self._protocol.parse(text)
            if command.answer and re.fullmatch(command.answer, text):
                return Receipt(sent, received + frame)
            if meaning is Status.ASIDE:
                received += frame
            elif isinstance(meaning, Status):
                raise error_for(self._protocol, meaning, sent, frame)
        if command.answer:
            raise no_reply(link, self._protocol, sent, wait_s)
        return Receipt(sent, received)

    def _bytes_of(self, command: str) -> bytes:
        return (command + self._protocol.line_end).encode("latin-1")
