"""What people type: names, reasons, numbers and dates."""

import re
import shlex
import sys
import unicodedata
from datetime import UTC, date, datetime
from decimal import Decimal

from daq.lab.errors import Refused

NUMBER = re.compile(r"[+-]?([0-9]{1,12}([.,][0-9]{0,12})?|[.,][0-9]{1,12})")
NAME_LIMIT = 200
LINE_LIMIT = 2000

SEPARATORS = " -_/."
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


def number(typed: str, what: str) -> Decimal:
    """A plain decimal. No value typed at a bench reaches a thousand, so a comma is the point."""
    text = typed.strip().replace("−", "-")
    if not NUMBER.fullmatch(text):
        raise Refused(
            "{what} must be a plain number such as 3.42, not {typed!r}.", what=what, typed=typed
        )
    return Decimal(text.replace(",", "."))


def correction(typed: str) -> tuple[Decimal, Decimal]:
    reading, equals, amount = typed.partition("=")
    if not equals:
        raise Refused(
            "Write a correction as READING=CORRECTION, such as 0.8600=-0.0002, not {typed!r}.",
            typed=typed,
        )
    return number(reading, "A correction's reading"), number(amount, "A correction")


def day(typed: str, what: str) -> date:
    try:
        return date.fromisoformat(typed.strip())
    except ValueError:
        raise Refused(
            "{what} must be a date such as 2026-03-16, not {typed!r}.", what=what, typed=typed
        ) from None


def today() -> date:
    """Return the date on this computer, for new entries. Rules use `local_time.lab_today`."""
    return datetime.now(UTC).astimezone().date()


def name(typed: str, what: str) -> str:
    return line(typed, what, NAME_LIMIT)


def line(typed: str, what: str, limit: int = LINE_LIMIT) -> str:
    """One line of text, in the one Unicode form, so that names that look alike are alike."""
    text = unicodedata.normalize("NFC", typed).strip()
    if not text:
        raise Refused("{what} must not be empty.", what=what)
    if len(text) > limit:
        raise Refused(f"{what} has {len(text)} characters; the limit is {limit}.")
    for character in text:
        if unicodedata.category(character) in ("Cc", "Cs"):
            raise Refused(
                "{what} holds a character that is not text ({character!a}). Retype it.",
                what=what,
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


def spelled_out(name: str) -> str:
    """Return the name, followed by the names of any characters that a reader cannot tell apart."""
    if name.isascii():
        return name
    if any(each.isalpha() and not printed_key(each).isascii() for each in name):
        unclear = [each for each in name if not each.isalpha()]  # an ordinary word in its script
    else:
        unclear = list(name)
    found = dict.fromkeys(
        unicodedata.name(each, f"U+{ord(each):04X}").lower()
        for each in unclear
        if not each.isascii() and printed_key(each).isascii()
    )
    return f"{name} (with {', '.join(found)})" if found else name


def _visible_form(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Cf" or _INVISIBLE.match(character):
        return ""
    return "-" if category == "Pd" else _PUNCTUATION.get(character, character)


def optional(typed: str | None, what: str) -> str | None:
    return line(typed, what) if typed and typed.strip() else None


def minutes(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def quoted(word: str) -> str:
    """As it is typed in a command. Windows' command prompt knows only double quotes."""
    typed = shlex.quote(word)
    return (
        '"' + word.replace('"', '""') + '"' if sys.platform == "win32" and typed != word else typed
    )
