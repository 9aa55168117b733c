"""Open a spreadsheet's bytes from a file, a pipe or an upload."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

from daq.messages import Message, sentences
from daq.spreadsheets import limits
from daq.spreadsheets.problems import USE_TEMPLATE, SheetError

Opener = Callable[[], BinaryIO]  # each call starts at the first byte


@dataclass(frozen=True)
class Upload:
    """A file that is already in memory."""

    name: str
    content: bytes

    @classmethod
    def from_path(cls, path: Path) -> "Upload":
        """Read a file into memory."""
        with make_opener(path)() as file:
            return cls(path.name, file.read())


def make_opener(source: Path | Upload) -> Opener:
    """Return a function that opens the source. Reject an empty, oversized or unreadable file."""
    if isinstance(source, Upload):
        _check_size(source.name, len(source.content))
        return partial(io.BytesIO, source.content)
    try:
        with source.open("rb") as file:
            if not file.seekable():  # a pipe can be read only once
                return make_opener(Upload(source.name, file.read(limits.FILE_BYTES + 1)))
            _check_size(source.name, file.seek(0, io.SEEK_END))
    except OSError as error:
        raise SheetError(
            str(source),
            Message(
                "The file cannot be read ({cause}). Check the file name and the folder.",
                cause=error.strerror,
            ),
        ) from None
    return lambda: source.open("rb")


def _check_size(name: str, size_bytes: int) -> None:
    if size_bytes == 0:
        raise SheetError(name, sentences("The file is empty.", USE_TEMPLATE))
    if size_bytes > limits.FILE_BYTES:
        raise SheetError(
            name,
            Message(
                "The file is over {limit_mb} MB, which is the limit. Split it into smaller files.",
                limit_mb=limits.FILE_BYTES // limits.MEGABYTE,
            ),
        )
