"""Open a file of any supported format as grids of cells."""

from pathlib import Path

from daq.spreadsheets.cells import Grid
from daq.spreadsheets.delimited import text_grids
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.source import Upload, make_opener

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_grids(
    source: Path | Upload, options: SheetOptions
) -> tuple[list[Grid], dict[str, str], bool]:
    """Return a workbook's worksheets, or a text file split at each possible delimiter.

    Also return why other worksheets were not read, and whether the text encoding was guessed.
    """
    opener = make_opener(source)
    with opener() as file:
        if file.read(4) in _WORKBOOK_SIGNATURES:
            from daq.spreadsheets.workbooks.opening import workbook_grids

            return *workbook_grids(source.name, file, options.worksheet), False
    grids, is_encoding_guessed = text_grids(source.name, opener, options.encoding)
    return grids, {}, is_encoding_guessed
