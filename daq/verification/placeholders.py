"""Fill the placeholders in a presentation's texts with values from the document's content.

A placeholder is a path in braces, with an optional format: `{total.tonnes_air:0.001}`. A literal
brace is doubled. No format depends on a language, and a released format never changes.
"""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from daq.methods.registry import UnknownMethod
from daq.methods.rounding import round_significant, round_to
from daq.verification.readings import Mismatch

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}:]+)(?::([^{}]+))?\}")
_NUMBER_FORMAT = re.compile(r"(\+|abs)?(1|0\.0*1)(-)?")
# Control characters, and the marks that would show "12" as "21".
_DECEPTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_TEXT_FORMATS: dict[str, Callable[[str], str]] = {
    "": str,
    "upper": lambda text: text.replace("-", " ").upper(),
    "capital": lambda text: text[:1].upper() + text[1:],
    "date": lambda timestamp: _require_timestamp(timestamp)[:10],
    "time": lambda timestamp: _require_timestamp(timestamp)[11:19],
    "eights": lambda digits: re.sub("(.{8})(?!$)", r"\1 ", digits),
    "grouped": lambda number: format_number(Decimal(number), number),
    "thousandfold": lambda number: f"{_require_decimal(number).scaleb(3):f}",
    "temperature": lambda text: f"{text[:-1]} °{text[-1]}",
    "unit": lambda unit: unit.replace("3", "³"),
}


def _require_timestamp(text: str) -> str:
    """Reject any other text, because the formats of a time could otherwise hide a value."""
    if not re.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d", text, re.ASCII):
        raise Mismatch(f"{text} is not a date and time")
    return text


def _require_decimal(text: str) -> Decimal:
    if not re.fullmatch(r"\d{1,9}\.\d{3,15}", text, re.ASCII):
        raise Mismatch(f"{text} is not a number with three or more decimals")
    return Decimal(text)


def format_number(value: float | Decimal, step: str = "0.001", sign: str = "") -> str:
    """Round a number, and separate its thousands by a space, which is no decimal mark anywhere."""
    return f"{round_to(value, step):{sign}z,f}".replace(",", "\u00a0").replace("-", "−")


def printable(text: str) -> str:
    """Replace the characters that could disguise a text by their codes."""
    return _DECEPTIVE.sub(lambda match: f"[U+{ord(match[0]):04X}]", text)


def values_at(content: Any, pattern: str, parent: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the path and the value of everything that matches a path. `*` matches any key."""
    key, _, rest = pattern.partition(".")
    children = {str(i): item for i, item in enumerate(content)} if isinstance(content, list) else {}
    children = content if isinstance(content, dict) else children
    for name in children if key == "*" else [key]:
        if children.get(name) is None:
            continue
        if rest:
            yield from values_at(children[name], rest, f"{parent}{name}.")
        else:
            yield f"{parent}{name}", children[name]


def paths_in(template: str) -> set[str]:
    """Return the paths of a text's placeholders."""
    return {match[1] for match in _PLACEHOLDER.finditer(template) if match[1]}


def fill(template: str, content: Any) -> str:
    """Return a text with its placeholders filled. Raises Mismatch if a value is missing."""

    def replacement(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0][0]
        value = content
        for key in match[1].split("."):
            if isinstance(value, list) and key.isdecimal() and int(key) < len(value):
                value = value[int(key)]
            else:
                value = value.get(key) if isinstance(value, dict) else None
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise Mismatch(f"the presentation shows {match[1]}, which the document does not state")
        return _format_value(value, match[2] or "")

    return _PLACEHOLDER.sub(replacement, template)


def _format_value(value: str | float, name: str) -> str:
    if isinstance(value, str) and name in _TEXT_FORMATS:
        return _TEXT_FORMATS[name](value)
    if not isinstance(value, str) and name == "significant":
        return f"{round_significant(value, 2):f}" if value else "0"
    if isinstance(value, str) or not (parts := _NUMBER_FORMAT.fullmatch(name)):
        raise UnknownMethod(name, "format")
    sign, step, trims_zeros = parts.groups()
    text = format_number(abs(value) if sign == "abs" else value, step, "+" if sign == "+" else "")
    return re.sub(r"(\.\d{4}\d*?)0+$", r"\1", text) if trims_zeros else text
