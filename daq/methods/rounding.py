"""Round decimal values by ASTM E29: to the nearest value, with ties to even."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, ROUND_HALF_UP, Decimal


def as_decimal(value: Decimal | float) -> Decimal:
    """Convert a float as it is printed, so that 2.675 is a tie and not slightly below one."""
    return value if isinstance(value, Decimal) else Decimal(str(value))


def round_to(value: Decimal | float, step: str) -> Decimal:
    """Round to a power of ten, such as "0.0001"."""
    return as_decimal(value).quantize(Decimal(step), ROUND_HALF_EVEN)


def round_half_up(value: Decimal, step: str) -> Decimal:
    """Round as cargo inspectors do, so that 2.5 becomes 3, and −2.5 becomes −3.

    The value is first rounded to 12 decimals, because a conversion from °F can give 2.4999...
    where the exact value is 2.5.
    """
    return round_to(value, "1e-12").quantize(Decimal(step), ROUND_HALF_UP)


def round_significant(value: Decimal | float, digits: int) -> Decimal:
    """Round to a number of significant digits."""
    exact = as_decimal(value)
    rounded = round_to(exact, f"1e{exact.adjusted() - digits + 1}")
    # 0.0996 rounds up to 0.100, which has a digit too many.
    return round_to(rounded, f"1e{rounded.adjusted() - digits + 1}")


def round_up(value: Decimal | float, step: str) -> Decimal:
    """Round up, because rounding must not make an uncertainty smaller (GUM 7.2.6)."""
    return as_decimal(value).quantize(Decimal(step), ROUND_CEILING)


def last_digit(value: Decimal) -> Decimal:
    """Return the place value of the last digit, such as 0.001 for 0.867."""
    return Decimal(1).scaleb(int(value.as_tuple().exponent))
