"""Split a byte stream into lines or records, whatever the chunk boundaries and line endings."""

import re

MAX_FRAME_BYTES = 256
_LINE = re.compile(rb"[^\r\n]+(?:\r[\x11\x13]*\n|\r|\n)")


class Framer:
    """A bounded buffer that returns complete lines. A line over `max_bytes` is discarded."""

    def __init__(self, max_bytes: int = MAX_FRAME_BYTES) -> None:
        self._max_bytes = max_bytes
        self._pending = b""
        self._is_discarding = False
        self._after_cr = False

    @property
    def unfinished(self) -> bytes:
        """The buffered bytes that have not been returned as a frame."""
        return self._pending

    @property
    def ends_at_cr(self) -> bool:
        """Whether the next frame ends in a CR that an LF may still follow."""
        return self._pending.endswith(b"\r") and _LINE.fullmatch(self._pending) is not None

    def feed(self, data: bytes) -> None:
        """Add received bytes to the buffer."""
        # A device server in Telnet mode sends a lone CR as CR NUL (RFC 854).
        fresh = data.removeprefix(b"\0") if self._after_cr else data
        self._after_cr = data.endswith(b"\r")
        self._pending = (self._pending + fresh.replace(b"\r\0", b"\r")).lstrip(b"\r\n")

    def pop(self) -> bytes | None:
        """Return the next complete frame with its line ending, or None if there is none yet."""
        while self._pending and (line := _LINE.match(self._pending)):
            self._pending = self._pending[line.end() :].lstrip(b"\r\n")
            is_discarded, self._is_discarding = self._is_discarding, False
            if not is_discarded and line.end() <= self._max_bytes:
                return line[0]
        if len(self._pending) > self._max_bytes:
            self.discard_line()
        return None

    def discard_line(self) -> None:
        """Discard the current line up to its end. Its tail alone could parse as a wrong number."""
        self._pending = b"?"  # a placeholder, so that the line's ending is still matched
        self._is_discarding = True

    def clear(self) -> None:
        """Empty the buffer, and treat the next byte as the start of a line."""
        self._pending = b""
        self._is_discarding = False


class RecordFramer(Framer):
    """Returns records that have a start mark and an end mark, such as STX and EOT.

    A record may contain line endings. Bytes outside a complete record are discarded.
    """

    def __init__(self, start: bytes, end: bytes, max_bytes: int = MAX_FRAME_BYTES) -> None:
        super().__init__(max_bytes)
        self._start, self._end = start, end

    @property
    def ends_at_cr(self) -> bool:
        """False, because a line ending does not end a record."""
        return False

    def feed(self, data: bytes) -> None:
        """Add received bytes to the buffer."""
        self._pending += data

    def pop(self) -> bytes | None:
        """Return the next complete record with its marks, or None if there is none yet."""
        while self._end in self._pending:
            before_end, _, self._pending = self._pending.partition(self._end)
            record = self._from_last_start(before_end + self._end)
            if record:
                return record
        self._pending = self._from_last_start(self._pending)
        return None

    def _from_last_start(self, data: bytes) -> bytes:
        """Drop everything before the last start mark, such as a record whose end was lost."""
        _, start, rest = data.rpartition(self._start)
        return start + rest if start and len(rest) < self._max_bytes else b""

    def discard_line(self) -> None:
        """Discard the current record. Its tail has no start mark, and so is never returned."""
        self.clear()
