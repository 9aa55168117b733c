"""Parse one gauging as it was entered, and calculate its quantities."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from daq.cargo.contents import ContentsOrigin
from daq.cargo.parsing import parse_temperature, parse_unit, parse_volume_unit, split_number
from daq.cargo.reports.gaugings import Gauging
from daq.cargo.sources import ContentsLookup
from daq.lab.errors import Refused
from daq.methods.vcf import tank
from daq.methods.vcf.quantity import (
    GaugingInputs,
    LiquidInputs,
    Moment,
    ShellInputs,
    TankResult,
    calculate_tank,
)
from daq.methods.vcf.units import ONE_G_ML, Temperature, Volume, require_number

_MOMENTS: dict[str, Moment] = {
    **dict.fromkeys(("opening", "open", "before", "initial"), "opening"),
    **dict.fromkeys(("closing", "close", "after", "final"), "closing"),
}
_SHELL_SPELLINGS = {
    **{name.replace("-", ""): name for name in tank.SHELL_EXPANSION_PER_F},
    **dict.fromkeys(("carbonsteel", "ms"), "mild-steel"),
    **{f"{word}{grade}": f"stainless-{grade}" for word in ("", "ss") for grade in (304, 316)},
}
_YES, _NO = ("yes", "y", "true", "1", "x"), ("", "no", "n", "false", "0", "none")
_MAX_DENSITY_UNCERTAINTY_G_ML = Decimal("0.02")


@dataclass(frozen=True)
class Tank:
    """A gauging as it was entered, its calculated quantities, and the origin of its density."""

    gauging: Gauging
    result: TankResult
    origin: ContentsOrigin = field(default_factory=ContentsOrigin)


def calculate_gauging(gauging: Gauging, sources: ContentsLookup) -> Tank:
    """Parse and calculate one gauging. An empty tank needs no product or temperature."""
    base, total = gauging.base_temperature(), gauging.observed_volume()
    if total is None:
        raise Refused("The volume is missing. Enter the volume, or 0 for an empty tank.")
    moment = _MOMENTS.get(gauging.gauging.casefold())
    if gauging.gauging and moment is None:
        raise Refused(
            "A gauging must be opening or closing, not {moment!r}.", moment=gauging.gauging
        )
    water, roof = (
        _parse_volume_in_unit(total.unit, text) for text in (gauging.free_water, gauging.roof)
    )
    if water < 0:
        raise Refused(
            "The free water volume is negative. Enter a positive volume, which is then subtracted."
        )
    inputs: dict[str, Any] = {"tank": gauging.tank, "moment": moment, "base": base, "volume": total}
    if not (total.amount or water or roof):
        return Tank(gauging, calculate_tank(GaugingInputs(**inputs, liquid=None)))
    observed, contents = gauging.observed_temperature(base.scale), gauging.contents(sources)
    certified_g_ml = contents.origin.uncertainty_g_ml
    liquid = LiquidInputs(
        product=contents.product,
        density=contents.density,
        certificate=contents.origin.certificate,
        temperature=observed,
        free_water=water,
        roof=roof,
        shell=_parse_shell(gauging, base),
        volume_uncertainty=_volume_uncertainty(gauging.volume_uncertainty, total),
        temperature_uncertainty=_temperature_uncertainty(gauging.temperature_uncertainty, observed),
        density_uncertainty_g_ml=_density_uncertainty_g_ml(gauging.density_uncertainty)
        if certified_g_ml is None
        else certified_g_ml,
    )
    return Tank(gauging, calculate_tank(GaugingInputs(**inputs, liquid=liquid)), contents.origin)


def _parse_volume_in_unit(unit: str, text: str) -> Decimal:
    """Parse an optional, signed volume, and convert it to the unit of the total volume."""
    if text.casefold() in ("", "-", "nil", "none"):
        return Decimal(0)
    number, own_unit = split_number(text, "volume")
    require_number(Decimal(number), "volume")
    return tank.in_unit(Decimal(number), parse_volume_unit(own_unit) if own_unit else unit, unit)


def _parse_shell(gauging: Gauging, base: Temperature) -> ShellInputs | None:
    """Return the inputs of the shell temperature correction, or None if it is not applied."""
    spelling = re.sub(r"\W|_", "", gauging.shell.casefold())
    insulated = gauging.insulated.casefold().strip("-")
    if insulated not in (*_YES, *_NO):
        raise Refused('Enter yes or no under "insulated", not {text!r}.', text=gauging.insulated)
    if spelling in _NO:
        if gauging.table_temperature and not spelling:
            raise Refused(
                "The tank has a shell reference temperature, but no shell material. "
                'Enter the type of steel or "none" under "shell".'
            )
        return None
    if (material := _SHELL_SPELLINGS.get(spelling)) is None:
        raise Refused(
            "The shell material must be {materials} or none, not {text!r}.",
            materials=", ".join(tank.SHELL_EXPANSION_PER_F),
            text=gauging.shell,
        )
    if not gauging.table_temperature:
        raise Refused(
            "The shell reference temperature is missing. Enter the temperature that the tank's "
            "capacity table states."
        )
    if not (gauging.air_temperature or insulated in _YES):
        raise Refused(
            "The air temperature is missing. Enter the air temperature for the shell "
            'temperature correction, or enter yes under "insulated".'
        )
    entry = split_number(gauging.table_temperature, "shell reference temperature")
    reference = parse_temperature(entry)
    if insulated in _YES:
        return ShellInputs(material, reference, None)
    air = parse_temperature(split_number(gauging.air_temperature, "air temperature"), base.scale)
    return ShellInputs(material, reference, air)


def _split_uncertainty(text: str, quantity: str) -> tuple[Decimal, str]:
    number, unit = split_number(text, quantity)
    require_number(Decimal(number), quantity)
    return abs(Decimal(number)), unit


def _volume_uncertainty(text: str, total: Volume) -> Decimal | None:
    if not text:
        return None
    amount, unit = _split_uncertainty(text, "volume uncertainty")
    if not unit:
        raise Refused("The volume uncertainty has no unit. Enter a value such as 0.2 % or 5 m3.")
    if unit == "%":
        return total.amount * amount / 100
    return _parse_volume_in_unit(total.unit, f"{amount} {unit}")


def _temperature_uncertainty(text: str, observed: Temperature) -> Temperature | None:
    if not text:
        return None
    amount, unit = _split_uncertainty(text, "temperature uncertainty")
    return parse_temperature((str(amount), unit), observed.scale)


def _density_uncertainty_g_ml(text: str) -> Decimal | None:
    if not text:
        return None
    amount, unit = _split_uncertainty(text, "density uncertainty")
    uncertainty_g_ml = amount / ONE_G_ML[parse_unit(unit or "g/mL", ONE_G_ML, "density")]
    if uncertainty_g_ml > _MAX_DENSITY_UNCERTAINTY_G_ML:
        raise Refused(
            "The density uncertainty {text!r} is not plausible. If the value is not in g/mL, "
            "enter its unit.",
            text=text,
        )
    return uncertainty_g_ml
