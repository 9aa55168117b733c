"""Dates as people write them. Whether day or month comes first is a property of a column."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from daq.sheets.cells import tidy
from daq.sheets.options import DateOrder
from daq.sheets.problems import BadCell

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTHS = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b[.,]? ")
_TIME = re.compile(
    r"(?:t|,? (?:at )?)(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?"
    r"(?: ?[ap]\.?m\.?)?(?: ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?))?$"
)
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b")
_FIRST_YEAR = 1950
_ORDERS: tuple[DateOrder, DateOrder] = ("day-first", "month-first")


def parse_date(cell: str, order: DateOrder | None) -> date:
    """The day that a cell names. A time of day is allowed, and is dropped."""
    found = _readings(cell)
    if not found:
        raise BadCell("this is not a date. Write it as 2026-03-16, or format the cell as a date.")
    if order in found:
        return found[order]
    if order is not None:
        raise BadCell(f"this column's dates are {order}, and this one is not. Write 2026-03-16.")
    if len(set(found.values())) > 1:
        raise BadCell(
            f"this could be {found['day-first']} or {found['month-first']}, and the file does not "
            "settle which. Give --date-order day-first or --date-order month-first."
        )
    return found.popitem()[1]


def order_of(header: str, cells: Iterable[str]) -> DateOrder | None:
    """What a header such as "Date (dd/mm/yyyy)" says, or else what the dates agree on."""
    if layout := re.search(r"\b(dd?\Wmm?|mm?\Wdd?)\Wyy", header.lower()):
        return "day-first" if layout[1].startswith("d") else "month-first"
    dates = [_readings(cell) for cell in set(cells)]
    votes = {order for found in dates if len(found) == 1 for order in found}
    return votes.pop() if len(votes) == 1 else None


def _readings(cell: str) -> dict[DateOrder, date]:
    letters = unicodedata.normalize("NFKD", tidy(cell).lower())
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    text = _FILLERS.sub("", _TIME.sub("", _WEEKDAY.sub("", text)))
    if re.fullmatch(r"(?:19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[^\d\s./,\-–‐−年月日]+", text)
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdecimal():
        layouts = [(first, second, third)] * 2
    elif not first.isdecimal():
        layouts = [(third, first, second)] * 2
    elif not second.isdecimal():
        layouts = [(third, second, first)] * 2
    else:
        layouts = [(third, second, first), (third, first, second)]
    found = {}
    for order, (year, month, day) in zip(_ORDERS, layouts, strict=True):
        with suppress(ValueError, OverflowError):
            found[order] = date(_year(year), _month(month), int(day))
    return found


def _year(text: str) -> int:
    year = _FIRST_YEAR + (int(text) - _FIRST_YEAR) % 100 if len(text) == 2 else int(text)
    if year < _FIRST_YEAR:
        raise ValueError(text)
    return year


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    (month,) = (
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(text) >= 3 and any(name.startswith(text) for name in names.split())
    )
    return month
