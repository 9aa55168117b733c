"""Read ods files as a stream. odfpy would load the whole document and expand repeated cells."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache, partial
from xml.etree.ElementTree import Element, iterparse

from daq.spreadsheets import limits
from daq.spreadsheets.cells import NOT_CALCULATED, Merge
from daq.spreadsheets.workbooks.formats import date_cell, number_from_display
from daq.spreadsheets.workbooks.package import Package, Part
from daq.spreadsheets.workbooks.worksheet import SizeCounter, TooLarge, Worksheet, WorksheetEntry

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_Events = Iterator[tuple[str, Element]]


class _Styles:
    def __init__(self) -> None:
        self.struck: set[str] = set()
        self.hidden: set[str] = set()
        self.thousands: dict[str, int] = {}  # how often a number is shown divided by 1000

    def register(self, style: Element) -> None:
        name, parent = (style.get(f"{_STYLE}{key}", "") for key in ("name", "parent-style-name"))
        properties = {key: value for child in style for key, value in child.attrib.items()}
        inherited = "solid" if parent in self.struck else "none"
        if properties.get(f"{_STYLE}text-line-through-style", inherited) != "none":
            self.struck.add(name)
        if properties.get(f"{_TABLE}display") == "false":
            self.hidden.add(name)
        numbers = style.get(f"{_STYLE}data-style-name", parent)
        factor = properties.get(f"{_NUMBER}display-factor", "")
        self.thousands[name] = factor.count("000") or self.thousands.get(numbers, 0)


def worksheets(package: Package) -> Iterator[WorksheetEntry]:
    """Yield the worksheets. Read each before requesting the next, because they share one stream."""
    styles = _Styles()
    if b"encryption-data" in package.read("META-INF/manifest.xml"):
        raise ValueError("encrypted")
    for name in filter(package.names.__contains__, ("styles.xml", "content.xml")):
        package.require_count(name, "style", limits.STYLES, "styles")
        package.require_count(name, "table-row", limits.ROWS, "rows")
        package.require_count(name, "table-cell", limits.WORKBOOK_CELLS, "cells")
        with package.open(name) as part:
            events = iterparse(part, ("start", "end"))
            for event, element in events:
                if event == "end" and element.tag in (f"{_STYLE}style", f"{_NUMBER}number-style"):
                    styles.register(element)
                elif (event, element.tag) == ("start", f"{_TABLE}table"):
                    is_hidden = element.get(f"{_TABLE}style-name", "") in styles.hidden
                    yield (
                        element.get(f"{_TABLE}name", ""),
                        is_hidden,
                        partial(_read_worksheet, part, events, styles),
                    )
                elif (event, element.tag) == ("end", f"{_TABLE}table-row"):
                    part.release(element)


def _count_attribute(element: Element, name_suffix: str) -> int:
    count = int(element.get(f"{_TABLE}number-{name_suffix}", 1))
    if count < 0:
        raise ValueError(f"number-{name_suffix} is negative")
    return count


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _read_worksheet(
    part: Part, events: _Events, styles: _Styles, counter: SizeCounter
) -> Worksheet:
    worksheet, row = Worksheet(counter), 1
    column_styles: list[str] = []
    for event, element in events:
        if event == "start":
            continue
        if element.tag == f"{_TABLE}table":
            break
        if element.tag == f"{_TABLE}table-column":
            first = len(column_styles)
            repeats = min(_count_attribute(element, "columns-repeated"), limits.COLUMNS - first)
            column_styles += [element.get(f"{_TABLE}default-cell-style-name", "")] * repeats
            if _is_hidden(element):
                worksheet.hide_columns(range(first, first + repeats))
        elif element.tag == f"{_TABLE}table-row":
            _read_row(element, row, worksheet, styles, column_styles)
            row += _count_attribute(element, "rows-repeated")
            part.release(element)
    return worksheet


def _read_row(
    element: Element, row: int, worksheet: Worksheet, styles: _Styles, column_styles: list[str]
) -> None:
    filled: dict[int, str] = {}
    struck_columns, position = set[int](), 0
    for cell in element:
        repeats = _count_attribute(cell, "columns-repeated")
        rows_spanned, columns_spanned = (
            _count_attribute(cell, "rows-spanned"),
            _count_attribute(cell, "columns-spanned"),
        )
        if rows_spanned > 1 or columns_spanned > 1:
            worksheet.merges.append(
                Merge(row, position, row + rows_spanned - 1, position + columns_spanned - 1)
            )
        if cell.tag == f"{_TABLE}table-cell" and _cell_text(cell, 0):
            if position + repeats > limits.COLUMNS:
                raise TooLarge.extent(row, position + repeats)
            text_of = cache(partial(_cell_text, cell)) if repeats > 1 else partial(_cell_text, cell)
            for index in range(position, position + repeats):
                column_style = column_styles[index] if index < len(column_styles) else ""
                style = cell.get(f"{_TABLE}style-name", column_style)
                filled[index] = text_of(styles.thousands.get(style, 0))
                if style in styles.struck:
                    struck_columns.add(index)
        position += repeats
    repeats = _count_attribute(element, "rows-repeated")
    worksheet.add(row, filled, repeats)
    for number in range(row, row + repeats) if filled else ():
        if _is_hidden(element):
            worksheet.hidden_rows.add(number)
        if struck_columns:
            worksheet.struck_through[number] = struck_columns


def _cell_text(cell: Element, thousands: int) -> str:
    shown = "\n".join(map(_element_text, cell.findall(f"{_TEXT}p")))
    match cell.get(f"{_OFFICE}value-type"):
        case None if cell.get(f"{_TABLE}formula") and not len(cell):
            return NOT_CALCULATED
        case "float" | "percentage" | "currency" if not shown.startswith(("#", "Err:")):
            return number_from_display(float(cell.attrib[f"{_OFFICE}value"]), shown, thousands)
        case "date":
            when = datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
            layout = "yyyy-mm-dd" + " hh:mm" * bool(when.hour or when.minute)
            return date_cell(when.replace(tzinfo=None), layout, shown)
        case "time":
            span = re.findall(r"([\d.]+)[HMS]", cell.attrib[f"{_OFFICE}time-value"])
            seconds = sum(
                float(part) * unit for part, unit in zip(span, (3600, 60, 1), strict=False)
            )
            return date_cell(timedelta(seconds=seconds), "[h]:mm:ss", shown)
    return shown or cell.get(f"{_OFFICE}string-value", "")


def _element_text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(
        _element_text(child) + (child.tail or "") for child in element
    )
