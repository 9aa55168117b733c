"""Column types that store a value exactly, in a form that any SQL tool can read."""

import json
from collections.abc import Callable
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any, ClassVar

from sqlalchemy import Boolean, Dialect, Double, Text, TypeDecorator
from sqlalchemy.types import TypeEngine

_json_text = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


class ConvertedType(TypeDecorator[Any]):
    """A column type whose values are converted by `write` and `read`.

    These are plain functions, because bulk operations call them a million times.
    """

    impl: Any = Text
    cache_ok = True
    write: ClassVar[Any]
    read: ClassVar[Any]

    def process_bind_param(self, value: Any, dialect: Dialect) -> Any:
        """Convert a value to its stored form."""
        return None if value is None else type(self).write(value)

    def process_result_value(self, value: Any, dialect: Dialect) -> Any:
        """Convert a stored value to its Python type."""
        return None if value is None else type(self).read(value)


class ExactDecimal(ConvertedType):
    """A decimal, stored as text with all its digits: 28.5800 differs from 28.58."""

    cache_ok = True
    write, read = "{:f}".format, Decimal


class ComputedFloat(ConvertedType):
    """A calculated value, stored as a double."""

    impl = Double
    cache_ok = True
    read = float

    @staticmethod
    def write(value: float) -> float:
        """Convert -0.0 to 0.0, which SQLite would otherwise do after the record was hashed."""
        return float(value) + 0.0


class UtcDateTime(ConvertedType):
    """A date and time, stored as ISO 8601 text in UTC."""

    cache_ok = True
    read = datetime.fromisoformat

    @staticmethod
    def write(value: datetime) -> str:
        """Format a time in UTC, with microseconds."""
        return value.astimezone(UTC).isoformat(timespec="microseconds")


class IsoDate(ConvertedType):
    """A date in the laboratory's time zone, stored as ISO 8601 text."""

    cache_ok = True
    write, read = date.isoformat, date.fromisoformat


class JsonText(ConvertedType):
    """A list or a dictionary, stored as JSON."""

    cache_ok = True
    write, read = _json_text, json.loads


def converters_for(
    column_type: TypeEngine[Any],
) -> tuple[Callable[[Any], Any], Callable[[Any], Any]] | None:
    """Return a column type's encoder and decoder, or None if values are stored unchanged."""
    if isinstance(column_type, ConvertedType):
        return type(column_type).write, type(column_type).read
    return (int, bool) if isinstance(column_type, Boolean) else None
