"""Column types that keep a value exactly, as text that any SQL tool can read."""

import json
from collections.abc import Callable
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any, ClassVar

from sqlalchemy import Boolean, Dialect, Double, Text, TypeDecorator
from sqlalchemy.types import TypeEngine

_json_text = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


class Converted(TypeDecorator[Any]):
    """`write` and `read` are plain functions, as bulk work calls them a million times."""

    impl: Any = Text
    cache_ok = True
    write: ClassVar[Any]
    read: ClassVar[Any]

    def process_bind_param(self, value: Any, dialect: Dialect) -> Any:
        return None if value is None else type(self).write(value)

    def process_result_value(self, value: Any, dialect: Dialect) -> Any:
        return None if value is None else type(self).read(value)


class Exact(Converted):
    """A decimal with all its digits: 28.5800 is not 28.58."""

    cache_ok = True
    write, read = "{:f}".format, Decimal


class Computed(Converted):
    impl = Double
    cache_ok = True
    read = float

    @staticmethod
    def write(value: float) -> float:
        return float(value) + 0.0  # which turns -0.0 into 0.0, as SQLite would after the hashing


class Instant(Converted):
    """A moment, in UTC."""

    cache_ok = True
    read = datetime.fromisoformat

    @staticmethod
    def write(value: datetime) -> str:
        return value.astimezone(UTC).isoformat(timespec="microseconds")


class Day(Converted):
    """A date on the lab's own calendar."""

    cache_ok = True
    write, read = date.isoformat, date.fromisoformat


class Json(Converted):
    cache_ok = True
    write, read = _json_text, json.loads


def conversions(kind: TypeEngine[Any]) -> tuple[Callable[[Any], Any], Callable[[Any], Any]] | None:
    """To a value's stored form, and back. None where the two are the same."""
    if isinstance(kind, Converted):
        return type(kind).write, type(kind).read
    return (int, bool) if isinstance(kind, Boolean) else None
