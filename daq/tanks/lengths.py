"""Parse lengths, weights, trim and list as users enter them. `what` names the value in errors."""

import re
import unicodedata
from decimal import Decimal

from daq.lab.errors import Refused
from daq.methods.tanks.lengths import FEET_AND_INCHES, FINEST_INCH_FRACTION, MM_PER_UNIT
from daq.methods.vcf.tank import TONNES_PER_UNIT
from daq.methods.vcf.units import MAX_MAGNITUDE
from daq.spreadsheets.numbers import possible_numbers

_SPELLINGS = {
    "mm": r"mm|millimet(?:re|er)s?",
    "cm": r"cms?|centimet(?:re|er)s?",
    "dm": r"dm|decimet(?:re|er)s?",
    "m": r"m|mtrs?|met(?:re|er)s?",
    "in": r"in|ins|inch|inches|\"|''",
    "ft": r"ft|feet|foot|'",
}
_DECIMAL = r"[0-9]{1,9}(?:\.[0-9]{1,9})?"
_INCHES = (
    rf"(?:(?P<whole>{_DECIMAL})(?![0-9/]))?[ -]*(?:(?P<top>[0-9]{{1,2}})/(?P<bottom>[0-9]{{1,2}}))?"
)
_IMPERIAL = re.compile(
    rf"(?:(?P<feet>[0-9]{{1,4}}) ?(?:{_SPELLINGS['ft']})\.?[ -]*)?"
    rf"{_INCHES} ?(?P<unit>{_SPELLINGS['in']})?\.?"
)
_QUOTES = str.maketrans("′’‘″”“⁄−", "'''\"\"\"/-")
_WEIGHT_SPELLINGS = {"tonne": "t", "tonnes": "t", "mt": "t", "kgs": "kg", "lbs": "lb"}
_STERN, _HEAD = r"stern|aft", r"head|bow|forward|fwd"
_PORT, _STARBOARD = r"port|ps|p", r"starboard|stbd|stb|sb|s"


def length_unit_named(spelling: str) -> str | None:
    """Return the key of MM_PER_UNIT for any spelling of a unit of length."""
    spelling = normalise(spelling).rstrip(".")
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, spelling)), None)


def normalise(typed: str) -> str:
    """Return text in lower case, with plain quotation marks, and with 9¾ written as 9 3/4."""
    if not typed.isascii():
        typed = re.sub("(?=[¼-¾⅛-⅞])", " ", typed.translate(_QUOTES).replace("º", "°"))
        typed = unicodedata.normalize("NFKC", typed).translate(_QUOTES)
    return " ".join(typed.lower().split())


def parse_length(typed: str, what: str, default_unit: str | None = None) -> Decimal:
    """Return a length in millimetres, which must not be negative. `what` is like "The dip".

    Two lengths can be added, as for an ullage from a tape and its bob: "21 ft 6 in + 3 3/4 in".
    """
    parts = typed.split("+")
    if len(parts) == 2 and all(map(str.strip, parts)):
        return parse_length(parts[0], what) + parse_length(parts[1], what)
    mm, _ = parse_signed_length(typed, what, default_unit)
    if mm < 0:
        raise Refused("{what} cannot be negative, but is {typed!r}.", what=what, typed=typed)
    return mm


def parse_signed_length(
    typed: str, what: str, default_unit: str | None = None
) -> tuple[Decimal, str]:
    """Return a length in millimetres, and the unit in which the length was written."""
    text = normalise(typed)
    if imperial := _parse_feet_and_inches(text, what, default_unit):
        return imperial
    number, spelling = split_quantity(text, what, "5238 mm, 5.238 m or 21 ft 9 3/4 in")
    unit = length_unit_named(spelling) if spelling else default_unit
    if unit in MM_PER_UNIT:
        return number * MM_PER_UNIT[unit], unit
    if not (number or spelling):
        return Decimal(0), unit or "mm"
    problem = (
        "{what}, {typed!r}, is not a length. Enter a value such as 5238 mm or 21 ft 9 3/4 in."
        if spelling
        else "{what}, {typed!r}, has no unit. Enter a value such as 5238 mm or 21 ft 9 3/4 in."
    )
    raise Refused(problem, what=what, typed=typed)


def _parse_feet_and_inches(
    text: str, what: str, default_unit: str | None
) -> tuple[Decimal, str] | None:
    match = _IMPERIAL.fullmatch(text)
    if not (match and (match["whole"] or match["top"])):
        return None
    if not (match["feet"] or (match["top"] and (match["unit"] or default_unit == "in"))):
        return None
    inches = Decimal(match["whole"] or 0)
    if match["top"]:
        top, bottom = int(match["top"]), int(match["bottom"])
        if top >= bottom or FINEST_INCH_FRACTION % bottom:
            raise Refused(
                "{what}, {typed!r}, has an unusual fraction of an inch. Use halves, quarters, "
                "eighths or sixteenths, with a space before the fraction, as in 9 3/4 in.",
                what=what,
                typed=text,
            )
        inches += Decimal(top) / bottom
    if match["feet"] and inches >= 12:
        raise Refused(
            "{what}, {typed!r}, has 12 inches or more after the feet. The inches must be below "
            "12, as in 21 ft 9 in. Check the value.",
            what=what,
            typed=text,
        )
    mm = (12 * int(match["feet"] or 0) + inches) * MM_PER_UNIT["in"]
    return mm, FEET_AND_INCHES if match["feet"] else "in"


def split_quantity(typed: str, what: str, example: str) -> tuple[Decimal, str]:
    """Split a text into its number and its unit. A comma that has two meanings is rejected."""
    by_decimal_mark, unit = possible_numbers(typed)
    if "." in typed and "." in by_decimal_mark:
        by_decimal_mark = {".": by_decimal_mark["."]}
    numbers = sorted(set(map(Decimal, by_decimal_mark.values())))
    if not numbers or abs(numbers[-1]) >= MAX_MAGNITUDE:
        raise Refused(
            "{what}, {typed!r}, cannot be read. Enter a value such as {example}.",
            what=what,
            typed=typed,
            example=example,
        )
    if len(numbers) > 1:
        raise Refused(
            "{what}, {typed!r}, could be {first} or {second}, because a comma can be a decimal "
            "mark or a thousands separator. Enter the number without a comma.",
            what=what,
            typed=typed,
            first=numbers[0],
            second=numbers[1],
        )
    return numbers[0], unit


def parse_weight_kg(typed: str, what: str) -> Decimal:
    """Return a weight in kilograms. The text must state its unit."""
    number, spelling = split_quantity(normalise(typed), what, "85000 kg")
    unit = _WEIGHT_SPELLINGS.get(spelling, spelling)
    if unit not in TONNES_PER_UNIT or number <= 0:
        raise Refused(
            "{what}, {typed!r}, must be a number above zero with one of these units: {units}.",
            what=what,
            typed=typed,
            units=", ".join(TONNES_PER_UNIT),
        )
    return number * TONNES_PER_UNIT[unit] / TONNES_PER_UNIT["kg"]


def split_direction(text: str, positive: str, negative: str) -> tuple[str, int]:
    """Remove the word for a direction. Return the rest, and 1, -1, or 0 if there is no one word."""
    signs = []
    for sign, words in ((1, positive), (-1, negative)):
        text, count = re.subn(rf"(\b(by|to) )?(the )?(?<![a-z])({words})(?![a-z])", " ", text)
        signs += [sign] * count
    return text.strip(" ()"), signs[0] if len(signs) == 1 else 0


def split_trim(typed: str) -> tuple[str, int]:
    """Return a trim without its direction, and 1 for the stern, -1 for the head, or else 0."""
    text = re.sub(r"^(even[ -]keel|even|e\.?k\.?)$", "0", normalise(typed))
    return split_direction(text, _STERN, _HEAD)


def split_list(typed: str) -> tuple[str, int]:
    """Return a list without its unit and side, and 1 for starboard, -1 for port, or else 0."""
    text = re.sub(r"degrees?|deg\.?|°", " ", re.sub("^(upright|none|nil)$", "0", normalise(typed)))
    return split_direction(text, _STARBOARD, _PORT)


def parse_trim(typed: str) -> Decimal:
    """Return a trim in metres by the stern, from "0.5m stern", "0.5 m by the head" or "0"."""
    text, sign = split_trim(typed)
    advice = "Enter a value such as “0.5 m by the stern”, “0.5 m by the head” or “even keel”."
    try:
        mm, _ = parse_signed_length(text, "The trim")
    except Refused:
        mm = None
    if mm is None or (mm and (not sign or text[0] in "+-")):
        raise Refused(
            "The trim {typed!r} must have a unit and a direction, and no plus or minus sign. "
            "{advice}",
            typed=typed,
            advice=advice,
        )
    return sign * mm / MM_PER_UNIT["m"] if mm else Decimal(0)


def parse_list(typed: str) -> Decimal:
    """Return a list in degrees to starboard, from "1.5 port", "1.5° to starboard" or "upright"."""
    text, sign = split_list(typed)
    if re.fullmatch(r"[0-9]{1,2}([.,][0-9]{1,6})?", text):
        degrees = Decimal(text.replace(",", "."))
        if sign or not degrees:
            return sign * degrees if degrees else Decimal(0)
    raise Refused(
        "The list {typed!r} must be an angle in degrees, with a side and no plus or minus sign. "
        "Enter a value such as “1.5 port”, “1.5 starboard” or “upright”.",
        typed=typed,
    )
