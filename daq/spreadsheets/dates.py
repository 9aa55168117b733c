"""Parse dates. The order of day and month is decided for a whole column, not for one cell."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date

from daq.messages import Message, sentences
from daq.spreadsheets.cells import clean_text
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
_HEADER_PATTERNS: dict[DateOrder, str] = {
    "day-first": r"dd?\W?m+\W?yy",
    "month-first": r"m+\W?dd?\W?yy",
    "year-first": r"y{2,4}\W?m+\W?dd?",
}


def parse_date(cell: str, orders: Sequence[DateOrder]) -> date:
    """Parse a cell in a column that may use these date orders. A time of day is ignored."""
    by_order = _possible_dates(cell)
    if not by_order:
        raise BadCell(
            "The value is not a date. Enter a date such as 2026-03-16, or format the cell as a "
            "date."
        )
    possible = {order: by_order[order] for order in orders if order in by_order}
    if not possible:
        order = " or ".join(orders)
        raise BadCell(
            "The dates in this column are written {order}, but this date does not fit that order. "
            "Enter the date in the form 2026-03-16.",
            order=order,
        )
    if len(set(possible.values())) > 1:
        days = " or ".join(map(str, dict.fromkeys(possible.values())))
        reason = Message("The date is ambiguous: it could be {days}.", days=days)
        raise BadCell(
            sentences(
                reason,
                ask_to_choose(
                    "Select the date order (the order of day, month and year).", date_order=possible
                ),
            )
        )
    return possible.popitem()[1]


def date_order_in(header: str) -> DateOrder | None:
    """Return the date order that a header such as "Date (dd/mm/yyyy)" states, or None."""
    text = header.lower()
    return next(
        (order for order, pattern in _HEADER_PATTERNS.items() if re.search(rf"\b{pattern}", text)),
        None,
    )


def possible_date_orders(cells: Iterable[str], today: date) -> list[DateOrder]:
    """Return the date orders that are consistent with all dates of a column."""
    cell_dates = [by_order for cell in set(cells) if (by_order := _possible_dates(cell))]
    year_last_orders = [
        order for order in _ORDERS[:2] if all(order in by_order for by_order in cell_dates)
    ]
    if not cell_dates or not all(
        by_order.get("year-first", date.max) <= today for by_order in cell_dates
    ):
        return year_last_orders or list(_ORDERS[:2])
    # 17/03/26 and 26/03/17 can each be read from either end. Records are recent, so the year is
    # taken to come last unless that would make them older, or put them in the future.
    earliest_year_first = min(by_order["year-first"] for by_order in cell_dates)
    year_last_dates = [by_order[order] for by_order in cell_dates for order in year_last_orders]
    if (
        year_last_dates
        and earliest_year_first <= min(year_last_dates)
        and max(year_last_dates) <= today
    ):
        return year_last_orders
    return [*year_last_orders, "year-first"]


def _possible_dates(cell: str) -> dict[DateOrder, date]:
    letters = unicodedata.normalize("NFKD", clean_text(cell).lower())
    text = "".join(character for character in letters if not unicodedata.combining(character))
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
    by_order = {}
    for order, (year, month, day) in zip(_ORDERS, layouts, strict=True):
        with suppress(ValueError, OverflowError):
            by_order[order] = date(_parse_year(year), _parse_month(month), int(day))
    return by_order


def _parse_year(text: str) -> int:
    year = _FIRST_YEAR + (int(text) - _FIRST_YEAR) % 100 if len(text) == 2 else int(text)
    if year < _FIRST_YEAR:
        raise ValueError(text)
    return year


def _parse_month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    if month := month_number(text):
        return month
    raise ValueError(text)


def month_number(text: str) -> int | None:
    """Return the month whose name, in one of seven languages, starts with the text."""
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(text) >= 3 and any(name.startswith(text) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None
