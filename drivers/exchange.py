"""One command and its reply, on a line that is in step."""

import math
import re
from dataclasses import dataclass
from time import monotonic

from drivers.decode import Decoded, decode, error_for
from drivers.errors import Garbled, NoReading, NoReply, shown
from drivers.link import Link
from drivers.protocols.base import Command, Meaning, Protocol, Status, Value, is_stamp
from drivers.symptoms import likely_cause

_AFTER_REFUSAL_S = 0.1
_UNACKNOWLEDGED_S = 0.25  # time for a balance that acknowledges nothing to object
_BETWEEN_LINES_S = 0.4
_LONGEST_BLOCK_S = 4.0


@dataclass(frozen=True)
class Receipt:
    """A zero or a tare. Some balances acknowledge neither, and then `received` is empty."""

    sent: bytes
    received: bytes


@dataclass(frozen=True)
class Exchanges:
    link: Link
    protocol: Protocol
    timeout_s: float

    def drop_backlog(self) -> None:
        """Whatever came before a request is no reply to it."""
        self.link.wait_for_turn()
        frames = self.link.drain(monotonic() + self.timeout_s)
        if frames is None:
            raise no_reply(self.link, self.protocol, b"", self.timeout_s)
        for frame in frames:
            if self.protocol.parse(self.protocol.text_of(frame)) is Status.POWER_ON:
                raise error_for(self.protocol, Status.POWER_ON, b"", frame)

    def listen(self, by: float) -> tuple[Decoded, bytes, bytes]:
        """The next value that comes unasked, with the bytes sent (none) and received."""
        self.link.heard = b""
        frame, meaning = self._one_of_its_block(*self._reply(b"", by), streamed=True)
        return decode(self.protocol, meaning, b"", frame), b"", frame

    def request(self, by: float) -> tuple[Decoded, bytes, bytes]:
        """The present value, with the bytes sent and received."""
        protocol = self.protocol
        sent, frame, meaning = self._ask(protocol.request or "", by)
        if protocol.request_once_stable and isinstance(meaning, Value) and meaning.stable is None:
            self.drop_backlog()
            sent, frame, meaning = self._ask(protocol.request_once_stable, by)
        frame, meaning = self._one_of_its_block(frame, meaning)
        decoded = decode(protocol, meaning, sent, frame)
        if decoded.value in protocol.idle_values:
            raise error_for(protocol, Status.NO_PROBE, sent, frame)
        if protocol.validity_request:
            self.drop_backlog()
            asked, answer, status = self._ask(protocol.validity_request, by)
            if status is not Status.VALID:
                raise error_for(protocol, status, asked, answer)
        return decoded, sent, frame

    def ask_once(self, request: str) -> tuple[bytes, bytes]:
        """The bytes of a request that is never repeated, and of whatever line answers it."""
        self.drop_backlog()
        sent = self.protocol.bytes_of(request)
        self.link.send(sent)
        return sent, self._reply(sent, math.inf)[0]

    def carry_out(self, command: Command, settling_s: float) -> Receipt:
        """Send a zero or a tare, and never a second time."""
        sent, received = self.protocol.bytes_of(command.text), b""
        self.link.send(sent)
        deadline = monotonic() + (settling_s if command.answer else _UNACKNOWLEDGED_S)
        while frame := self.link.next_frame(deadline):
            text = self.protocol.text_of(frame)
            meaning = self.protocol.parse(text)
            if command.answer and re.fullmatch(command.answer, text):
                return Receipt(sent, received + frame)
            if meaning is Status.ASIDE:
                received += frame
            elif isinstance(meaning, Status):
                raise error_for(self.protocol, meaning, sent, frame)
        if command.answer:
            raise no_reply(self.link, self.protocol, sent, settling_s)
        return Receipt(sent, received)

    def _ask(self, request: str, by: float) -> tuple[bytes, bytes, Meaning]:
        sent = self.protocol.bytes_of(request)
        self.link.send(sent)
        frame, meaning = self._reply(sent, by)
        if meaning is Status.REJECTED:  # some balances refuse every other request
            self.link.wait_for_silence(min(_AFTER_REFUSAL_S, self.timeout_s), monotonic())
            self.drop_backlog()
            self.link.send(sent)
            frame, meaning = self._reply(sent, by)
        return sent, frame, meaning

    def _one_of_its_block(
        self, frame: bytes, first: Meaning, *, streamed: bool = False
    ) -> tuple[bytes, Meaning]:
        """A printout may give one load on several lines. The net one counts, and only once."""
        if not isinstance(first, Value):
            return frame, first
        self.link.prints_blocks |= bool(first.label)
        found, over_at = (frame, first), monotonic() + _LONGEST_BLOCK_S
        while self.link.prints_blocks:
            line = self.link.next_frame(min(monotonic() + _BETWEEN_LINES_S, over_at))
            if line is None and self.link.is_mid_line and monotonic() < over_at:
                continue
            if line is None:
                break
            meaning = self.protocol.parse(self.protocol.text_of(line))
            if isinstance(meaning, Value) and streamed and meaning.label == first.label:
                break  # the next block has begun
            if isinstance(meaning, Value) and found[1].label == "gross" != meaning.label:
                found, self.link.prints_net = (line, meaning), True
        if found[1].label == "gross" and self.link.prints_net:
            raise Garbled(f"The balance sent {shown(frame)} with no net after it. Try again.")
        return found

    def _reply(self, sent: bytes, by: float) -> tuple[bytes, Meaning]:
        """The first frame that is neither an echo nor an aside."""
        started = monotonic()
        deadline = min(started + self.timeout_s, by)
        while frame := self.link.next_frame(deadline):
            text = self.protocol.text_of(frame)
            meaning = self.protocol.parse(text)
            may_be_stamp = meaning is None and self.protocol.prints_stamps
            if meaning is Status.ASIDE or (may_be_stamp and is_stamp(text)):
                continue
            if meaning is not None or text.strip() not in ("", self.protocol.text_of(sent)):
                return frame, meaning
        raise no_reply(self.link, self.protocol, sent, max(0.0, deadline - started))


def no_reply(link: Link, protocol: Protocol, sent: bytes, waited_s: float) -> NoReply:
    what = f"did not answer {shown(sent)}" if sent else "sent no reading"
    instead = f"; it sent {shown(link.heard)}" if link.heard else ""
    cause = likely_cause(protocol, link.heard, identified=link.identified)
    return (NoReading if link.identified and not link.heard else NoReply)(
        f"The {protocol.kind} on {link.name} {what} within {round(waited_s, 2):g} s{instead}. "
        + cause.advice,
        operation=cause.operation,
        sent=sent,
        received=link.heard,
    )
