"""The search fields and the query language that samples and all signed documents share."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import ClassVar, Generic

from daq.lab import text
from daq.lab.cache import CacheConnection
from daq.lab.folder import Lab
from daq.lab.sample_fields import SEARCHABLE_FIELD_NAMES
from daq.lab.text_index import Fields, Term, TextIndex, compact_key, search_key
from daq.spreadsheets.dates import month_number
from db.records import R, Records

_NAME_FIELDS = ("name", *SEARCHABLE_FIELD_NAMES, "number")  # searched for every word
_FIELDS = (*_NAME_FIELDS, "days", "product", "certificates", "series", "compact")
_COMPACT_FIELDS = ("name", "tank", "lot")  # also searched without their separators
_NUMERIC_DATE = re.compile(r"\b(\d\d?)[./](\d\d?)[./]((?:19|20)\d\d)\b")
_YEAR = re.compile(r"(19|20)\d\d")
_DATE = re.compile(r"(19|20)\d\d(-\d\d?){0,2}|\d\d-\d\d|((19|20)\d\d)?-\d\d-(\d\d)?")
_MIN_PRODUCT_LENGTH = 4  # a shorter word is too often a part of a product's name by chance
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

    def _store(self, cache: CacheConnection, entries: dict[int, Fields]) -> None:
        super()._store(cache, {key: _with_compact_names(fields) for key, fields in entries.items()})


def _with_compact_names(fields: Fields) -> Fields:
    names = (line for name in _COMPACT_FIELDS for line in fields.get(name, "").split("\n"))
    return fields and {**fields, "compact": "\n".join(filter(None, map(compact_key, names)))}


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
    """Return the ways to search for a query, in the order in which they are tried.

    These are: as one phrase, as separate words, with dates in other forms, and without separators.
    """
    query = search_key(query)
    phrase, by_word = [Term(query, _NAME_FIELDS)], list(_terms(query))
    ways = [phrase, by_word] if " " in query else [by_word]
    ways += (
        list(_terms(dated)) for dated in dict.fromkeys(_with_iso_dates(query)) if dated != query
    )
    if compact := compact_key(query):
        ways.append([Term(compact, ("compact",))])
    return [terms for terms in ways if terms]


def _with_iso_dates(query: str) -> Iterator[str]:
    """Yield the query with its dates in ISO form: first read day first, and then month first."""
    padded = _NUMERIC_DATE.sub(lambda date: f"{date[1]:0>2}.{date[2]:0>2}.{date[3]}", query)
    for order in (r"\3-\2-\1", r"\3-\1-\2"):
        dated = _NUMERIC_DATE.sub(order, padded)
        yield " ".join(_with_month_numbers(dated.split()))


def _with_month_numbers(words: list[str]) -> list[str]:
    """Replace a month's name, with any day before it and any year after it, by an ISO pattern."""
    for index, word in enumerate(words):
        if month := month_number(word):
            before, after = words[:index], words[index + 1 :]
            year = after.pop(0) if after and _YEAR.fullmatch(after[0]) else ""
            is_day = before and re.fullmatch(r"\d\d?\.?", before[-1])
            is_value = len(before) > 1 and before[-2] in SEARCHABLE_FIELD_NAMES
            day = before.pop().rstrip(".").zfill(2) if is_day and not is_value else ""
            return [*before, f"{year}-{month:02}-{day}", *after]
    return words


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
        elif len(word) >= _MIN_PRODUCT_LENGTH and re.search(r"[^\W\d]{2}", word):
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
