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
from daq.lab.errors import InvalidFields
from daq.lab.validation import describe_validation_error
from daq.messages import Message, sentences

Schema = dict[str, Any]

# The characters that `str.strip` removes.
_SPACE = r"\t-\r\x1c-\x20\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000"
_CONTROL = r"\x00-\x1f\x7f-\x9f"
_OPTIONAL_SPACE = f"[{_SPACE}]*"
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
            messages: dict[str, str] = {}
            for problem in error.errors():
                name = str(problem["loc"][0]) if problem["loc"] else "request"
                messages[name] = sentences(messages.get(name), cls._describe_error(name, problem))
            raise InvalidFields(messages) from None

    @classmethod
    def _describe_error(cls, name: str, error: ErrorDetails) -> Message:
        field = cls.model_fields.get(name)
        label = field.title if field and field.title else name.replace("_", " ").capitalize()
        if error["type"] == "missing":
            return Message('"{label}" is required.', label=label)
        return sentences(
            Message('"{label}" is not valid.', label=label), describe_validation_error(error)
        )


def _with_deprecated_forms(schema: Schema, *spellings: Schema) -> WithJsonSchema:
    others = ({**spelling, "deprecated": True} for spelling in spellings)
    return WithJsonSchema({"anyOf": [schema, *others]})


def described_string(**limits: object) -> WithJsonSchema:
    """Describe a string with these constraints in the API's schema, without enforcing them."""
    return WithJsonSchema({"type": "string", **limits})


def _trimmed_text(pattern: str, **limits: object) -> WithJsonSchema:
    """Describe a string that matches the pattern once the white space around it is removed."""
    padded = f"^([{_SPACE}]+{pattern}{_OPTIONAL_SPACE}|{pattern}[{_SPACE}]+)$"
    return _with_deprecated_forms(
        {"type": "string", "pattern": f"^{pattern}$", **limits},
        {"type": "string", "pattern": padded},
    )


def one_of(choices: Iterable[str]) -> WithJsonSchema:
    """Describe a string with a fixed set of values in the API's schema."""
    return described_string(enum=list(choices))


Name = Annotated[str, _trimmed_text(_LINE, minLength=1, maxLength=text.NAME_LIMIT)]
Line = Annotated[str, _trimmed_text(_LINE, minLength=1, maxLength=text.LINE_LIMIT)]
Detail = Annotated[str, _trimmed_text(f"({_LINE})?", maxLength=text.LINE_LIMIT)]
Number = Annotated[str, _trimmed_text(_NUMBER)]
CorrectionPoint = Annotated[
    str, _trimmed_text(f"{_NUMBER}{_OPTIONAL_SPACE}={_OPTIONAL_SPACE}{_NUMBER}")
]
Empty = Literal[""]

# Units and products have too many spellings for a stricter pattern or for a list.
Amount = Annotated[str, described_string(pattern=_DIGIT)]
WithUnit = Annotated[str, described_string(pattern=f"{_DIGIT}[\\s\\S]*[^0-9., ]")]
Product = Annotated[str, described_string(pattern=f"[^{_SPACE}]"), Field(examples=["toluene"])]

RunName = Annotated[str, _trimmed_text("([Rr]-?)?[0-9]{1,15}", examples=["R-1"])]
CertificateNumber = Annotated[str, _trimmed_text("([Cc]-?)?[0-9]{1,15}")]
ReportNumber = Annotated[str, _trimmed_text("[Qq]-?[0-9]{1,15}", examples=["Q-000001"])]


def _require_iso_date(value: object) -> object:
    """Accept only a date or YYYY-MM-DD. By default, pydantic reads 0 as 1 January 1970."""
    if not (isinstance(value, date) or (isinstance(value, str) and re.fullmatch(_DAY, value))):
        raise PydanticCustomError("day", "Enter a date such as 2026-03-16")
    return value


def _parse_form_boolean(value: object) -> object:
    return (
        {"true": True, "false": False}.get(value.lower(), value)
        if isinstance(value, str)
        else value
    )


def _whole_float_as_int(value: object) -> object:
    """Convert 2.0 to 2, because JSON Schema counts 2.0 as an integer."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Day = Annotated[date, BeforeValidator(_require_iso_date)]
Flag = Annotated[bool, Field(strict=True)]
FormFlag = Annotated[Flag, BeforeValidator(_parse_form_boolean)]
Count = Annotated[int, Field(strict=True, ge=0), BeforeValidator(_whole_float_as_int)]


def lenient_integer(**limits: int) -> WithJsonSchema:
    """Describe an integer that the API also accepts as a string of digits or a boolean."""
    space = _OPTIONAL_SPACE.replace(r"\x1c-", "")  # pydantic strips less than Python does
    digits = f"^{space}[+-]?[0-9]+(_[0-9]+)*(\\.0+)?{space}$"
    return _with_deprecated_forms(
        {"type": "integer", **limits}, {"type": "string", "pattern": digits}, {"type": "boolean"}
    )


# The oldest keys of the API also accept other spellings, and existing clients may depend on them.
LenientCount = Annotated[int, lenient_integer(minimum=0)]
_BOOLEAN_WORDS = ("true", "false", "yes", "no", "on", "off", "t", "f", "y", "n", "1", "0")
_BOOLEAN_PATTERNS = (
    re.sub("[a-z]", lambda c: f"[{c[0]}{c[0].upper()}]", word) for word in _BOOLEAN_WORDS
)
LenientFlag = Annotated[
    bool,
    _with_deprecated_forms(
        {"type": "boolean"},
        {"type": "string", "pattern": f"^({'|'.join(_BOOLEAN_PATTERNS)})$"},
        {"type": "integer", "minimum": 0, "maximum": 1},
    ),
]
LenientDay = Annotated[
    date,
    _with_deprecated_forms(
        {"type": "string", "format": "date"},
        {"type": "string", "pattern": f"^({_DAY}[Tt_ ]00:00.*|[+-]?[0-9.]+([eE][+-]?[0-9]+)?)$"},
        {"type": "number", "description": "A Unix time, at midnight"},
    ),
]


class ReasonRequest(RequestModel):
    """A request for an operation that is recorded with a reason."""

    reason: Line = Field(title="Reason", description="The reason, which is kept in the audit trail")


class DryRunRequest(RequestModel):
    """A request whose effects can be previewed."""

    dry_run: Flag = Field(
        False, title="Dry run", description="List the affected records, and change nothing"
    )


class ChangeRequest(DryRunRequest, ReasonRequest):
    """A request for a change that can affect other records, and that can be previewed."""


class PasswordRequest(RequestModel):
    """The API's extra key for an operation that a reviewer must authorise."""

    password: str = Field(
        "", title="Password", description="The reviewer's password, if the laboratory has accounts"
    )


def optional(title: str, description: str) -> Any:
    """Declare a field that may be left empty, with its label and its help text."""
    return Field(None, title=title, description=description)


def has_key(key: str, schema: Schema | None = None) -> Schema:
    """Return the schema rule that a key is present. A null value counts as absent."""
    return {"required": [key], "properties": {key: schema or {"type": "string"}}}


def any_of(*keys: str) -> Schema:
    """Return the schema rule that at least one of the keys is present."""
    return {"anyOf": [has_key(key) for key in keys]}


def never_both(first: Schema, second: Schema) -> Schema:
    """Return the schema rule that the two rules are not both satisfied."""
    return {"not": {"allOf": [first, second]}}


def at_most_one(*keys: str) -> list[Schema]:
    """Return the schema rules that no two of the keys are present together."""
    return [never_both(has_key(first), has_key(second)) for first, second in combinations(keys, 2)]


def with_schema_rules(*rules: Schema) -> ConfigDict:
    """Return a model configuration that adds rules about combinations of keys to the schema."""
    return ConfigDict(json_schema_extra={"allOf": [*rules]})
