"""Parse temperatures, volumes and densities as users enter them, in a field or in a cell."""

from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

from daq.lab.errors import Refused
from daq.methods.vcf.quantity import ComparedWeight
from daq.methods.vcf.units import (
    LITRES_PER_UNIT,
    ONE_G_ML,
    Density,
    Scale,
    Temperature,
    Volume,
    require_number,
)
from daq.spreadsheets.numbers import possible_numbers
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.units import UnitAnnotation, parse_annotation, unit_named

# A plain number and the text of its unit. The spreadsheet reader returns the same pair.
NumberAndUnit = tuple[str, str]
_WEIGHT_SPELLINGS = {
    **dict.fromkeys(("", "t", "mt", "tonne", "tonnes"), "t"),
    **{"kg": "kg", "lb": "lb", "lbs": "lb", "lt": "long tons", "st": "short tons"},
    **{"long tons": "long tons", "short tons": "short tons"},
}


def split_number(text: str, quantity: str) -> NumberAndUnit:
    """Split a text into its number and its unit. `quantity` names the value in errors.

    A point is always the decimal mark. A comma is rejected if it could also separate thousands.
    """
    by_decimal_mark, unit = possible_numbers(text)
    if not by_decimal_mark:
        raise Refused(
            "The {quantity} must be a finite number, not {text!r}. "
            "Enter the number in digits, followed by its unit if it has one.",
            quantity=quantity,
            text=text,
        )
    if "." in text and "." in by_decimal_mark:
        return by_decimal_mark["."], unit
    if len(set(by_decimal_mark.values())) > 1:
        raise Refused(
            "The {quantity} {text!r} could be {first} or {second}, because a comma can be a "
            "decimal mark or a thousands separator. Enter the number without a comma.",
            quantity=quantity,
            text=text,
            first=by_decimal_mark["."],
            second=by_decimal_mark[","],
        )
    return by_decimal_mark.popitem()[1], unit


def parse_number(text: str, quantity: str, allowed_symbol: str = "") -> Decimal:
    """Parse a number that has no unit, except for an optional symbol such as %."""
    number, unit = split_number(text, quantity)
    if unit not in ("", allowed_symbol):
        raise Refused(
            "The {quantity} must be a number without a unit. Remove {unit!r}.",
            quantity=quantity,
            unit=unit,
        )
    return Decimal(number)


def parse_temperature(entry: NumberAndUnit, default_scale: Scale | None = None) -> Temperature:
    """Parse a temperature. Without a default scale, the entry must state its scale."""
    number, unit = entry
    if unit:
        scale = parse_unit(unit, ("C", "F"), "temperature")
        return Temperature(Decimal(number), "C" if scale == "C" else "F")
    if default_scale is None:
        raise Refused(
            "The temperature {number} has no unit (°C or °F). Enter {number}C or {number}F.",
            number=number,
        )
    return Temperature(Decimal(number), default_scale)


def parse_base(entry: NumberAndUnit) -> Temperature:
    """Parse a base temperature, which must state its scale."""
    number, unit = entry
    if not unit:
        raise Refused(
            "The base temperature {number} has no unit (°C or °F). Enter a value such as 15C, 20C "
            "or 60F.",
            number=number,
        )
    return parse_temperature(entry)


def parse_volume(entry: NumberAndUnit) -> Volume:
    """Parse a volume, which must state its unit."""
    number, unit = entry
    return Volume(Decimal(number), parse_volume_unit(unit))


@lru_cache(maxsize=100)
def parse_volume_unit(spelling: str) -> str:
    """Return the key of LITRES for any spelling of a unit of volume."""
    if not spelling:
        raise Refused(
            "The volume has no unit. Add one of {units}.", units=", ".join(LITRES_PER_UNIT)
        )
    return parse_unit(spelling, LITRES_PER_UNIT, "volume")


def split_density(text: str, *, in_air: bool = False) -> tuple[str, UnitAnnotation]:
    """Split a density into its number and its unit, medium and temperature."""
    number, unit = split_number(text, "density")
    stated, expected = parse_annotation(unit), UnitAnnotation(medium="air" if in_air else "")
    if stated.contradicts(expected):
        raise Refused(
            "{text!r} is a density in vacuo, but was entered as the density in air. Enter this "
            "value as the density (in vacuo), and remove the density in air.",
            text=text,
        )
    return number, stated | expected


def parse_density(entry: tuple[str, UnitAnnotation], at: Temperature | None = None) -> Density:
    """Parse a density. `at` is its temperature, if that was entered separately."""
    number, stated = entry
    if stated.unknown or stated.unit not in ("", *ONE_G_ML):
        parse_unit(stated.unknown or stated.unit, ONE_G_ML, "density")
    stated_at = parse_temperature((stated.at[:-1], stated.at[-1])) if stated.at else None
    if stated_at and at and stated_at != at:
        raise Refused(
            "The density has two temperatures, {first} and {second}. Remove the wrong one.",
            first=stated_at,
            second=at,
        )
    return Density(Decimal(number), stated.unit or "g/mL", stated_at or at, stated.medium == "air")


def parse_weight(text: str, figure: str) -> ComparedWeight:
    """Parse a weight, which must state its medium. `figure` names the value in errors."""
    number, unit_text = split_number(text, figure)
    stated = parse_annotation(unit_text)
    unit = _WEIGHT_SPELLINGS.get(stated.unit or stated.unknown)
    if unit is None or not stated.medium or Decimal(number) < 0:
        raise Refused(
            "Enter the {figure} as a weight in air or in vacuo, such as '8161.216 t in air'. "
            "The unit can also be kg, lb, long tons or short tons.",
            figure=figure,
        )
    require_number(Decimal(number), figure)
    return ComparedWeight(Decimal(number), unit, stated.medium)


def parse_unit(spelling: str, units: Collection[str], quantity: str) -> str:
    """Return the one of `units` that a spelling stands for, or raise Refused."""
    unit = spelling if spelling in units else unit_named(spelling)
    if unit is None or unit not in units:
        raise Refused(
            "{spelling!r} is not a unit of {quantity}. Use one of {units}.",
            spelling=spelling,
            quantity=quantity,
            units=", ".join(units),
        )
    return unit


def entry_text(value: object) -> str:
    """Return a value from the spreadsheet reader as text, with its unit."""
    if isinstance(value, tuple):
        return " ".join(map(str, value)).strip()
    return "" if value is None else str(value)


def format_temperature(temperature: Temperature) -> str:
    """Return a temperature in the form that is entered and stored, such as "15C"."""
    return f"{temperature.degrees:f}{temperature.scale}"


def with_base(options: SheetOptions, base: str | None) -> SheetOptions:
    """Return the options with a default base temperature for rows that have none."""
    if base is None:
        return options
    temperature = parse_base(split_number(base, "base temperature"))
    return replace(options, given={"base": format_temperature(temperature)})


def with_default_unit(text: str | None, unit: str) -> str | None:
    """Append a unit to a number that has none. Any other text is returned unchanged."""
    by_decimal_mark, own_unit = possible_numbers(text or "")
    return f"{text} {unit}".strip() if by_decimal_mark and not own_unit else text
