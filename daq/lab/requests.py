"""The base class of request models, and the field types that request models use.

Each operation has one request model, which the terminal, the web forms and the HTTP API share. Most
field types only describe a value in the API's schema. The operation validates the value, so every
interface gives the same error message.
"""

import re
from collections.abc import Iterable
from datetime import date
from itertools import combinations
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, WithJsonSchema
from pydantic_core import ErrorDetails, PydanticCustomError

from daq.lab import text
from daq.lab.errors import Refused
from daq.messages import Message, sentences

Schema = dict[str, Any]

_SPACE = r"\t-\r\x1c-\x20\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000"  # as stripped
_CONTROL = r"\x00-\x1f\x7f-\x9f"
_GAP = f"[{_SPACE}]*"
_LINE = f"[^{_SPACE}{_CONTROL}][^{_CONTROL}]*"
_NUMBER = text.NUMBER.pattern.replace("[+-]", "[+−-]")
_DAY = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_DIGIT = "[0-9０-９]"


class RequestModel(BaseModel):
    """The inputs of one operation. Its field names are the API's keys."""

    # A command imports many request models and uses one.
    model_config = ConfigDict(extra="forbid", defer_build=True)

    @classmethod
    def parse(cls, **values: Any) -> Self:
        """Build a request from a command's options or a form's fields. None means "not given"."""
        try:
            return cls(**{name: value for name, value in values.items() if value is not None})
        except ValidationError as error:
            raise Refused(sentences(*map(cls._describe_error, error.errors()))) from None

    @classmethod
    def _describe_error(cls, error: ErrorDetails) -> Message:
        name = str(error["loc"][0]) if error["loc"] else "request"
        field = cls.model_fields.get(name)
        label = field.title if field and field.title else name.replace("_", " ").capitalize()
        if error["type"] == "missing":
            return Message('"{label}" is required.', label=label)
        return Message('"{label}" is not valid. {cause}.', label=label, cause=error["msg"])


def _also(schema: Schema, *spellings: Schema) -> WithJsonSchema:
    others = ({**each, "deprecated": True} for each in spellings)
    return WithJsonSchema({"anyOf": [schema, *others]})


def stated(**limits: object) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", **limits})


def _stripped(pattern: str, **limits: object) -> WithJsonSchema:
    """The lab takes the space around a text away before it looks at the rest, or counts it."""
    padded = f"^([{_SPACE}]+{pattern}{_GAP}|{pattern}[{_SPACE}]+)$"
    return _also(
        {"type": "string", "pattern": f"^{pattern}$", **limits},
        {"type": "string", "pattern": padded},
    )


def one_of(choices: Iterable[str]) -> WithJsonSchema:
    return stated(enum=list(choices))


Name = Annotated[str, _stripped(_LINE, minLength=1, maxLength=text.NAME_LIMIT)]
Line = Annotated[str, _stripped(_LINE, minLength=1, maxLength=text.LINE_LIMIT)]
Detail = Annotated[str, _stripped(f"({_LINE})?", maxLength=text.LINE_LIMIT)]
Number = Annotated[str, _stripped(_NUMBER)]
CorrectionPoint = Annotated[str, _stripped(f"{_NUMBER}{_GAP}={_GAP}{_NUMBER}")]
Empty = Literal[""]

# Units and products have too many spellings for a closer pattern, or for a list.
Amount = Annotated[str, stated(pattern=_DIGIT)]
WithUnit = Annotated[str, stated(pattern=f"{_DIGIT}[\\s\\S]*[^0-9., ]")]
Product = Annotated[str, stated(pattern=f"[^{_SPACE}]"), Field(examples=["toluene"])]

RunName = Annotated[str, _stripped("([Rr]-?)?[0-9]{1,15}", examples=["R-1"])]
CertificateNumber = Annotated[str, _stripped("([Cc]-?)?[0-9]{1,15}")]
ReportNumber = Annotated[str, _stripped("[Qq]-?[0-9]{1,15}", examples=["Q-000001"])]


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


def _whole(given: object) -> object:
    """To JSON, 2.0 is an integer."""
    return int(given) if isinstance(given, float) and given.is_integer() else given


Day = Annotated[date, BeforeValidator(_written_day)]
Flag = Annotated[bool, Field(strict=True)]
FormFlag = Annotated[Flag, BeforeValidator(_written_flag)]
Count = Annotated[int, Field(strict=True, ge=0), BeforeValidator(_whole)]


def lenient_whole(**limits: int) -> WithJsonSchema:
    gap = _GAP.replace(r"\x1c-", "")  # pydantic strips less than Python does
    digits = f"^{gap}[+-]?[0-9]+(_[0-9]+)*(\\.0+)?{gap}$"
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
        {"type": "string", "pattern": f"^({_DAY}[Tt_ ]00:00.*|[+-]?[0-9.]+([eE][+-]?[0-9]+)?)$"},
        {"type": "number", "description": "A Unix time, at midnight"},
    ),
]


class ReasonRequest(RequestModel):
    """A request for an operation that is recorded with a reason."""

    reason: Line = Field(title="Reason", description="The reason, which is kept in the audit trail")


class ChangeRequest(ReasonRequest):
    """A request for a change that can affect other records, and that can be previewed."""

    dry_run: Flag = Field(
        False, title="Dry run", description="List the affected records, and change nothing"
    )


class PasswordRequest(RequestModel):
    """The API's extra key for an operation that a reviewer must authorise."""

    password: str = Field(
        "", title="Password", description="The reviewer's password, if the laboratory has accounts"
    )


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
