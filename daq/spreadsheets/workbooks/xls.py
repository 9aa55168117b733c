"""xls, through xlrd."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd
from xlrd import biffh, compdoc

from daq.spreadsheets import limits
from daq.spreadsheets.cells import NOT_CALCULATED, Merge
from daq.spreadsheets.workbooks.formats import cell_of
from daq.spreadsheets.workbooks.worksheet import Allowance, Listed, TooLarge, Worksheet

_RECORD_HEADER = struct.Struct("<HH")  # its type, and the length of its data
_STYLE_RECORDS = {biffh.XL_XF, biffh.XL_FONT, biffh.XL_FORMAT, biffh.XL_STYLE, biffh.XL_NAME}


def worksheets(content: bytes) -> Iterator[Listed]:
    _require_few_styles(content)
    as_shown = {"formatting_info": True, "on_demand": True, "ragged_rows": True}
    with xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **as_shown) as book:
        for index, title in enumerate(book.sheet_names()):
            yield title, bool(book._sheet_visibility[index]), partial(_read, book, index)


def _require_few_styles(content: bytes) -> None:
    """Count the style records before xlrd makes an object of about 2 kB for each of them."""
    document = compdoc.CompDoc(content, logfile=io.StringIO())
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book") or b""
    at = styles = 0
    while at + _RECORD_HEADER.size <= len(stream):
        kind, length = _RECORD_HEADER.unpack_from(stream, at)
        if kind == biffh.XL_EOF:  # the worksheets follow
            return
        at += _RECORD_HEADER.size + length
        styles += kind in _STYLE_RECORDS
        if styles > limits.STYLES:
            raise TooLarge.of(f"over {limits.STYLES:,} styles and names")


def _read(book: Any, index: int, allowance: Allowance) -> Worksheet:
    found, sheet = Worksheet(allowance), book.sheet_by_index(index)
    for row, cells in enumerate(sheet.get_rows(), 1):
        filled = {}
        for at, cell in enumerate(cells):
            if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                style = book.xf_list[cell.xf_index]
                layout = book.format_map[style.format_key].format_str or ""
                filled[at] = cell_of(_value(book, cell), layout)
                if book.font_list[style.font_index].struck_out:
                    found.struck[row].add(at)
        found.add(row, filled)
        allowance.spend(len(cells) - max(filled, default=-1) - 1)  # xlrd holds blank cells too
    found.hidden_rows = {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden}
    found.hidden_columns = {at for at, info in sheet.colinfo_map.items() if info.hidden}
    found.merges = [Merge(a + 1, left, b, right - 1) for a, b, left, right in sheet.merged_cells]
    book.unload_sheet(index)
    return found


def _value(book: Any, cell: Any) -> object:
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
