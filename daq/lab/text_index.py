"""A cache for substring searches in many short texts.

SQLite's trigram index (FTS5) selects the entries that may match, and each of those entries is then
compared with the search terms. If SQLite has no trigram index, every entry is compared, so the
results are the same.
"""

import sqlite3
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import cache
from itertools import chain, islice
from typing import Any, NamedTuple

from daq.lab.cache import CacheConnection
from daq.lab.folder import Lab
from daq.lab.incremental_cache import IncrementalCache
from daq.lab.text import SEPARATORS, printed_key
from db.records import Records

Fields = Mapping[str, str]

SEPARATOR = "\t"  # never part of a `search_key`
_WITHOUT_SEPARATORS = str.maketrans("", "", SEPARATORS)
_TRIGRAM_TABLE = """CREATE VIRTUAL TABLE trigrams USING fts5 (
    text, tokenize = 'trigram case_sensitive 1', content = '', detail = none, columnsize = 0
)"""
# SQLite limits the size of a statement. Further terms are compared only in Python.
_MAX_SQL_TERMS = 16
_MAX_TRIGRAMS_PER_TERM = 8


class Term(NamedTuple):
    """A search term: text that must occur in at least one of the fields."""

    text: str
    fields: Sequence[str]


def search_key(text: str) -> str:
    """Return the text as it is searched: its `printed_key`, without accents."""
    if not text.isascii():
        parts = printed_key(text)
        text = "".join(character for character in parts if not unicodedata.combining(character))
    return " ".join(text.casefold().split())


def compact_key(text: str) -> str:
    """Return the `search_key` without spaces and separators, so that "p101" matches "P-101"."""
    return search_key(text).translate(_WITHOUT_SEPARATORS)


@cache
def has_trigram_index() -> bool:
    """Return whether this SQLite has FTS5 and its trigram tokenizer, which is new in 3.34."""
    with closing(sqlite3.connect(":memory:")) as connection:
        try:
            connection.execute(_TRIGRAM_TABLE)
        except sqlite3.OperationalError:
            return False
    return True


class TextIndex(IncrementalCache[Fields]):
    """Finds the records whose text fields contain given substrings.

    A subclass derives the fields, normalised for searching. No fields means no entry.
    """

    def __init__(self, lab: Lab, name: str, fields: Sequence[str]) -> None:
        self._fields, self._has_trigrams = fields, has_trigram_index()
        table = f"CREATE TABLE entries (id INTEGER PRIMARY KEY, {', '.join(fields)})"
        if self._has_trigrams:
            super().__init__(lab, name, (table, _TRIGRAM_TABLE))
        else:  # in its own file, because two installations can share a lab
            super().__init__(lab, f"{name}-plain", (table,))

    def find_ids(
        self, records: Records, alternatives: Sequence[Sequence[Term]], limit: int, offset: int = 0
    ) -> list[int]:
        """Return a page of the IDs that match every term, newest first.

        Each alternative is a list of terms. The alternatives are tried in order, and only the
        first alternative that finds an entry is used.
        """
        head = records.head().seq

        def read_page(cache: CacheConnection) -> list[int]:
            for terms in alternatives:
                with closing(cache.cursor()) as cursor:
                    matches = self._matches(cursor, terms, head)
                    for first in matches:
                        return list(islice(chain([first], matches), offset, offset + limit))
            return []

        return self._read(records, read_page) if alternatives else []

    def _matches(self, cursor: sqlite3.Cursor, terms: Sequence[Term], head: int) -> Iterator[int]:
        sql_terms = [term for term in terms if _is_valid_in_sql(term.text)][:_MAX_SQL_TERMS]
        parameters = {f"term{number}": term.text for number, term in enumerate(sql_terms)}
        conditions = [
            "(" + " OR ".join(f"instr({field}, :{name})" for field in term.fields) + ")"
            for name, term in zip(parameters, sql_terms, strict=True)
        ]
        source, key = "entries", "id"
        if self._has_trigrams and sql_terms:
            source, key = "trigrams CROSS JOIN entries ON id = trigrams.rowid", "trigrams.rowid"
            conditions.append("trigrams MATCH :trigrams")
            parameters["trigrams"] = _trigram_query(sql_terms)
        where = " AND ".join([f"+{key} <= :head", *conditions])
        query = f"SELECT entries.* FROM {source} WHERE {where} ORDER BY {key} DESC"
        for record_id, *texts in cursor.execute(query, {**parameters, "head": head}):
            entry = dict(zip(self._fields, texts, strict=True))
            if all(any(term.text in entry[field] for field in term.fields) for term in terms):
                yield record_id

    def _store(self, cache: CacheConnection, entries: dict[int, Fields]) -> None:
        removed: list[tuple[Any, ...]] = []
        added: list[tuple[Any, ...]] = []
        for key, fields in sorted(entries.items()):  # FTS5 is much faster in ascending order
            old = cache.execute("SELECT * FROM entries WHERE id = ?", (key,)).fetchall()
            new = [(key, *(fields.get(name, "") for name in self._fields))] if fields else []
            if old != new:
                removed += old
                added += new
        cache.executemany("DELETE FROM entries WHERE id = ?", (row[:1] for row in removed))
        cache.executemany(f"INSERT INTO entries VALUES (?{', ?' * len(self._fields)})", added)
        if self._has_trigrams:
            for statement, rows in (
                ("INSERT INTO trigrams (trigrams, rowid, text) VALUES ('delete', ?, ?)", removed),
                ("INSERT INTO trigrams (rowid, text) VALUES (?, ?)", added),
            ):
                cache.executemany(statement, ((row[0], _indexed_text(row[1:])) for row in rows))


def _is_valid_in_sql(text: str) -> bool:
    """Exclude, among others, a null character and a byte that the terminal could not decode."""
    return text.replace(SEPARATOR, "").isprintable()


def _indexed_text(texts: Sequence[str]) -> str:
    """Return the texts, and then the texts again with a separator around every character.

    In the second part, every substring of one or two characters has a trigram of its own.
    """
    text = SEPARATOR.join(filter(None, texts)).replace("\0", SEPARATOR)
    return SEPARATOR.join([text, *text, ""])


def _trigram_query(terms: Sequence[Term]) -> str:
    """Return an FTS5 query for the trigrams of the terms. Quotes keep each trigram as text."""
    trigrams = dict.fromkeys(trigram for term in terms for trigram in _trigrams(term.text))
    return " AND ".join('"' + trigram.replace('"', '""') + '"' for trigram in trigrams)


def _trigrams(text: str) -> list[str]:
    """Return some of the trigrams that the `_indexed_text` of a matching entry must contain."""
    if len(text) < 3:
        return [SEPARATOR.join(text).center(3, SEPARATOR)]
    starts = range(len(text) - 2)[-_MAX_TRIGRAMS_PER_TERM:]  # numbers differ most at their end
    return [text[start : start + 3] for start in starts]
