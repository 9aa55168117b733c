"""Where a sheet's bytes come from: a file, a pipe or an upload."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

from daq.messages import sentences
from daq.spreadsheets import limits
from daq.spreadsheets.problems import USE_TEMPLATE, SheetError

Opener = Callable[[], BinaryIO]  # from the first byte, each time it is called


@dataclass(frozen=True)
class Upload:
    """A file that is already in memory."""

    name: str
    content: bytes

    @classmethod
    def of(cls, path: Path) -> "Upload":
        with opener_of(path)() as file:
            return cls(path.name, file.read())


def opener_of(source: Path | Upload) -> Opener:
    if isinstance(source, Upload):
        _check_size(source.name, len(source.content))
        return partial(io.BytesIO, source.content)
    try:
        with source.open("rb") as file:
            if not file.seekable():  # a pipe can be read only once
                return opener_of(Upload(source.name, file.read(limits.FILE_BYTES + 1)))
            _check_size(source.name, file.seek(0, io.SEEK_END))
    except OSError as error:
        raise SheetError(
            str(source), f"it cannot be read ({error.strerror}). Check its name and folder."
        ) from None
    return lambda: source.open("rb")


def _check_size(name: str, size_bytes: int) -> None:
    if size_bytes == 0:
        raise SheetError(name, sentences("it is empty.", USE_TEMPLATE))
    if size_bytes > limits.FILE_BYTES:
        raise SheetError(name, f"it is over {limits.FILE_BYTES // limits.MEGABYTE} MB. Split it.")
