"""xlsx, xls and ods files: their worksheets as rows of text."""

import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from functools import partial
from math import isfinite
from typing import BinaryIO

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from daq.sheets import limits
from daq.sheets.archive import made_safe
from daq.sheets.cells import Grid, WorkbookNumber
from daq.sheets.problems import SheetError

# What zipfile raises for a damaged archive, beside its own error.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def workbook_grids(name: str, file: BinaryIO, wanted: str | None) -> list[Grid]:
    """The worksheet that was asked for, or else all that are not hidden."""
    try:
        file.seek(0)
        if file.read(2) == b"PK":
            file = made_safe(name, file)
        file.seek(0)
        with CalamineWorkbook.from_filelike(file) as book:
            sheets = [book.get_sheet_by_name(title) for title in _titles(name, book, wanted)]
    except PasswordError:
        raise SheetError(name, "it has a password. Save a copy without one.") from None
    except BaseException as error:
        panic = type(error).__name__ == "PanicException"  # Rust's, which cannot be imported
        if not panic and not isinstance(error, (CalamineError, *_DAMAGE)):
            raise
        raise SheetError(
            name, f"this is damaged, or not a workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    return [
        Grid(partial(_rows, name, sheet), sheet.total_height + 1, worksheet=sheet.name)
        for sheet in sheets
    ]


def _titles(name: str, book: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    for sheet in sheets:
        if sheet.name.strip().casefold() == wanted.strip().casefold():
            return [sheet.name]
    known = ", ".join(repr(sheet.name) for sheet in sheets)
    raise SheetError(name, f"there is no worksheet {wanted!r}. It has {known}.")


def _rows(name: str, sheet: CalamineSheet) -> Iterator[list[str]]:
    if sheet.start is None:
        return
    # A cell merged down over several rows, as a date often is, is seen in each of them.
    merged = defaultdict(list)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if 0 <= column - sheet.start[1] < sheet.width:
            for row in range(top + 1, min(bottom, sheet.total_height) + 1):
                merged[row].append(column - sheet.start[1])
    cells = [""] * sheet.width
    for row, values in enumerate(sheet.iter_rows()):
        above, cells = cells, [_text(value) for value in values]
        for position in merged.get(row, ()):
            cells[position] = above[position]
        if max(map(len, cells)) > limits.CELL_CHARACTERS:
            raise SheetError(name, f"a cell has over {limits.CELL_CHARACTERS:,} characters.")
        yield cells


def _text(value: object) -> str:
    match value:
        case str():
            return value
        case bool():
            return str(value).upper()
        case int() | float() if isfinite(value):
            # A spreadsheet shows 15 digits; any beyond them are noise from its formulas.
            return WorkbookNumber(format(Decimal(f"{value:.15g}"), "f"))
        case datetime() if value.time() == time():
            return value.date().isoformat()
    return str(value)
