"""Convert an instrument's units to g, °C and g/mL."""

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


def convert_to_lab_unit(number: Decimal, unit: str) -> tuple[Decimal, Decimal]:
    """Return a number and its resolution (the size of its last digit) in g, °C or g/mL."""
    resolution = Decimal(1).scaleb(int(number.as_tuple().exponent))
    if factor := _GRAMS.get(unit) or _G_ML.get(unit):
        return number * factor, resolution * factor
    if unit == "F":
        return round_to_microdegrees((number - 32) * 5 / 9), round_to_microdegrees(
            resolution * 5 / 9
        )
    return (number - Decimal("273.15") if unit == "K" else number), resolution


def round_to_microdegrees(temperature_c: Decimal) -> Decimal:
    """Round a temperature to six decimals. A shorter number keeps its digits."""
    rounded = temperature_c.quantize(_MICRODEGREE)
    return temperature_c if rounded == temperature_c else rounded
