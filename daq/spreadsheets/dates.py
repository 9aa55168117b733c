"""Dates as people write them. Whether day or month comes first is a property of a column."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date

from daq.messages import Message, sentences
from daq.spreadsheets.cells import tidy
from daq.spreadsheets.options import DateOrder
from daq.spreadsheets.problems import BadCell, ask_to_choose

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
_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")
_LAYOUTS: dict[DateOrder, str] = {
    "day-first": r"dd?\W?m+\W?yy",
    "month-first": r"m+\W?dd?\W?yy",
    "year-first": r"y{2,4}\W?m+\W?dd?",
}


def parse_date(cell: str, orders: Sequence[DateOrder]) -> date:
    """The day that a cell names, in a column that may have these orders. A time is dropped."""
    found = _readings(cell)
    if not found:
        raise BadCell("this is not a date. Write it as 2026-03-16, or format the cell as a date.")
    possible = {order: found[order] for order in orders if order in found}
    if not possible:
        order = " or ".join(orders)
        raise BadCell(f"this column's dates are {order}, and this one is not. Write 2026-03-16.")
    if len(set(possible.values())) > 1:
        days = " or ".join(map(str, dict.fromkeys(possible.values())))
        reason = Message("this could be {days}, and the file does not show which.", days=days)
        raise BadCell(
            sentences(reason, ask_to_choose("Select the date order.", date_order=possible))
        )
    return possible.popitem()[1]


def layout_in(header: str) -> DateOrder | None:
    """What a header such as "Date (dd/mm/yyyy)" says."""
    text = header.lower()
    return next((order for order, each in _LAYOUTS.items() if re.search(rf"\b{each}", text)), None)


def orders_of(cells: Iterable[str], today: date) -> list[DateOrder]:
    """The orders that a column's dates leave open."""
    dates = [found for cell in set(cells) if (found := _readings(cell))]
    usual = [order for order in _ORDERS[:2] if all(order in found for found in dates)]
    if not dates or not all(found.get("year-first", date.max) <= today for found in dates):
        return usual or list(_ORDERS[:2])
    # 17/03/26 and 26/03/17 can each be read from either end. Records are recent, so the year is
    # taken to come last unless that would make them older, or put them in the future.
    first = min(found["year-first"] for found in dates)
    last = [found[order] for found in dates for order in usual]
    if last and first <= min(last) and max(last) <= today:
        return usual
    return [*usual, "year-first"]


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
        layouts = [(first, second, third)] * 3
    elif not first.isdecimal():
        layouts = [(third, first, second)] * 3
    elif not second.isdecimal():
        layouts = [(third, second, first)] * 2 + [(first, second, third)]
    else:
        layouts = [(third, second, first), (third, first, second), (first, second, third)]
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
