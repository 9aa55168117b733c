"""xlsx, through openpyxl's streaming parser. Its workbook objects would hold every cell at once."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache, partial
from typing import Any, BinaryIO

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from daq.sheets import limits
from daq.sheets.cells import NOT_CALCULATED, Merge
from daq.sheets.workbooks.formats import cell_of
from daq.sheets.workbooks.worksheet import Allowance, Listed, Worksheet

_STRICT = re.compile(
    rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|drawingml|officeDocument)/(main|relationships)"
)
_YES = ("1", "true")


def worksheets(archive: zipfile.ZipFile, file: BinaryIO) -> Iterator[Listed]:
    parts = [name for name in archive.namelist() if name.lower().endswith("workbook.xml")]
    about = archive.read(parts[0]) if parts else b""
    # A program that writes formulas and does not work them out stores 0, and sets this.
    stale = bool(re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", about))
    source = _as_transitional(archive) if _STRICT.search(about) else file
    book = openpyxl.load_workbook(source, read_only=True, data_only=True, keep_links=False)
    try:
        for sheet in book.worksheets:
            yield sheet.title, sheet.sheet_state != "visible", partial(_read, sheet, stale)
    finally:
        book.close()


def _as_transitional(archive: zipfile.ZipFile) -> BinaryIO:
    """Excel's "Strict" form differs in its namespaces."""
    file, usual = io.BytesIO(), rb"http://schemas.openxmlformats.org/\1/2006/\2"
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            copy.writestr(name, _STRICT.sub(usual, archive.read(name)))
    return file


class _Parser(WorkSheetParser):  # type: ignore[misc]
    stale = False

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        if not cell["value"] and element.find(FORMULA_TAG) is not None:
            is_empty = cell["value"] is None and (self.stale or element.get("t") != "str")
            if is_empty or (self.stale and cell["value"] == 0):
                cell["value"] = NOT_CALCULATED
        return cell


def _read(sheet: Any, stale: bool, allowance: Allowance) -> Worksheet:
    found, book = Worksheet(allowance), sheet.parent

    @cache
    def style(number: int) -> tuple[str, bool]:
        cell = ReadOnlyCell(sheet, 1, 1, None, style_id=number)
        return cell.number_format, bool(cell.font.strike)

    with sheet._get_source() as source:
        parser = _Parser(
            source,
            sheet._shared_strings,
            True,
            book.epoch,
            book._date_formats,
            book._timedelta_formats,
        )
        parser.stale = stale
        for row, cells in parser.parse():
            filled = {}
            for cell in cells:
                if cell["value"] not in (None, ""):
                    layout, is_struck = (
                        style(cell["style_id"]) if book._cell_styles else ("", False)
                    )
                    filled[cell["column"] - 1] = cell_of(cell["value"], layout)
                    if is_struck:
                        found.struck[row].add(cell["column"] - 1)
            found.add(row, filled)
            if _is_hidden(parser.row_dimensions.pop(str(row), {}), "ht") and filled:
                found.hidden_rows.add(row)
    for columns in parser.column_dimensions.values():
        if _is_hidden(columns, "width"):
            last = min(int(columns["max"]), limits.COLUMNS)
            found.hidden_columns.update(range(int(columns["min"]) - 1, last))
    for each in parser.merged_cells.mergeCell if parser.merged_cells else ():
        found.merges.append(Merge(each.min_row, each.min_col - 1, each.max_row, each.max_col - 1))
    return found


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in _YES or float(attributes.get(size, 1)) == 0
