"""Recognise what a column of a tank's table contains, from the text of its heading."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from daq.methods.tanks.lengths import FEET_AND_INCHES, LevelKind
from daq.spreadsheets.units import DIMENSION, unit_named
from daq.tanks.lengths import length_unit_named, normalise

# A rate is a volume for each unit of height. A fraction is a part of a centimetre or of an inch.
Role = Literal["level", "volume", "rate", "fraction", "from", "to"]

_MAX_HEADING_LENGTH = 120
_WORD = re.compile(r"[a-z]+3?|['\"]")
_KINDS: dict[LevelKind, str] = {
    "innage": r"\b(innages?|dips?|soundings?|depth)\b",
    "ullage": r"\b(ullages?|outages?)\b",
}
_RATE = re.compile(r"(?:/|\bper\b) ?(?:1 ?)?([a-z]+)")
_NOT_READ = r"\b(diff\w*|incr\w*|delta|corr\w*|percent|reference|max\w*|nominal)\b|%"
_VOLUME = r"\b(vol|volumes?|capacity|contents?|quantity|tov|even keel)\b|\btrim[ =]*0(\.0+)? ?m?$"
_NUMBER_START = re.compile(r"[-+−]? ?[.,]?[\d¼-¾⅛-⅞]")


@dataclass(frozen=True)
class Heading:
    """What a heading states. A part that is not stated is None."""

    role: Role | None = None
    level_kind: LevelKind | None = None
    length_unit: str | None = None
    volume_unit: str | None = None


def starts_with_number(cell: str) -> bool:
    """Return whether a cell is probably a value, and not a heading or a remark."""
    return bool(_NUMBER_START.match(cell))


def volume_unit_in(text: str) -> str | None:
    """Return the first unit of volume that a text names."""
    words = _WORD.findall(normalise(text))
    for index in range(len(words)):
        for length in (2, 1):  # two words first, for "imperial gallons"
            unit = unit_named(" ".join(words[index : index + length]))
            if unit and DIMENSION[unit] == "volume":
                return unit
    return None


def _length_unit_in(text: str) -> str | None:
    text = re.sub(r"\bin (?=[a-z])|\b(cu|cubic)\.? ?[a-z]+", " ", text)  # as in "Innage in cm"
    units = [unit for word in _WORD.findall(text) if (unit := length_unit_named(word))]
    return FEET_AND_INCHES if units[:2] == ["ft", "in"] else next(iter(units), None)


@lru_cache(maxsize=1000)
def parse_heading(cell: str) -> Heading:
    """Return the role and the units that a heading states."""
    if len(cell) > _MAX_HEADING_LENGTH:
        return Heading()
    text = normalise(re.sub("(?<=[a-z]{2})(?=[A-Z])|_", " ", cell))
    kinds = [kind for kind, words in _KINDS.items() if re.search(words, text)]
    length_unit, volume_unit = _length_unit_in(text), volume_unit_in(text)
    role = _role(text, bool(kinds), length_unit, volume_unit)
    return Heading(role, kinds[0] if len(kinds) == 1 else None, length_unit, volume_unit)


def _role(
    text: str, has_kind: bool, length_unit: str | None, volume_unit: str | None
) -> Role | None:
    names_level = has_kind or re.search(r"\b(level|height|gauge|gage)\b", text)
    names_volume = volume_unit or re.search(_VOLUME, text)
    per = _RATE.search(text)
    if per and length_unit_named(per[1]) and not names_level and length_unit != FEET_AND_INCHES:
        return "rate" if names_volume or re.search(_NOT_READ, text) else "level"
    patterns: dict[Role | None, str] = {
        "fraction": r"\bfrac",
        "from": r"\bfrom\b(?! (the )?(datum|bottom|top|deck))",
        "to": r"^to\b|\bto\W*([a-z]{1,2}\W*)?$",
        None: _NOT_READ,
    }
    for role, pattern in patterns.items():
        if re.search(pattern, text):
            return "volume" if role == "fraction" and volume_unit else role
    if names_level:
        return "level"
    if names_volume:
        return "volume"
    is_only_unit = all(length_unit_named(word) for word in _WORD.findall(text))
    return "level" if length_unit and is_only_unit and not starts_with_number(text) else None
