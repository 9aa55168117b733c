"""Temperatures, volumes and densities as people write them, typed or in a sheet's cell."""

from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

from daq.lab.errors import Refused
from daq.methods.vcf.units import LITRES, ONE_G_ML, Density, Scale, Temperature, Volume
from daq.spreadsheets.numbers import readings
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.units import Said, said_in, unit_named

# A plain number and the unit that came with it, as the sheet reader also gives them.
Written = tuple[str, str]


def split(typed: str, what: str) -> Written:
    """A point is always the decimal mark; so is a comma, unless it could mark thousands."""
    found, unit = readings(typed)
    if not found:
        raise Refused(
            "The {what} must be a finite number, and {typed!r} is not. "
            "Write digits, then any unit.",
            what=what,
            typed=typed,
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
        raise Refused("The {what} is a plain number. Leave out {unit!r}.", what=what, unit=unit)
    return Decimal(number)


def temperature_of(written: Written, bare_scale: Scale | None) -> Temperature:
    number, unit = written
    if unit:
        scale = _unit(unit, ("C", "F"), "temperature")
        return Temperature(Decimal(number), "C" if scale == "C" else "F")
    if bare_scale is None:
        raise Refused("{number} has no scale. Write {number}C or {number}F.", number=number)
    return Temperature(Decimal(number), bare_scale)


def base_of(written: Written) -> Temperature:
    number, unit = written
    if not unit:
        raise Refused(
            "The base {number} has no scale. Write it as in 15C, 20C or 60F.", number=number
        )
    return temperature_of(written, None)


def volume_of(written: Written) -> Volume:
    number, unit = written
    return Volume(Decimal(number), volume_unit(unit))


@lru_cache(maxsize=100)
def volume_unit(spelling: str) -> str:
    if not spelling:
        raise Refused(f"The volume has no unit. Write one of {', '.join(LITRES)} with it.")
    return _unit(spelling, LITRES, "volume")


def density_of(written: tuple[str, Said], at: Temperature | None = None) -> Density:
    number, said = written
    if said.unknown or said.unit not in ("", *ONE_G_ML):
        _unit(said.unknown or said.unit, ONE_G_ML, "density")
    own = temperature_of((said.at[:-1], said.at[-1]), None) if said.at else None
    if own and at and own != at:
        raise Refused(
            "The density is said to be at {own} and at {at}. Keep the right one.", own=own, at=at
        )
    return Density(Decimal(number), said.unit or "g/mL", own or at, said.medium == "air")


def typed_density(typed: str, at: Temperature | None, in_air: bool) -> Density:
    number, unit = split(typed, "density")
    said, told = said_in(unit), Said(medium="air" if in_air else "")
    if said.contradicts(told):
        raise Refused("{typed!r} is no density in air. Give it as the density.", typed=typed)
    return density_of((number, said | told), at)


def _unit(spelling: str, units: Collection[str], what: str) -> str:
    unit = spelling if spelling in units else unit_named(spelling)
    if unit is None or unit not in units:
        raise Refused(f"{spelling!r} is not a unit of {what}. Use one of {', '.join(units)}.")
    return unit


def as_typed(temperature: Temperature) -> str:
    return f"{temperature.degrees:f}{temperature.scale}"


def with_base(options: SheetOptions, typed: str | None) -> SheetOptions:
    """The options, with the base of a sheet's rows that state none."""
    if typed is None:
        return options
    return replace(options, given={"base": as_typed(base_of(split(typed, "base")))})


def with_unit(typed: str, chosen: str) -> str:
    """A bare number, with the unit that was chosen beside it. Anything else stays as it is."""
    found, own = readings(typed)
    return f"{typed} {chosen}".strip() if found and not own else typed
