"""Levels, trim and list.

Every length is a Decimal in millimetres. This is exact for feet and inches too, because an inch is
exactly 25.4 mm, and an inch is divided only into halves, quarters, eighths and so on.
"""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal

LevelKind = Literal["innage", "ullage"]

FEET_AND_INCHES = "ft-in"
MM_PER_UNIT = {
    "mm": Decimal(1),
    "cm": Decimal(10),
    "dm": Decimal(100),
    "m": Decimal(1000),
    "in": Decimal("25.4"),
    "ft": Decimal("304.8"),
}
FINEST_INCH_FRACTION = 64


@dataclass(frozen=True)
class Level:
    """A gauged level: the depth of the liquid (innage), or the space above the liquid (ullage)."""

    kind: LevelKind
    mm: Decimal


def format_decimal(value: Decimal, decimals: int = 6) -> str:
    """Format a number with at most this many decimals, and without zeros at the end."""
    return f"{round(value, decimals).normalize() + 0:f}"


def format_length(mm: Decimal, unit: str) -> str:
    """Format a length in a unit of MM_PER_UNIT, or in feet and inches, as in "21 ft 9 3/4 in"."""
    if unit != FEET_AND_INCHES:
        return f"{format_decimal(mm / MM_PER_UNIT[unit])} {unit}"
    feet, rest_mm = divmod(abs(mm), MM_PER_UNIT["ft"])
    whole, part = divmod(Fraction(rest_mm) / Fraction(MM_PER_UNIT["in"]), 1)
    if FINEST_INCH_FRACTION % part.denominator:
        inches = format_decimal(rest_mm / MM_PER_UNIT["in"], 3)
    else:
        inches = f"{whole} {part}" if part else str(whole)
    return f"{'-' * (mm < 0)}{feet:f} ft {inches} in"


def format_trim(by_stern_m: Decimal) -> str:
    """Describe a trim in words, because tables do not agree on the meaning of a sign."""
    if not by_stern_m:
        return "even keel"
    return f"{format_decimal(abs(by_stern_m))} m by the {'stern' if by_stern_m > 0 else 'head'}"


def format_list(to_starboard_deg: Decimal) -> str:
    """Describe a vessel's list in words."""
    if not to_starboard_deg:
        return "upright"
    side = "starboard" if to_starboard_deg > 0 else "port"
    return f"{format_decimal(abs(to_starboard_deg))}° to {side}"
