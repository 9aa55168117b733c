"""The hash chain's serialisation, version 1. docs/records.md describes it for outsiders."""

from collections.abc import Callable, Sequence
from functools import cache
from hashlib import sha256
from json.encoder import encode_basestring_ascii
from operator import itemgetter
from types import NoneType
from typing import Any

GENESIS = "0" * 64
_VERSION = 1

Link = Callable[[str, Sequence[object]], str]


def linker(table_name: str, columns: Sequence[str]) -> Link:
    """Gives a record's hash, from the hash before and its columns as the database holds them.

    Null columns are left out, so that a column added later changes no earlier hash. A table's rows
    come in few shapes, so the JSON of each is laid out once, and then only filled in.
    """

    @cache
    def form(kinds: tuple[type, ...]) -> tuple[str, Callable[[Any], Any], list[tuple[int, Any]]]:
        there = [at for at, kind in enumerate(kinds) if kind is not NoneType]
        there.sort(key=columns.__getitem__)
        members = ",".join(f"{_literal(columns[at])}:%s" for at in there)
        quoted = [
            (place, encode_basestring_ascii if issubclass(kinds[at], str) else _blob)
            for place, at in enumerate(there, 1)
            if not issubclass(kinds[at], int | float)
        ]
        text = f'[{_VERSION},"%s",{_literal(table_name)},{{{members}}}]'
        return text, itemgetter(0, *there), quoted

    def link(previous_hash: str, stored: Sequence[object]) -> str:
        text, in_order, quoted = form(tuple(map(type, stored)))
        values = [*in_order(stored)]
        values[0] = previous_hash
        for place, as_json in quoted:
            values[place] = as_json(values[place])
        return sha256((text % tuple(values)).encode()).hexdigest()

    return link


def _literal(name: str) -> str:
    return encode_basestring_ascii(name).replace("%", "%%")


def _blob(content: bytes) -> str:
    return f'{{"sha256":"{sha256(content).hexdigest()}"}}'
