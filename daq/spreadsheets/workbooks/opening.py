"""Telling a workbook's kind, and reading its worksheets within the limits."""

import warnings
import zipfile
from collections.abc import Iterator
from typing import BinaryIO

from daq.lab.errors import is_disk_full
from daq.spreadsheets import limits
from daq.spreadsheets.cells import Grid
from daq.spreadsheets.problems import SheetError
from daq.spreadsheets.workbooks.package import Package, require_unpacked_size
from daq.spreadsheets.workbooks.worksheet import Allowance, Listed, TooLarge

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def workbook_grids(
    name: str, file: BinaryIO, wanted: str | None
) -> tuple[list[Grid], dict[str, str]]:
    """The worksheet that was asked for, or else all that are shown; and why not the others."""
    grids, others, allowance = [], {}, Allowance()
    try:
        with warnings.catch_warnings(action="ignore"):  # of features that bear on no value
            for count, (title, hidden, read) in enumerate(_worksheets(name, file), 1):
                if count > limits.WORKSHEETS:
                    raise TooLarge.of(f"over {limits.WORKSHEETS:,} worksheets")
                if wanted is None and hidden:
                    others[title] = "hidden"
                elif wanted is None or title.strip().casefold() == wanted.strip().casefold():
                    grids.append(read(allowance).grid(title))
                else:
                    others[title] = "not asked for"
    except SheetError:
        raise
    except Exception as error:  # the libraries meet damage with errors of any kind
        if is_disk_full(error):  # of the temporary file; the workbook is not at fault
            raise
        raise SheetError(name, _reason_for(error)) from None
    if wanted is not None and not grids:
        known = ", ".join(map(repr, others))
        raise SheetError(name, f"there is no worksheet {wanted!r}. It has {known}.")
    return grids, others


def _reason_for(error: Exception) -> str:
    if isinstance(error, TooLarge):
        return str(error)
    if isinstance(error, MemoryError):
        return "the workbook is too large for this computer's memory. Save it as CSV."
    if "encrypted" in str(error):
        return "it has a password. Save a copy without one."
    return f"this is damaged, or not a workbook ({error}). Save it again as xlsx or CSV."


def _worksheets(name: str, file: BinaryIO) -> Iterator[Listed]:
    file.seek(0)
    if file.read(2) != b"PK":
        from daq.spreadsheets.workbooks import xls

        file.seek(0)
        content = file.read()
        if _ENCRYPTED in content:
            raise ValueError("encrypted")
        yield from xls.worksheets(content)
        return
    with zipfile.ZipFile(file) as archive:
        require_unpacked_size(sum(part.file_size for part in archive.infolist()))
        if "xl/workbook.bin" in archive.namelist():
            raise SheetError(name, "this is an xlsb file. Save it as xlsx or CSV.")
        if "content.xml" in archive.namelist():
            from daq.spreadsheets.workbooks import ods

            yield from ods.worksheets(Package(archive))
        else:
            from daq.spreadsheets.workbooks import xlsx

            yield from xlsx.worksheets(Package(archive), file)
