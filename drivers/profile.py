"""A line-based protocol described in a TOML file."""

import codecs
import re
import tomllib
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from drivers.line_settings import LineSettings, in_words
from drivers.protocols.base import NUMBER, Command, Meaning, Protocol, Status, Value
from drivers.reading import Kind
from drivers.units import UNITS

_GROUPS = {"value", "sign", "unit", "mark"}
_IDENTITY_GROUPS = {"model", "serial_number", "firmware"}

_LARGEST_BYTES = 1_000_000


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"this is no regular expression: {error}") from None
    return pattern


def _is_bytes(text: str) -> str:
    if re.search(r"[^\x00-\xff]|[\r\n]", text):
        raise ValueError("use only Latin-1 characters, and leave the line end to line_end")
    return text


_Pattern = Annotated[str, AfterValidator(_compiles)]
_Text = Annotated[str, Field(min_length=1), AfterValidator(_is_bytes)]


class Profile(LineSettings):
    """config/profiles/example.toml explains each key."""

    kind: Kind
    request: _Text | None = None
    pattern: _Pattern
    example: str
    unit: str | None = None
    units: dict[str, str] = Field(default_factory=dict)
    stable_mark: str | None = None
    sends_only_stable: bool = False
    ignore: _Pattern | None = None
    prompt: str = ""
    identity_request: _Text | None = None
    identity_pattern: _Pattern | None = None
    zero: _Text | None = None
    tare: _Text | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        groups = set(re.compile(self.pattern).groupindex)
        if "value" not in groups or groups - _GROUPS:
            raise ValueError("pattern needs the group value, and may have sign, unit and mark")
        if ("unit" in groups) == (self.unit is not None):
            raise ValueError("give either a group (?P<unit>...) in pattern or the key unit")
        if self.kind is Kind.METER:
            raise ValueError('a profile cannot describe a meter: use protocol = "manual" for it')
        if unknown := {self.unit, *self.units.values()} - {None, *UNITS[self.kind]}:
            known = ", ".join(UNITS[self.kind])
            raise ValueError(f"{unknown.pop()!r} is not one of a {self.kind}'s units: {known}")
        if ("mark" in groups) != (self.stable_mark is not None):
            raise ValueError("a group (?P<mark>...) in pattern and stable_mark go together")
        if self.kind is Kind.BALANCE and ("mark" in groups) == self.sends_only_stable:
            raise ValueError("a balance needs either stable_mark or sends_only_stable = true")
        if self.kind is Kind.THERMOMETER and "mark" in groups:
            raise ValueError("a thermometer has no stability mark: remove it")
        if (self.identity_request is None) != (self.identity_pattern is None):
            raise ValueError("identity_request and identity_pattern go together")
        if set(re.compile(self.identity_pattern or "").groupindex) - _IDENTITY_GROUPS:
            raise ValueError("identity_pattern may have the groups model, serial_number, firmware")
        self._check_example()
        return self

    def _check_example(self) -> None:
        example = self.parse(self.example)
        if not isinstance(example, Value):
            raise ValueError(
                f"pattern does not read the example {self.example!r}: it must match the whole "
                "line, with all of the number in value and any minus in value or sign"
            )
        if example.stable and example.unit not in UNITS[self.kind]:
            raise ValueError(f"the example's unit {example.unit!r} is unknown: add it to units")

    def parse(self, text: str) -> Meaning:
        if self.ignore is not None and re.fullmatch(self.ignore, text):
            return Status.ASIDE
        line = re.fullmatch(self.pattern, text)
        if not line or (number := _number_in(line)) is None:
            return None
        parts = {name: (part or "").strip() for name, part in line.groupdict().items()}
        unit = self.units.get(parts.get("unit", ""), parts.get("unit")) or self.unit
        if self.stable_mark is None:
            return Value(number, unit, stable=True)
        return Value(number, unit, stable=parts["mark"] == self.stable_mark.strip())


def _number_in(line: re.Match[str]) -> Decimal | None:
    """The number, unless the pattern has left a digit or the minus sign outside it."""
    if line["value"] is None:
        return None
    sign = (line.groupdict().get("sign") or "").strip()
    number = re.fullmatch(rf"([-+]?) *({NUMBER})", sign + line["value"].strip().replace(",", "."))
    before, after = line.string[: line.start("value")], line.string[line.end("value") :]
    if not number or (re.search(r"- *$", before) and number[1] != "-"):
        return None
    if re.search(r"[0-9.]$", before) and line["value"][0].isdigit():
        return None
    if re.match(r"\.?[0-9]|[eE][-+]?[0-9]", after) and line["value"][-1].isdigit():
        return None
    return Decimal(number[1] + number[2])


def read_profile(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"the profile {path} cannot be read: {error.strerror}") from None
    if len(data) > _LARGEST_BYTES:
        raise ValueError(f"the profile {path} is over 1 MB: is it the right file?")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError(f"the profile {path} is not in UTF-8: save it as that") from None


@lru_cache(maxsize=16)
def protocol_from_profile(name: str, text: str) -> Protocol:
    try:
        profile = Profile.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"the profile {name} is not valid TOML: {error}") from None
    except ValidationError as error:
        raise ValueError(f"in the profile {name}, {in_words(error)}") from None
    question = profile.identity_request
    return profile.applied_to(
        Protocol(
            name=name,
            kind=profile.kind,
            parse=profile.parse,
            request=profile.request,
            identity=(Command(question, profile.identity_pattern),) if question else (),
            always_answers=bool(question),
            zero=Command(profile.zero) if profile.zero else None,
            tare=Command(profile.tare) if profile.tare else None,
            prompt=profile.prompt,
        )
    )
