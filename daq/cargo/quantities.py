"""Temperatures, volumes and densities as people write them, typed or in a sheet's cell."""

from collections.abc import Collection
from decimal import Decimal
from functools import lru_cache

from daq.lab.errors import Refused
from daq.methods.vcf.units import LITRES, ONE_G_ML, Density, Scale, Temperature, Volume
from daq.sheets.columns import unit_named
from daq.sheets.numbers import readings

# A plain number and the unit that came with it, as the sheet reader also gives them.
Written = tuple[str, str]

_ONE_SIGN_SCALES = str.maketrans({"℃": "°C", "℉": "°F"})


def split(typed: str, what: str) -> Written:
    """A point is always the decimal mark; so is a comma, unless it could mark thousands."""
    found, unit = readings(typed.translate(_ONE_SIGN_SCALES))
    if not found:
        raise Refused(
            f"The {what} must be a finite number, and {typed!r} is not. "
            "Write digits, then any unit."
        )
    if "." in typed and "." in found:
        return found["."], unit
    if len(set(found.values())) > 1:
        raise Refused(
            f"The {what} {typed!r} could be {found['.']} or {found[',']}. Write the one you mean."
        )
    return found.popitem()[1], unit


def plain_number(typed: str, what: str, allowed_sign: str = "") -> Decimal:
    number, unit = split(typed, what)
    if unit not in ("", allowed_sign):
        raise Refused(f"The {what} is a plain number. Leave out {unit!r}.")
    return Decimal(number)


def temperature_of(written: Written, bare_scale: Scale | None) -> Temperature:
    number, unit = written
    if unit:
        scale = _unit(unit, ("C", "F"), "temperature")
        return Temperature(Decimal(number), "C" if scale == "C" else "F")
    if bare_scale is None:
        raise Refused(f"{number} has no scale. Write {number}C or {number}F.")
    return Temperature(Decimal(number), bare_scale)


def base_of(written: Written) -> Temperature:
    number, unit = written
    if not unit:
        raise Refused(f"The base {number} has no scale. Write it as in 15C, 20C or 60F.")
    return temperature_of(written, None)


def volume_of(written: Written) -> Volume:
    number, unit = written
    return Volume(Decimal(number), volume_unit(unit))


@lru_cache(maxsize=100)
def volume_unit(spelling: str) -> str:
    if not spelling:
        raise Refused(f"The volume has no unit. Write one of {', '.join(LITRES)} with it.")
    return _unit(spelling, LITRES, "volume")


def density_of(written: Written, at: Temperature | None = None) -> Density:
    number, unit = written
    return Density(Decimal(number), _unit(unit, ONE_G_ML, "density") if unit else "g/mL", at)


def _unit(spelling: str, units: Collection[str], what: str) -> str:
    unit = spelling if spelling in units else unit_named(spelling)
    if unit is None or unit not in units:
        raise Refused(f"{spelling!r} is not a unit of {what}. Use one of {', '.join(units)}.")
    return unit


def as_typed(temperature: Temperature) -> str:
    return f"{temperature.degrees:f}{temperature.scale}"
