"""Convert values to JSON types without loss, for the terminal, the API and signed documents."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any


def to_jsonable(value: object) -> Any:
    """Convert decimals, bytes, dates and paths to strings, also inside dicts and lists."""
    match value:
        case Decimal():
            return format(value, "f")
        case bytes():
            return value.decode("latin-1")
        case date():
            return value.isoformat()
        case Path():
            return str(value)
        case dict():
            return {key: to_jsonable(item) for key, item in value.items()}
        case list() | tuple():
            return [to_jsonable(item) for item in value]
    return value
