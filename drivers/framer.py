"""Bytes to lines, however they are split and whichever line end they have."""

import re

LONGEST_FRAME = 256
_LINE = re.compile(rb"[^\r\n]+(?:\r[\x11\x13]*\n|\r|\n)")


class Framer:
    def __init__(self, longest_bytes: int = LONGEST_FRAME) -> None:
        self._longest_bytes = longest_bytes
        self._pending = b""
        self._spoilt = False
        self._after_cr = False

    @property
    def unfinished(self) -> bytes:
        return self._pending

    @property
    def ends_at_cr(self) -> bool:
        """Whether the next frame ends in a CR that an LF may still follow."""
        return self._pending.endswith(b"\r") and _LINE.fullmatch(self._pending) is not None

    def feed(self, data: bytes) -> None:
        # A device server in Telnet mode sends a lone CR as CR NUL (RFC 854).
        fresh = data.removeprefix(b"\0") if self._after_cr else data
        self._after_cr = data.endswith(b"\r")
        self._pending = (self._pending + fresh.replace(b"\r\0", b"\r")).lstrip(b"\r\n")

    def pop(self) -> bytes | None:
        """The next whole frame with its line end, or None until more bytes come."""
        while self._pending and (line := _LINE.match(self._pending)):
            self._pending = self._pending[line.end() :].lstrip(b"\r\n")
            spoilt, self._spoilt = self._spoilt, False
            if not spoilt and line.end() <= self._longest_bytes:
                return line[0]
        if len(self._pending) > self._longest_bytes:
            self.spoil()
        return None

    def spoil(self) -> None:
        """Drop the line that is under way: its tail alone could pass for a smaller number."""
        self._pending = b"?"  # stands for the bytes dropped, so that the line still ends
        self._spoilt = True

    def clear(self) -> None:
        self._pending = b""
        self._spoilt = False
