"""Read xlsx files with openpyxl's streaming parser. Its workbook objects would hold every cell."""

import re
from collections.abc import Iterator
from functools import cache, partial
from types import SimpleNamespace
from typing import Any, BinaryIO
from xml.etree.ElementTree import iterparse

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS, SHEET_MAIN_NS

from daq.spreadsheets import limits
from daq.spreadsheets.cells import NOT_CALCULATED, Merge
from daq.spreadsheets.workbooks.formats import format_cell
from daq.spreadsheets.workbooks.package import Package
from daq.spreadsheets.workbooks.worksheet import SizeCounter, Worksheet, WorksheetEntry

_SHARED_TEXT_TAG = f"{{{SHEET_MAIN_NS}}}si"
_TRUE_VALUES = ("1", "true")


def worksheets(package: Package, file: BinaryIO) -> Iterator[WorksheetEntry]:
    """List the worksheets. Of openpyxl's loading steps, only those that affect values are run."""
    reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
    reader.archive.close()
    reader.archive = package  # so that every part is read within the limits
    reader.read_manifest()
    reader.read_workbook()
    if ARC_STYLE in package.names:
        for tags in ("xf", "(?:font|fill|border|dxf)"):
            package.require_count(ARC_STYLE, tags, limits.STYLES, "styles")
    apply_stylesheet(package, reader.wb)
    texts_part = reader.package.find(SHARED_STRINGS)
    texts = [] if texts_part is None else _shared_texts(package, texts_part.PartName[1:])
    # A program that writes formulas and does not calculate them stores 0, and sets this flag.
    workbook_xml = package.read(reader.parser.workbook_part_name)
    needs_recalculation = bool(re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", workbook_xml))
    for sheet, link in reader.parser.find_sheets():
        if link.target in package.names and "chartsheet" not in link.Type:
            read = partial(
                _read_worksheet, package, link.target, reader.wb, texts, needs_recalculation
            )
            yield sheet.name, sheet.state != "visible", read


def _shared_texts(package: Package, name: str) -> list[str]:
    package.require_count(name, "si", limits.SHARED_TEXTS, "different texts")
    texts = []
    with package.open(name) as part:
        for _, element in iterparse(part):
            if element.tag == _SHARED_TEXT_TAG:
                texts.append(Text.from_tree(element).content.replace("x005F_", ""))
                part.release(element)
    return texts


class _Parser(WorkSheetParser):  # type: ignore[misc]
    needs_recalculation = False

    def parse_row(self, element: Any) -> Any:
        row = super().parse_row(element)
        self.source.release(element)
        return row

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        if not cell["value"] and element.find(FORMULA_TAG) is not None:
            is_empty = cell["value"] is None and (
                self.needs_recalculation or element.get("t") != "str"
            )
            if is_empty or (self.needs_recalculation and cell["value"] == 0):
                cell["value"] = NOT_CALCULATED
        return cell


def _read_worksheet(
    package: Package,
    name: str,
    book: Any,
    texts: list[str],
    needs_recalculation: bool,
    counter: SizeCounter,
) -> Worksheet:
    package.require_count(name, "row", limits.ROWS, "rows")
    package.require_count(name, "c", limits.WORKBOOK_CELLS, "cells")
    worksheet = Worksheet(counter)

    @cache
    def style(number: int) -> tuple[str, bool]:
        cell = ReadOnlyCell(SimpleNamespace(parent=book), 1, 1, None, style_id=number)
        return cell.number_format, bool(cell.font.strike)

    with package.open(name) as source:
        parser = _Parser(
            source,
            texts,
            True,
            book.epoch,
            book._date_formats,
            book._timedelta_formats,
        )
        parser.needs_recalculation = needs_recalculation
        for row, cells in parser.parse():
            filled = {}
            for cell in cells:
                if cell["value"] not in (None, ""):
                    layout, is_struck = (
                        style(cell["style_id"]) if book._cell_styles else ("", False)
                    )
                    filled[cell["column"] - 1] = format_cell(cell["value"], layout)
                    if is_struck:
                        worksheet.struck_through[row].add(cell["column"] - 1)
            worksheet.add(row, filled)
            if _is_hidden(parser.row_dimensions.pop(str(row), {}), "ht") and filled:
                worksheet.hidden_rows.add(row)
    for columns in parser.column_dimensions.values():
        if _is_hidden(columns, "width"):
            last = min(int(columns["max"]), limits.COLUMNS)
            worksheet.hide_columns(range(int(columns["min"]) - 1, last))
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        worksheet.merges.append(
            Merge(merged.min_row, merged.min_col - 1, merged.max_row, merged.max_col - 1)
        )
    return worksheet


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in _TRUE_VALUES or float(attributes.get(size, 1)) == 0
