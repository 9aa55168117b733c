"""The search fields and the query language that samples and all signed documents share."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import ClassVar, Generic

from daq.lab import text
from daq.lab.folder import Lab
from daq.lab.sample_fields import SEARCHABLE_FIELD_NAMES
from daq.lab.text_index import Term, TextIndex, search_key
from daq.methods.products import PRODUCTS
from db.records import R, Records

_NAME_FIELDS = ("name", *SEARCHABLE_FIELD_NAMES, "number")  # searched for every word
_FIELDS = (*_NAME_FIELDS, "days", "product", "certificates", "series")
_DATE = re.compile(r"(19|20)\d\d(-\d\d?){0,2}|\d\d-\d\d")
_CERTIFICATE_NUMBER = re.compile(r"c-\d+")


class SearchIndex(TextIndex, Generic[R]):
    """The search index of the rows of one table."""

    table: type[R]
    cache_name: ClassVar[str]

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab, self.cache_name, _FIELDS)

    def find(self, records: Records, query: str, limit: int, offset: int = 0) -> list[R]:
        """Return one page of the rows that match a user's query, newest first."""
        row_ids = self.find_ids(records, _interpretations(query), limit, offset)
        return [records.get(self.table, row_id) for row_id in row_ids]


def number_spellings(printed_number: str) -> str:
    """Return a number such as C-000012 as it is searched: with and without its leading zeros."""
    number = search_key(printed_number)
    return f"{number} {re.sub('-0+', '-', number)}"


def names_field(names: Iterable[str | None]) -> str:
    """Return several names as one field. No search term can match across two of the names."""
    return "\n".join(dict.fromkeys(search_key(name) for name in names if name))


def days_field(days: Iterable[date | None]) -> str:
    """Return several dates as one field."""
    return " ".join(sorted({str(day) for day in days if day}))


def _interpretations(query: str) -> list[list[Term]]:
    """Return the ways to search for a query: first as one phrase, and then as separate words."""
    query = search_key(query)
    phrase, by_word = [Term(query, _NAME_FIELDS)], list(_terms(query))
    return [terms for terms in ([phrase, by_word] if " " in query else [by_word]) if terms]


def _terms(query: str) -> Iterator[Term]:
    """Yield a term for each word. Only dates are sought in dates, or 12 would match December."""
    for words, day in _relative_dates().items():
        query = re.sub(rf"(?<!\S){words}(['’]s)?(?!\S)", day, query)
    remaining = iter(query.split())
    for word in remaining:
        if word in SEARCHABLE_FIELD_NAMES and (value := next(remaining, None)):
            yield Term(value, (word,))
        elif _DATE.fullmatch(word):
            yield Term(word, (*_NAME_FIELDS, "days"))
        elif word in PRODUCTS:
            yield Term(word, (*_NAME_FIELDS, "product"))
        elif _CERTIFICATE_NUMBER.fullmatch(word):
            yield Term(word, (*_NAME_FIELDS, "certificates"))
        else:
            yield Term(word, _NAME_FIELDS)


def _relative_dates() -> dict[str, str]:
    today = text.today()
    return {
        "today": f"{today}",
        "yesterday": f"{today - timedelta(days=1)}",
        "this month": f"{today:%Y-%m}",
        "last month": f"{today.replace(day=1) - timedelta(days=1):%Y-%m}",
    }
