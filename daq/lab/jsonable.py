"""Values as JSON holds them, with nothing lost: on the command line, over HTTP and in a PDF."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any


def to_jsonable(value: object) -> Any:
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
            return {key: to_jsonable(each) for key, each in value.items()}
        case list() | tuple():
            return [to_jsonable(each) for each in value]
    return value
