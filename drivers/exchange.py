"""Send one command and receive its reply, on a connection that is synchronised."""

import math
import re
from dataclasses import dataclass
from time import monotonic

from drivers.decode import DecodedValue, decode, error_for
from drivers.errors import Garbled, NoReading, NoReply, quote_bytes
from drivers.likely_causes import likely_cause
from drivers.link import Link
from drivers.protocols.base import Command, ParsedFrame, Protocol, Status, Value, is_metadata_line

_AFTER_REJECTION_S = 0.1
_UNACKNOWLEDGED_S = 0.25  # the wait for an error reply to a command that has no acknowledgement
_BETWEEN_LINES_S = 0.4
_MAX_BLOCK_S = 4.0


@dataclass(frozen=True)
class CommandReceipt:
    """The bytes of a zero or tare command. `received` is empty if it was not acknowledged."""

    sent: bytes
    received: bytes


@dataclass(frozen=True)
class Session:
    """The request and reply operations of one protocol on one open port."""

    link: Link
    protocol: Protocol
    timeout_s: float

    def discard_backlog(self) -> None:
        """Discard earlier input, which cannot be a reply to the next request. Report a restart."""
        self.link.wait_for_gap()
        frames = self.link.drain(monotonic() + self.timeout_s)
        if frames is None:
            raise no_reply_error(self.link, self.protocol, b"", self.timeout_s)
        for frame in frames:
            if self.protocol.parse(self.protocol.frame_text(frame)) is Status.POWER_ON:
                raise error_for(self.protocol, Status.POWER_ON, b"", frame)

    def listen(self, by: float) -> tuple[DecodedValue, bytes, bytes]:
        """Return the next unrequested value, the bytes sent (none) and the bytes received."""
        self.link.recent_bytes = b""
        frame, parsed = self._select_block_value(*self._next_reply(b"", by), streamed=True)
        return decode(self.protocol, parsed, b"", frame), b"", frame

    def request(self, by: float) -> tuple[DecodedValue, bytes, bytes]:
        """Request the current value. Return the value, the bytes sent and the bytes received."""
        protocol = self.protocol
        sent, frame, parsed = self._ask(protocol.request or "", by)
        new_value_by = min(monotonic() + self.timeout_s, by)
        while parsed is Status.ALREADY_READ and monotonic() < new_value_by:
            sent, frame, parsed = self._ask(protocol.request or "", by)
        if protocol.request_once_stable and isinstance(parsed, Value) and parsed.stable is None:
            self.discard_backlog()
            sent, frame, parsed = self._ask(protocol.request_once_stable, by)
        frame, parsed = self._select_block_value(frame, parsed)
        decoded = decode(protocol, parsed, sent, frame)
        if decoded.value in protocol.disabled_input_values:
            raise error_for(protocol, Status.NO_PROBE, sent, frame)
        if protocol.validity_request:
            self.discard_backlog()
            status_request, status_frame, status = self._ask(protocol.validity_request, by)
            if status is not Status.VALID:
                raise error_for(protocol, status, status_request, status_frame)
        return decoded, sent, frame

    def ask_once(self, request: str) -> tuple[bytes, bytes]:
        """Send a request without retrying. Return the bytes sent and the reply frame."""
        self.discard_backlog()
        sent = self.protocol.encode_command(request)
        self.link.send(sent)
        return sent, self._next_reply(sent, math.inf)[0]

    def send_command(self, command: Command, settling_s: float) -> CommandReceipt:
        """Send a zero or tare command exactly once, and wait for any acknowledgement."""
        sent, received = self.protocol.encode_command(command.text), b""
        self.link.send(sent)
        deadline = monotonic() + (settling_s if command.reply_pattern else _UNACKNOWLEDGED_S)
        while frame := self.link.next_frame(deadline):
            text = self.protocol.frame_text(frame)
            parsed = self.protocol.parse(text)
            if command.reply_pattern and re.fullmatch(command.reply_pattern, text):
                return CommandReceipt(sent, received + frame)
            if parsed is Status.IGNORED:
                received += frame
            elif isinstance(parsed, Status):
                raise error_for(self.protocol, parsed, sent, frame)
        if command.reply_pattern:
            raise no_reply_error(self.link, self.protocol, sent, settling_s)
        return CommandReceipt(sent, received)

    def _ask(self, request: str, by: float) -> tuple[bytes, bytes, ParsedFrame]:
        sent = self.protocol.encode_command(request)
        self.link.send(sent)
        frame, parsed = self._next_reply(sent, by)
        if parsed is Status.REJECTED:  # some balances reject every second request
            self.link.wait_for_silence(min(_AFTER_REJECTION_S, self.timeout_s), monotonic())
            self.discard_backlog()
            self.link.send(sent)
            frame, parsed = self._next_reply(sent, by)
        return sent, frame, parsed

    def _select_block_value(
        self, frame: bytes, first: ParsedFrame, *, streamed: bool = False
    ) -> tuple[bytes, ParsedFrame]:
        """Read a printout that shows one load on several lines, and return only its net value."""
        if not isinstance(first, Value):
            return frame, first
        self.link.prints_blocks |= bool(first.label)
        selected, deadline = (frame, first), monotonic() + _MAX_BLOCK_S
        while self.link.prints_blocks:
            line = self.link.next_frame(min(monotonic() + _BETWEEN_LINES_S, deadline))
            if line is None and self.link.is_mid_line and monotonic() < deadline:
                continue
            if line is None:
                break
            parsed = self.protocol.parse(self.protocol.frame_text(line))
            if isinstance(parsed, Value) and streamed and parsed.label == first.label:
                break  # the next block has begun
            if isinstance(parsed, Value) and selected[1].label == "gross" != parsed.label:
                selected, self.link.prints_net = (line, parsed), True
        if selected[1].label == "gross" and self.link.prints_net:
            raise Garbled(
                f"The balance sent the gross value {quote_bytes(frame)} without a net value (the "
                "value after the tare is subtracted). Try again."
            )
        return selected

    def _next_reply(self, sent: bytes, by: float) -> tuple[bytes, ParsedFrame]:
        """Return the next frame that is not an echo, a blank line, metadata or an ignored line."""
        started = monotonic()
        deadline = min(started + self.timeout_s, by)
        while frame := self.link.next_frame(deadline):
            text = self.protocol.frame_text(frame)
            parsed = self.protocol.parse(text)
            may_be_metadata = parsed is None and self.protocol.prints_metadata
            if parsed is Status.IGNORED or (may_be_metadata and is_metadata_line(text)):
                continue
            if parsed is not None or text.strip() not in ("", self.protocol.frame_text(sent)):
                return frame, parsed
        raise no_reply_error(self.link, self.protocol, sent, max(0.0, deadline - started))


def no_reply_error(link: Link, protocol: Protocol, sent: bytes, waited_s: float) -> NoReply:
    """Return the error for a timeout, with any bytes received and the likely cause."""
    kind, seconds = protocol.kind, f"{round(waited_s, 2):g}"
    problem = (
        f"The {kind} on {link.name} did not answer {quote_bytes(sent)} within {seconds} s."
        if sent
        else f"The {kind} on {link.name} sent no reading within {seconds} s."
    )
    if link.recent_bytes:
        problem += f" The bytes received were {quote_bytes(link.recent_bytes)}."
    cause = likely_cause(protocol, link.recent_bytes, identified=link.identified)
    return (NoReading if link.identified and not link.recent_bytes else NoReply)(
        f"{problem} {cause.advice}",
        operation=cause.operation,
        sent=sent,
        received=link.recent_bytes,
    )
