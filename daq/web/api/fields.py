"""The kinds of value that the API takes, and what its schemas state of each.

What is `stated` is the lab's own rule, so the lab checks it, and refuses in its own words.
"""

import re
from collections.abc import Iterable
from datetime import date
from itertools import combinations
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema
from pydantic_core import PydanticCustomError

from daq.lab import text

Schema = dict[str, Any]

_SPACE = r"\t-\r\x1c-\x20\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000"  # as stripped
_CONTROL = r"\x00-\x1f\x7f-\x9f"
_GAP = f"[{_SPACE}]*"
_LINE = f"[^{_SPACE}{_CONTROL}][^{_CONTROL}]*"
_NUMBER = text.NUMBER.pattern.replace("[+-]", "[+−-]")
_DAY = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_DAY_S = 86_400


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


def stated(pattern: str | None = None, **more: object) -> WithJsonSchema:
    """A string. Space around it does not count."""
    whole = {"pattern": f"^{_GAP}{pattern}{_GAP}$"} if pattern else {}
    return WithJsonSchema({"type": "string", **whole, **more})


def one_of(choices: Iterable[str]) -> WithJsonSchema:
    return stated(enum=list(choices))


Name = Annotated[str, stated(_LINE, minLength=1, maxLength=text.NAME_LIMIT)]
Line = Annotated[str, stated(_LINE, minLength=1, maxLength=text.LINE_LIMIT)]
Detail = Annotated[str, stated(f"({_LINE})?", maxLength=text.LINE_LIMIT)]  # which may be empty
Number = Annotated[str, stated(_NUMBER)]
NumberOrEmpty = Annotated[
    str, WithJsonSchema({"type": "string", "pattern": f"^({_GAP}{_NUMBER}{_GAP})?$"})
]
CorrectionPoint = Annotated[str, stated(f"{_NUMBER}{_GAP}={_GAP}{_NUMBER}")]
# A number with its unit. It has too many spellings for a closer pattern.
Amount = Annotated[str, WithJsonSchema({"type": "string", "pattern": "[0-9０-９]"})]
Product = Annotated[str, stated(minLength=1, examples=["toluene"])]

RunName = Annotated[str, stated("([Rr]-?)?[0-9]{1,15}", examples=["R-1"])]
CertificateNumber = Annotated[str, stated("([Cc]-?)?[0-9]{1,15}", examples=["C-000001"])]
ReportNumber = Annotated[str, stated("[Qq]-?[0-9]{1,15}", examples=["Q-000001"])]


def _written_day(given: object) -> object:
    """Left to itself, pydantic takes 0 for the first day of 1970."""
    if not (isinstance(given, str) and re.fullmatch(_DAY, given)):
        raise PydanticCustomError("day", "Write a date such as 2026-03-16")
    return given


def _written_flag(given: object) -> object:
    return (
        {"true": True, "false": False}.get(given.lower(), given)
        if isinstance(given, str)
        else given
    )


Day = Annotated[date, BeforeValidator(_written_day)]
Flag = Annotated[bool, Field(strict=True)]
FormFlag = Annotated[Flag, BeforeValidator(_written_flag)]
Count = Annotated[int, Field(strict=True, ge=0)]


def _also(schema: Schema, *spellings: Schema) -> WithJsonSchema:
    return WithJsonSchema(
        {"anyOf": [schema, *({**each, "deprecated": True} for each in spellings)]}
    )


def lenient_whole(**limits: int) -> WithJsonSchema:
    digits = f"^{_GAP}[+-]?[0-9]+(_[0-9]+)*(\\.0+)?{_GAP}$"
    return _also(
        {"type": "integer", **limits}, {"type": "string", "pattern": digits}, {"type": "boolean"}
    )


# The keys of release 1.0.0 took other spellings too, and must go on taking them.
LenientCount = Annotated[int, lenient_whole(minimum=0)]
_WORDS = ("true", "false", "yes", "no", "on", "off", "t", "f", "y", "n", "1", "0")
_IN_ANY_CASE = (re.sub("[a-z]", lambda c: f"[{c[0]}{c[0].upper()}]", word) for word in _WORDS)
LenientFlag = Annotated[
    bool,
    _also(
        {"type": "boolean"},
        {"type": "string", "pattern": f"^({'|'.join(_IN_ANY_CASE)})$"},
        {"type": "integer", "minimum": 0, "maximum": 1},
    ),
]
LenientDay = Annotated[
    date,
    _also(
        {"type": "string", "format": "date"},
        {"type": "string", "pattern": f"^({_DAY}[Tt_ ]00:00.*|[+-]?[0-9]*0(\\.0*)?)$"},
        {"type": "integer", "multipleOf": _DAY_S},
    ),
]


def has(key: str, schema: Schema | None = None) -> Schema:
    """To send null is to leave a key out."""
    return {"required": [key], "properties": {key: schema or {"type": "string"}}}


def any_of(*keys: str) -> Schema:
    return {"anyOf": [has(key) for key in keys]}


def never_both(one: Schema, other: Schema) -> Schema:
    return {"not": {"allOf": [one, other]}}


def at_most_one(*keys: str) -> list[Schema]:
    return [never_both(has(one), has(other)) for one, other in combinations(keys, 2)]


def together(*rules: Schema) -> ConfigDict:
    """States which of a body's keys go with which."""
    return ConfigDict(json_schema_extra={"allOf": [*rules]})
