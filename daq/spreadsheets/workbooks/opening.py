"""Detect a workbook's format, and read its worksheets within the limits."""

import warnings
import zipfile
from collections.abc import Iterator
from typing import BinaryIO

from daq.lab.errors import is_disk_full
from daq.messages import Message
from daq.spreadsheets import limits
from daq.spreadsheets.cells import Grid
from daq.spreadsheets.problems import SheetError
from daq.spreadsheets.workbooks.package import Package, require_unpacked_size
from daq.spreadsheets.workbooks.worksheet import SizeCounter, TooLarge, WorksheetEntry

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def workbook_grids(
    file_name: str, file: BinaryIO, selected_title: str | None
) -> tuple[list[Grid], dict[str, str]]:
    """Return the selected worksheet, or else all visible ones, and why others were skipped."""
    grids, skipped, counter = [], {}, SizeCounter()
    try:
        # warnings about features that affect no value
        with warnings.catch_warnings(action="ignore"):
            for count, (title, is_hidden, read) in enumerate(_list_worksheets(file_name, file), 1):
                if count > limits.WORKSHEETS:
                    raise TooLarge.count(limits.WORKSHEETS, "worksheets")
                if selected_title is None and is_hidden:
                    skipped[title] = "hidden"
                elif (
                    selected_title is None
                    or title.strip().casefold() == selected_title.strip().casefold()
                ):
                    grids.append(read(counter).grid(title))
                else:
                    skipped[title] = "not asked for"
    except SheetError:
        raise
    except Exception as error:  # the libraries raise any kind of error for a damaged file
        if is_disk_full(error):  # the temporary file failed, not the workbook
            raise
        raise SheetError(file_name, _error_message(error)) from None
    if selected_title is not None and not grids:
        known = ", ".join(map(repr, skipped))
        raise SheetError(
            file_name,
            Message(
                "The workbook has no worksheet {title!r}. Enter one of these names: {known}.",
                title=selected_title,
                known=known,
            ),
        )
    return grids, skipped


def _error_message(error: Exception) -> str:
    if isinstance(error, TooLarge):
        return str(error)
    if isinstance(error, MemoryError):
        return "The workbook is too large for this computer's memory. Save the worksheet as CSV."
    if "encrypted" in str(error):
        return "The workbook is protected by a password. Save a copy without a password."
    return Message(
        "The file is damaged, or is not a workbook. Save it again as xlsx or CSV. Technical "
        "detail: {cause}",
        cause=error,
    )


def _list_worksheets(file_name: str, file: BinaryIO) -> Iterator[WorksheetEntry]:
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
            raise SheetError(
                file_name, "The xlsb format is not supported. Save the file as xlsx or CSV."
            )
        if "content.xml" in archive.namelist():
            from daq.spreadsheets.workbooks import ods

            yield from ods.worksheets(Package(archive))
        else:
            from daq.spreadsheets.workbooks import xlsx

            yield from xlsx.worksheets(Package(archive), file)
