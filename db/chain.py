"""The hash chain's serialisation, version 1. docs/records.md describes it for outsiders."""

import json
from collections.abc import Iterable
from hashlib import sha256

GENESIS = "0" * 64
_VERSION = 1

_canonical = json.JSONEncoder(
    sort_keys=True,
    separators=(",", ":"),
    default=lambda blob: {"sha256": sha256(blob).hexdigest()},
).encode


def link(previous_hash: str, table_name: str, stored: Iterable[tuple[str, object]]) -> str:
    """The hash of a record, from its columns as the database holds them.

    Null columns are left out, so that a column added later changes no earlier hash.
    """
    columns = {name: value for name, value in stored if value is not None}
    return sha256(_canonical([_VERSION, previous_hash, table_name, columns]).encode()).hexdigest()
