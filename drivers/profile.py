"""Load a profile: a TOML file that describes a protocol of text lines or text records."""

import codecs
import re
import tomllib
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from drivers.protocols.base import NUMBER, Command, ParsedFrame, Protocol, Status, Value
from drivers.reading import Kind
from drivers.serial_overrides import SerialOverrides, describe_settings_errors
from drivers.units import UNITS, convert_to_lab_unit

_GROUPS = {"value", "sign", "unit", "mark"}
_METER_GROUPS = {"temperature", "temperature_unit"}
_TEMPERATURE_UNITS = UNITS[Kind.THERMOMETER]
_IDENTITY_GROUPS = {"model", "serial_number", "firmware"}

_MAX_FILE_BYTES = 1_000_000


def _check_regex(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"This is not a valid regular expression: {error}.") from None
    return pattern


def _check_command_text(text: str) -> str:
    if re.search(r"[^\x00-\xff]|[\r\n]", text):
        raise ValueError(
            "Use only Latin-1 (Western European) characters in this text, and no line ending. "
            'Set the line ending with the key "line_end".'
        )
    return text


_Pattern = Annotated[str, AfterValidator(_check_regex)]
_Text = Annotated[str, Field(min_length=1), AfterValidator(_check_command_text)]
_Mark = Annotated[
    str, Field(pattern=r"^[\x01-\x10\x12\x14-\xff]$")
]  # one byte, but not XON or XOFF


class Profile(SerialOverrides):
    """The keys of a profile. The files in config/profiles explain each key."""

    kind: Kind
    request: _Text | None = None
    pattern: _Pattern
    example: str
    unit: str | None = None
    temperature_unit: str | None = None
    units: dict[str, str] = Field(default_factory=dict)
    stable_mark: str | None = None
    sends_only_stable: bool = False
    ignore: _Pattern | None = None
    prompt: str = ""
    record_start: _Mark | None = None
    record_end: _Mark | None = None
    identity_request: _Text | None = None
    identity_pattern: _Pattern | None = None
    zero: _Text | None = None
    tare: _Text | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        groups = set(re.compile(self.pattern).groupindex)
        units = {self.unit, *self.units.values()} - {None}
        if self.kind is Kind.METER:
            self._check_cell_temperature(groups)
            groups, units = groups - _METER_GROUPS, units - {*_TEMPERATURE_UNITS}
        if "value" not in groups or groups - _GROUPS:
            raise ValueError(
                'The pattern must have the group "value". Its only other groups may be "sign", '
                '"unit" and "mark". A group is a named part of the profile\'s pattern, written '
                "as (?P<value>...)."
            )
        if ("unit" in groups) == (self.unit is not None):
            raise ValueError(
                "The profile must give the unit of the reading in exactly one way. If the "
                "instrument sends the unit, mark its place in the pattern with (?P<unit>...). "
                'Otherwise, set the key "unit" in the profile.'
            )
        if unknown := units - {*UNITS[self.kind]}:
            known = ", ".join(UNITS[self.kind])
            raise ValueError(
                f"The unit {unknown.pop()!r} is not one of a {self.kind}'s units: {known}."
            )
        if ("mark" in groups) != (self.stable_mark is not None):
            raise ValueError(
                "A group (?P<mark>...) in the pattern and the key stable_mark must be used "
                "together. They tell pycnolab how the instrument marks a stable reading. Put both "
                "in the profile, or remove both."
            )
        if self.kind is not Kind.THERMOMETER and ("mark" in groups) == self.sends_only_stable:
            raise ValueError(
                f"The profile of a {self.kind} must say how to recognise a stable reading. If the "
                "instrument marks its stable readings, set stable_mark. If it sends only stable "
                "readings, set sends_only_stable = true. Do not set both."
            )
        if self.kind is Kind.THERMOMETER and "mark" in groups:
            raise ValueError(
                'A thermometer has no stability mark. Remove the group "mark" and the key '
                '"stable_mark" from the profile.'
            )
        if (self.identity_request is None) != (self.identity_pattern is None):
            raise ValueError(
                "The keys identity_request and identity_pattern must be used together."
            )
        if set(re.compile(self.identity_pattern or "").groupindex) - _IDENTITY_GROUPS:
            raise ValueError(
                'The identity_pattern may have only the groups "model", "serial_number" and '
                '"firmware". Rename or remove any other named group, (?P<name>...), in that line '
                "of the profile."
            )
        self._check_example()
        return self

    @model_validator(mode="after")
    def _check_record_marks(self) -> Self:
        if (self.record_start or self.record_end) and (
            self.record_start in (None, self.record_end) or self.record_end is None
        ):
            raise ValueError(
                "The keys record_start and record_end must be used together, and must be two "
                "different characters."
            )
        return self

    def _check_cell_temperature(self, groups: set[str]) -> None:
        if "temperature" not in groups:
            raise ValueError(
                'The pattern of a density meter must have the group "temperature", for the '
                "temperature of the measuring cell."
            )
        if ("temperature_unit" in groups) == (self.temperature_unit is not None):
            raise ValueError(
                "The profile must give the unit of the cell temperature in exactly one way. If "
                "the meter sends the unit, mark its place in the pattern with "
                '(?P<temperature_unit>...). Otherwise, add a line such as temperature_unit = "C" '
                "to the profile."
            )

    def _check_example(self) -> None:
        example = self.parse(self.example)
        if not isinstance(example, Value):
            raise ValueError(
                f"The pattern does not match the example {self.example!r}. The pattern must match "
                'the whole line, with the whole number in the group "value", and any minus sign in '
                'the group "value" or "sign".'
            )
        if self.kind is Kind.METER and example.cell_c is None:
            raise ValueError(
                'The example has no cell temperature. The group "temperature" must contain the '
                'whole number. Its unit must be C, F or K, or be listed in the table "units".'
            )
        if example.stable and example.unit not in UNITS[self.kind]:
            raise ValueError(
                f"The example's unit {example.unit!r} is not known. Add the unit to the "
                'table "units" in the profile.'
            )

    def parse(self, text: str) -> ParsedFrame:
        """Parse one line with the profile's patterns."""
        if self.ignore is not None and re.fullmatch(self.ignore, text):
            return Status.IGNORED
        line = re.fullmatch(self.pattern, text)
        if not line or (number := _extract_number(line)) is None:
            return None
        parts = {name: (part or "").strip() for name, part in line.groupdict().items()}
        unit = self.units.get(parts.get("unit", ""), parts.get("unit")) or self.unit
        is_stable = self.stable_mark is None or parts["mark"] == self.stable_mark.strip()
        return Value(number, unit, is_stable, cell_c=self._cell_c(line))

    def _cell_c(self, line: re.Match[str]) -> Decimal | None:
        if self.kind is not Kind.METER:
            return None
        spelling = self.temperature_unit or (line["temperature_unit"] or "").strip()
        number, unit = _extract_number(line, "temperature"), self.units.get(spelling, spelling)
        if number is None or unit not in _TEMPERATURE_UNITS:
            return None
        return convert_to_lab_unit(number, unit)[0]


def _extract_number(line: re.Match[str], group: str = "value") -> Decimal | None:
    """Return the matched number, or None if a digit or the minus sign is outside the match."""
    if line[group] is None:
        return None
    sign = (line.groupdict().get("sign") or "").strip() if group == "value" else ""
    number = re.fullmatch(rf"([-+]?) *({NUMBER})", sign + line[group].strip().replace(",", "."))
    before, after = line.string[: line.start(group)], line.string[line.end(group) :]
    if not number or (re.search(r"- *$", before) and number[1] != "-"):
        return None
    if re.search(r"[0-9.]$", before) and line[group][0].isdigit():
        return None
    if re.match(r"\.?[0-9]|[eE][-+]?[0-9]", after) and line[group][-1].isdigit():
        return None
    return Decimal(number[1] + number[2])


def read_profile(path: Path) -> str:
    """Return the text of a profile in UTF-8 or UTF-16. Raise ValueError if it is unreadable."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"The profile {path} cannot be read: {error.strerror}.") from None
    if len(data) > _MAX_FILE_BYTES:
        raise ValueError(
            f"The profile {path} is larger than 1 MB. Check that it is the correct file."
        )
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError(
            f"The profile {path} is not in UTF-8. Save the file with the encoding UTF-8."
        ) from None


@lru_cache(maxsize=16)
def protocol_from_profile(name: str, text: str) -> Protocol:
    """Build a protocol from a profile's text. Raise ValueError if the profile is not valid."""
    try:
        profile = Profile.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"The profile {name} is not valid TOML: {error}.") from None
    except ValidationError as error:
        raise ValueError(
            f"The profile {name} is not valid. {describe_settings_errors(error)}"
        ) from None
    query, start, end = profile.identity_request, profile.record_start, profile.record_end
    return profile.apply_to(
        Protocol(
            name=name,
            kind=profile.kind,
            parse=profile.parse,
            request=profile.request,
            identity=(Command(query, profile.identity_pattern),) if query else (),
            always_answers=bool(query),
            zero=Command(profile.zero) if profile.zero else None,
            tare=Command(profile.tare) if profile.tare else None,
            prompt=profile.prompt,
            record_marks=(start, end) if start and end else None,
            sends_results=profile.kind is Kind.METER,
        )
    )
