"""ods, as a stream. odfpy would hold the whole document, and repeat each repeated cell."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache, partial
from xml.etree.ElementTree import Element, iterparse

from daq.spreadsheets import limits
from daq.spreadsheets.cells import NOT_CALCULATED, Merge
from daq.spreadsheets.workbooks.formats import moment, shown_number
from daq.spreadsheets.workbooks.package import Package, Part
from daq.spreadsheets.workbooks.worksheet import Allowance, Listed, TooLarge, Worksheet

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

    def note(self, style: Element) -> None:
        name, parent = (style.get(f"{_STYLE}{key}", "") for key in ("name", "parent-style-name"))
        own = {key: value for each in style for key, value in each.attrib.items()}
        inherited = "solid" if parent in self.struck else "none"
        if own.get(f"{_STYLE}text-line-through-style", inherited) != "none":
            self.struck.add(name)
        if own.get(f"{_TABLE}display") == "false":
            self.hidden.add(name)
        numbers = style.get(f"{_STYLE}data-style-name", parent)
        factor = own.get(f"{_NUMBER}display-factor", "")
        self.thousands[name] = factor.count("000") or self.thousands.get(numbers, 0)


def worksheets(package: Package) -> Iterator[Listed]:
    """Each is read when its turn comes, or not at all."""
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
                    styles.note(element)
                elif (event, element.tag) == ("start", f"{_TABLE}table"):
                    is_hidden = element.get(f"{_TABLE}style-name", "") in styles.hidden
                    yield (
                        element.get(f"{_TABLE}name", ""),
                        is_hidden,
                        partial(_read, part, events, styles),
                    )
                elif (event, element.tag) == ("end", f"{_TABLE}table-row"):
                    part.release(element)


def _count(element: Element, what: str) -> int:
    count = int(element.get(f"{_TABLE}number-{what}", 1))
    if count < 0:
        raise ValueError(f"number-{what} is negative")
    return count


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _read(part: Part, events: _Events, styles: _Styles, allowance: Allowance) -> Worksheet:
    found, row = Worksheet(allowance), 1
    column_styles: list[str] = []
    for event, element in events:
        if event == "start":
            continue
        if element.tag == f"{_TABLE}table":
            break
        if element.tag == f"{_TABLE}table-column":
            first = len(column_styles)
            times = min(_count(element, "columns-repeated"), limits.COLUMNS - first)
            column_styles += [element.get(f"{_TABLE}default-cell-style-name", "")] * times
            if _is_hidden(element):
                found.hide_columns(range(first, first + times))
        elif element.tag == f"{_TABLE}table-row":
            _read_row(element, row, found, styles, column_styles)
            row += _count(element, "rows-repeated")
            part.release(element)
    return found


def _read_row(
    element: Element, row: int, found: Worksheet, styles: _Styles, column_styles: list[str]
) -> None:
    filled: dict[int, str] = {}
    crossed_out, at = set[int](), 0
    for cell in element:
        times = _count(cell, "columns-repeated")
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if down > 1 or across > 1:
            found.merges.append(Merge(row, at, row + down - 1, at + across - 1))
        if cell.tag == f"{_TABLE}table-cell" and _cell(cell, 0):
            if at + times > limits.COLUMNS:
                raise TooLarge(f"a worksheet reaches to row {row:,} and column {at + times:,}")
            text_of = cache(partial(_cell, cell)) if times > 1 else partial(_cell, cell)
            for each in range(at, at + times):
                usual = column_styles[each] if each < len(column_styles) else ""
                style = cell.get(f"{_TABLE}style-name", usual)
                filled[each] = text_of(styles.thousands.get(style, 0))
                if style in styles.struck:
                    crossed_out.add(each)
        at += times
    times = _count(element, "rows-repeated")
    found.add(row, filled, times)
    for each in range(row, row + times) if filled else ():
        if _is_hidden(element):
            found.hidden_rows.add(each)
        if crossed_out:
            found.struck[each] = crossed_out


def _cell(cell: Element, thousands: int) -> str:
    shown = "\n".join(map(_text, cell.findall(f"{_TEXT}p")))
    match cell.get(f"{_OFFICE}value-type"):
        case None if cell.get(f"{_TABLE}formula") and not len(cell):
            return NOT_CALCULATED
        case "float" | "percentage" | "currency" if not shown.startswith(("#", "Err:")):
            return shown_number(float(cell.attrib[f"{_OFFICE}value"]), shown, thousands)
        case "date":
            when = datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
            layout = "yyyy-mm-dd" + " hh:mm" * bool(when.hour or when.minute)
            return moment(when.replace(tzinfo=None), layout, shown)
        case "time":
            span = re.findall(r"([\d.]+)[HMS]", cell.attrib[f"{_OFFICE}time-value"])
            seconds = sum(
                float(part) * unit for part, unit in zip(span, (3600, 60, 1), strict=False)
            )
            return moment(timedelta(seconds=seconds), "[h]:mm:ss", shown)
    return shown or cell.get(f"{_OFFICE}string-value", "")


def _text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_text(each) + (each.tail or "") for each in element)
