"""Read xls files with xlrd."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd
from xlrd import biffh, compdoc

from daq.spreadsheets import limits
from daq.spreadsheets.cells import NOT_CALCULATED, Merge
from daq.spreadsheets.workbooks.formats import format_cell
from daq.spreadsheets.workbooks.worksheet import SizeCounter, TooLarge, Worksheet, WorksheetEntry

_RECORD_HEADER = struct.Struct("<HH")  # its type, and the length of its data
_STYLE_RECORDS = {biffh.XL_XF, biffh.XL_FONT, biffh.XL_FORMAT, biffh.XL_STYLE, biffh.XL_NAME}


def worksheets(content: bytes) -> Iterator[WorksheetEntry]:
    """Yield the worksheets of an xls file."""
    _require_few_styles(content)
    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True}
    with xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options) as book:
        for index, title in enumerate(book.sheet_names()):
            yield title, bool(book._sheet_visibility[index]), partial(_read_worksheet, book, index)


def _require_few_styles(content: bytes) -> None:
    """Count the style records before xlrd makes an object of about 2 kB for each of them."""
    document = compdoc.CompDoc(content, logfile=io.StringIO())
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book") or b""
    offset = styles = 0
    while offset + _RECORD_HEADER.size <= len(stream):
        kind, length = _RECORD_HEADER.unpack_from(stream, offset)
        if kind == biffh.XL_EOF:  # the worksheets follow
            return
        offset += _RECORD_HEADER.size + length
        styles += kind in _STYLE_RECORDS
        if styles > limits.STYLES:
            raise TooLarge.count(limits.STYLES, "styles and names")


def _read_worksheet(book: Any, index: int, counter: SizeCounter) -> Worksheet:
    worksheet, sheet = Worksheet(counter), book.sheet_by_index(index)
    for row, cells in enumerate(sheet.get_rows(), 1):
        filled = {}
        for position, cell in enumerate(cells):
            if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                style = book.xf_list[cell.xf_index]
                layout = book.format_map[style.format_key].format_str or ""
                filled[position] = format_cell(_read_cell_value(book, cell), layout)
                if book.font_list[style.font_index].struck_out:
                    worksheet.struck_through[row].add(position)
        worksheet.add(row, filled)
        counter.add(len(cells) - max(filled, default=-1) - 1)  # xlrd holds blank cells too
    worksheet.hidden_rows = {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden}
    worksheet.hidden_columns = {
        position for position, info in sheet.colinfo_map.items() if info.hidden
    }
    worksheet.merges = [
        Merge(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells
    ]
    book.unload_sheet(index)
    return worksheet


def _read_cell_value(book: Any, cell: Any) -> object:
    match cell.ctype:
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_DATE if cell.value >= 0:
            when = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return when if cell.value >= 1 else when.time()
        # xlwt, which names no author, stores an empty text for each formula.
        case xlrd.XL_CELL_TEXT if not cell.value and book.user_name.strip() == "None":
            return NOT_CALCULATED
    return cell.value
