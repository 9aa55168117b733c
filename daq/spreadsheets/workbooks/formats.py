"""Apply a number format to a value, to find the displayed text and any unit in the format."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from math import isfinite

from daq.spreadsheets import limits
from daq.spreadsheets.cells import CellFormat, Formatted, WorkbookNumber
from daq.spreadsheets.workbooks.worksheet import TooLarge

_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].'
    r"|(?P<digits>General|@|[#0?.,]*[#0?][#0?.,]*(?:[eE][-+][#0]+)?)|(?P<bare>.)",
    re.DOTALL | re.IGNORECASE,
)
_DATE_PART = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|(y+|m+|d+)|(.)', re.IGNORECASE)
_GENERAL_FORMATS = ("General", "general", "GENERAL", "@", "")


@dataclass(frozen=True)
class _Section:
    """The part of a number format for positive numbers, or that for negative ones."""

    parts: tuple[tuple[bool, str], ...]  # placeholders (true) and text (false), in order
    power: int  # of ten: a percent sign and trailing commas move the decimal point

    @property
    def unit(self) -> str:
        words = " ".join(text for is_digits, text in self.parts if not is_digits)
        return " ".join(words.split()).strip(" ()+-−")

    def shown(self, number: Decimal) -> str:
        layouts = [text.rstrip(",") for is_digits, text in self.parts if is_digits]
        if len(layouts) > 1 and set("".join(layouts)) <= set("#0"):  # as in 00-000
            digits = _format_digits(number, "".join(layouts))
            pieces = []
            for layout in layouts[:0:-1]:
                digits, piece = digits[: -len(layout)], digits[-len(layout) :]
                pieces.append(piece)
            filled = iter([digits, *pieces[::-1]])
        else:
            filled = iter([_format_digits(number, layouts[0])] if layouts else [])
        return "".join(next(filled, "") if is_digits else text for is_digits, text in self.parts)


def _format_digits(number: Decimal, layout: str) -> str:
    if not set(layout) <= set("#0?.,"):
        return f"{number:f}"
    whole, _, fraction = layout.partition(".")
    rounded = number.scaleb(len(fraction)).to_integral_value(ROUND_HALF_UP).scaleb(-len(fraction))
    left, _, right = format(rounded, f"{',' * (',' in whole)}.{len(fraction)}f").partition(".")
    right = right.rstrip("0").ljust(fraction.count("0"), "0")
    return left.zfill(whole.count("0")) + f".{right}" * bool(right)


@lru_cache(maxsize=1000)
def _parse_format_sections(layout: str) -> list[_Section]:
    sections: list[list[tuple[bool, str]]] = [[]]
    powers = [0]
    for token in _TOKEN.finditer(layout):
        if token["bare"] == ";":
            sections.append([])
            powers.append(0)
        elif digits := token["digits"]:
            sections[-1].append((True, digits))
            powers[-1] -= 3 * (len(digits) - len(digits.rstrip(",")))
        elif text := token["quoted"] or token["escaped"] or token["currency"] or token["bare"]:
            parts = sections[-1]
            before = parts.pop()[1] if parts and not parts[-1][0] else ""
            parts.append((False, before + text))
            powers[-1] += 2 * (token["bare"] == "%")
    return [_Section(tuple(parts), power) for parts, power in zip(sections, powers, strict=True)]


def format_cell(value: object, layout: str) -> str:
    """Return the cell for a workbook's value and number format."""
    if len(layout) > limits.NUMBER_FORMAT_CHARACTERS:
        raise TooLarge(
            "The workbook cannot be read, because the format code of a cell has over {limit:,} "
            "characters.",
            limits.NUMBER_FORMAT_CHARACTERS,
        )
    match value:
        case str():
            text_sections = [
                section
                for section in _parse_format_sections(layout)
                if (True, "@") in section.parts
            ]
            parts = text_sections[0].parts if text_sections else ((True, "@"),)
            if len(value) * parts.count((True, "@")) > limits.CELL_CHARACTERS:
                raise TooLarge.cell()
            return "".join(value if is_value else text for is_value, text in parts)
        case bool():
            return str(value).upper()
        case int() | float() if isfinite(value):
            return _number_cell(value, layout)
        case date() | time() | timedelta():
            return date_cell(value, layout, _format_date(value, layout))
    return "" if value is None else str(value)


def _to_decimal(value: float) -> Decimal:
    """Round to the 15 digits that a spreadsheet displays. Further digits are formula noise."""
    return Decimal(f"{value:.15g}")


def _number_cell(value: float, layout: str) -> str:
    number = _to_decimal(value)
    if layout in _GENERAL_FORMATS:
        return WorkbookNumber(f"{number:f}")
    first, *others = _parse_format_sections(layout)
    section = others[0] if others and number < 0 else first
    number = _to_decimal(float(number.scaleb(section.power)))
    shown = "-" * (number < 0 and section is first) + section.shown(abs(number))
    return _formatted_cell(
        CellFormat(value, layout, shown.strip(), f"{number:f} {section.unit}".strip())
    )


def _formatted_cell(cell_format: CellFormat) -> Formatted:
    """Use the displayed text, unless it is rounded or has thousands separators."""
    quantity = cell_format.quantity or ""
    number, digits = quantity.partition(" ")[0], re.sub(r"[^0-9.]", "", cell_format.shown)
    has_all_digits = re.fullmatch(r"\d+\.?\d*", digits) and Decimal(digits) == abs(Decimal(number))
    is_exact_display = has_all_digits and not re.search(r"\d[, ]\d|\(", cell_format.shown)
    return Formatted.of(cell_format.shown if is_exact_display else quantity, cell_format)


def number_from_display(value: float, shown: str, thousands: int) -> str:
    """Return the cell for a number and its displayed text, divided by 1000 `thousands` times."""
    number = _to_decimal(value / 1000**thousands)
    parts = re.fullmatch(r"(\D*?)[-−]?(\d(?:[\d.,' \u00a0\u202f]*\d)?)(?:E[-+]\d+)?(.*)", shown)
    if parts is None or (shown == f"{number:f}" and not thousands):
        return WorkbookNumber(f"{number:f}")
    before, digits, after = parts.groups()
    whole = len(f"{abs(number):f}".partition(".")[0])
    padded = re.match(r"0\d+", digits)
    decimals = max(len(re.sub(r"\D", "", digits)) - (len(padded[0]) if padded else whole), 0)
    layout = "0" * len(padded[0] if padded else "0") + f".{'0' * decimals}" * bool(decimals)
    before, after = (f'"{affix}"' if affix and affix != "%" else affix for affix in (before, after))
    cell = _number_cell(value, f"{before}{layout}{',' * thousands}{after}")
    assert isinstance(cell, Formatted)
    return Formatted.of(cell, cell.cell_format._replace(shown=shown))


def date_cell(value: date | time | timedelta, layout: str, shown: str) -> Formatted:
    """Return the cell for a date or time. Its text is in ISO format."""
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return Formatted.of(str(value), CellFormat(value, layout, shown or str(value)))


def _format_date(value: date | time | timedelta, layout: str) -> str:
    if not isinstance(value, date) or re.search("[hs]", re.sub(r'"[^"]*"|\[[^\]]*\]', "", layout)):
        return ""
    parts = {
        **{"d": str(value.day), "dd": f"{value:%d}", "ddd": f"{value:%a}", "dddd": f"{value:%A}"},
        **{"m": str(value.month), "mm": f"{value:%m}", "mmm": f"{value:%b}", "mmmm": f"{value:%B}"},
        **{"yy": f"{value:%y}", "yyyy": f"{value:%Y}"},
    }
    return "".join(
        parts.get(code.lower(), code) + quoted + escaped + bare
        for quoted, escaped, code, bare in _DATE_PART.findall(layout.partition(";")[0])
    )
