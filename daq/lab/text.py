"""Parse and compare text that users enter: names, reasons, numbers and dates.

The parameter `what` names the value in an error message, as in "The serial number".
"""

import re
import unicodedata
from datetime import UTC, date, datetime
from decimal import Decimal

from daq.lab.errors import Refused

NUMBER = re.compile(r"[+-]?([0-9]{1,12}([.,][0-9]{0,12})?|[.,][0-9]{1,12})")
NAME_LIMIT = 200
LINE_LIMIT = 2000

SEPARATORS = " -_/."
_TANK_PREFIX = re.compile(r"^(?:(?:shore|cargo|tank|tk|t|cot|no|nr) )+(?=.)")
_WORD = re.compile(f"[0-9]+|[^0-9{re.escape(SEPARATORS)}]+")
_PUNCTUATION = {
    "\N{MINUS SIGN}": "-",
    "\N{HYPHEN BULLET}": "-",
    "\N{FRACTION SLASH}": "/",
    "\N{DIVISION SLASH}": "/",
}
# Characters that print as nothing, other than Unicode's format characters (category Cf).
_INVISIBLE = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\ufe00-\ufe0f\U000e0100-\U000e01ef]"
)
# Keys are in lower case. A letter is listed if its capital or its small form looks like the other.
_LOOKALIKE_LETTERS = str.maketrans(
    dict(zip("авекмнорстухіјѕһԛԝү", "abekmhopctyxijshqwy", strict=True))  # Cyrillic
    | dict(zip("αβεζηικμνορτυχ", "abezhikmnoptyx", strict=True))  # Greek
    | dict(zip("γπφ", "гпф", strict=True))  # Greek letters that look like Cyrillic letters
)


def parse_number(typed: str, what: str) -> Decimal:
    """Parse a decimal number. A comma is a decimal mark, since no bench value reaches 1000."""
    text = typed.strip().replace("−", "-")
    if not NUMBER.fullmatch(text):
        raise Refused(
            "{what} must be a plain number such as 3.42, not {typed!r}.", what=what, typed=typed
        )
    return Decimal(text.replace(",", "."))


def parse_correction(typed: str) -> tuple[Decimal, Decimal]:
    """Parse READING=CORRECTION into a reading and its calibration correction."""
    reading, equals, amount = typed.partition("=")
    if not equals:
        raise Refused(
            "The calibration correction {typed!r} cannot be read. Enter the correction as "
            "READING=CORRECTION, such as 0.8600=-0.0002.",
            typed=typed,
        )
    return parse_number(reading, "The reading"), parse_number(amount, "The calibration correction")


def parse_date(typed: str, what: str) -> date:
    """Parse a date in ISO 8601 format."""
    try:
        return date.fromisoformat(typed.strip())
    except ValueError:
        raise Refused(
            "{what} must be a date such as 2026-03-16, not {typed!r}.", what=what, typed=typed
        ) from None


def today() -> date:
    """Return the date on this computer, for new entries. Rules use `local_time.lab_today`."""
    return datetime.now(UTC).astimezone().date()


def parse_name(typed: str, what: str) -> str:
    """Validate and normalise a name, which is a line of at most 200 characters."""
    return parse_line(typed, what, NAME_LIMIT)


def parse_line(typed: str, what: str, limit: int = LINE_LIMIT) -> str:
    """Validate a required line of text, and return it trimmed and in Unicode form NFC."""
    text = unicodedata.normalize("NFC", typed).strip()
    if not text:
        raise Refused("{what} is required.", what=what, typed=typed)
    if len(text) > limit:
        raise Refused(
            "{what} has {length} characters; the limit is {limit}.",
            what=what,
            typed=typed,
            length=len(text),
            limit=limit,
        )
    for character in text:
        if unicodedata.category(character) in ("Cc", "Cs"):
            raise Refused(
                "{what} contains a character that is not text ({character!a}). Retype the text.",
                what=what,
                typed=typed,
                character=character,
            )
    return text


def printed_key(name: str) -> str:
    """Return a key that is equal for names that print the same, apart from letter case.

    The key ignores invisible characters, repeated spaces, the Unicode form, the type of dash, and
    the difference between Latin letters and the Cyrillic or Greek letters of the same shape.
    """
    if not name.isascii():
        name = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", name).casefold())
        name = "".join(map(_visible_form, name)).translate(_LOOKALIKE_LETTERS)
    return " ".join(name.lower().split())


def lookalike_key(name: str) -> str:
    """Return a key that is equal for names that a reader could mistake for each other.

    This is `printed_key`, except that the type of separator is also ignored. A separator between
    two numbers or two words still counts: A-1-2 is not A-12. Never store or display the key.
    """
    return " ".join(_WORD.findall(printed_key(name)))


def tank_key(name: str) -> str:
    """Return a key that is equal for spellings of one tank, such as TK-402, Tank 402 and 0402."""
    return re.sub(r"\b0+(?=\d)", "", _TANK_PREFIX.sub("", lookalike_key(name)))


def with_character_names(name: str) -> str:
    """Return the name, followed by the names of any characters that a reader cannot tell apart."""
    if name.isascii():
        return name
    if any(char.isalpha() and not printed_key(char).isascii() for char in name):
        unclear = [char for char in name if not char.isalpha()]  # an ordinary word in its script
    else:
        unclear = list(name)
    descriptions = dict.fromkeys(
        unicodedata.name(char, f"U+{ord(char):04X}").lower()
        for char in unclear
        if not char.isascii() and printed_key(char).isascii()
    )
    return f"{name} (with {', '.join(descriptions)})" if descriptions else name


def _visible_form(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Cf" or _INVISIBLE.match(character):
        return ""
    return "-" if category == "Pd" else _PUNCTUATION.get(character, character)


def parse_optional(typed: str | None, what: str) -> str | None:
    """Validate and normalise a line of text. Return None if the text is blank."""
    return parse_line(typed, what) if typed and typed.strip() else None


def format_minutes(seconds: float) -> str:
    """Format a duration as minutes and seconds, such as 14:05."""
    return "{}:{:02}".format(*divmod(int(seconds), 60))
