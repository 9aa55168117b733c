"""An instrument's units to g, °C and g/mL."""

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
_G_ML = {"g/mL": Decimal(1), "kg/m3": Decimal("1e-3")}
UNITS = {Kind.BALANCE: tuple(_GRAMS), Kind.THERMOMETER: ("C", "F", "K"), Kind.METER: tuple(_G_ML)}


def converted(number: Decimal, unit: str) -> tuple[Decimal, Decimal]:
    """The number, and the size of its last digit, in g, °C or g/mL."""
    step = Decimal(1).scaleb(int(number.as_tuple().exponent))
    if factor := _GRAMS.get(unit) or _G_ML.get(unit):
        return number * factor, step * factor
    if unit == "F":
        return to_microdegrees((number - 32) * 5 / 9), to_microdegrees(step * 5 / 9)
    return (number - Decimal("273.15") if unit == "K" else number), step


def to_microdegrees(temperature_c: Decimal) -> Decimal:
    """Cut a quotient's endless digits, and leave a short number as it is."""
    rounded = temperature_c.quantize(_MICRODEGREE)
    return temperature_c if rounded == temperature_c else rounded
