"""An instrument's units to grams and degrees Celsius."""

from decimal import Decimal

from drivers.reading import Kind

# Exact by definition. Powers of ten are written so that they add no digits.
_GRAMS = {
    "g": Decimal(1),
    "kg": Decimal("1e3"),
    "mg": Decimal("1e-3"),
    "ug": Decimal("1e-6"),
    "µg": Decimal("1e-6"),
    "ct": Decimal("0.2"),
    "lb": Decimal("453.59237"),
    "oz": Decimal("28.349523125"),
    "ozt": Decimal("31.1034768"),
    "dwt": Decimal("1.55517384"),
    "GN": Decimal("0.06479891"),
}
_MICRODEGREE = Decimal("1e-6")
UNITS = {Kind.BALANCE: tuple(_GRAMS), Kind.THERMOMETER: ("C", "F", "K")}


def converted(number: Decimal, unit: str) -> tuple[Decimal, Decimal]:
    """The number, and the size of its last digit, in grams or degrees Celsius."""
    step = Decimal(1).scaleb(int(number.as_tuple().exponent))
    if unit in _GRAMS:
        return number * _GRAMS[unit], step * _GRAMS[unit]
    if unit == "F":
        return to_microdegrees((number - 32) * 5 / 9), to_microdegrees(step * 5 / 9)
    return (number - Decimal("273.15") if unit == "K" else number), step


def to_microdegrees(temperature_c: Decimal) -> Decimal:
    """Cut a quotient's endless digits, and leave a short number as it is."""
    rounded = temperature_c.quantize(_MICRODEGREE)
    return temperature_c if rounded == temperature_c else rounded
