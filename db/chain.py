"""Compute the hashes of the record chain (serialisation version 1, see docs/records.md)."""

from collections.abc import Callable, Sequence
from functools import cache
from hashlib import sha256
from json.encoder import encode_basestring_ascii
from operator import itemgetter
from types import NoneType
from typing import Any

GENESIS = "0" * 64
_VERSION = 1

RowHasher = Callable[[str, Sequence[object]], str]


def row_hasher(table_name: str, columns: Sequence[str]) -> RowHasher:
    """Return a function that hashes a record, given the previous hash and its stored values.

    Null columns are omitted, so that a column added later changes no earlier hash. A table's rows
    have few combinations of types, so a JSON template is built once for each combination.
    """

    @cache
    def template_for(
        types: tuple[type, ...],
    ) -> tuple[str, Callable[[Any], Any], list[tuple[int, Any]]]:
        non_null = [index for index, kind in enumerate(types) if kind is not NoneType]
        non_null.sort(key=columns.__getitem__)
        members = ",".join(f"{_escape_json_key(columns[index])}:%s" for index in non_null)
        quoted = [
            (
                position,
                encode_basestring_ascii if issubclass(types[index], str) else _blob_digest_json,
            )
            for position, index in enumerate(non_null, 1)
            if not issubclass(types[index], int | float)
        ]
        text = f'[{_VERSION},"%s",{_escape_json_key(table_name)},{{{members}}}]'
        return text, itemgetter(0, *non_null), quoted

    def hash_row(previous_hash: str, stored: Sequence[object]) -> str:
        text, sort_values, quoted = template_for(tuple(map(type, stored)))
        values = [*sort_values(stored)]
        values[0] = previous_hash
        for position, as_json in quoted:
            values[position] = as_json(values[position])
        return sha256((text % tuple(values)).encode()).hexdigest()

    return hash_row


def _escape_json_key(name: str) -> str:
    return encode_basestring_ascii(name).replace("%", "%%")


def _blob_digest_json(content: bytes) -> str:
    return f'{{"sha256":"{sha256(content).hexdigest()}"}}'
