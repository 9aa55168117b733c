"""Parse one gauging as it was entered, and calculate its quantities."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Protocol

from daq.cargo.contents import Contents, Origin
from daq.cargo.quantities import (
    base_of,
    plain_number,
    split,
    temperature_of,
    typed_density,
    volume_of,
    volume_unit,
)
from daq.cargo.reports.gaugings import Gauging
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
from daq.methods.vcf.units import ONE_G_ML, Density, Gravity, Temperature, Volume, require_number
from daq.spreadsheets.units import unit_named

_MOMENTS: dict[str, Moment] = {
    **dict.fromkeys(("opening", "open", "before", "initial"), "opening"),
    **dict.fromkeys(("closing", "close", "after", "final"), "closing"),
}
_SHELLS = {
    **{name.replace("-", ""): name for name in tank.SHELLS},
    **dict.fromkeys(("carbonsteel", "ms"), "mild-steel"),
    **{f"{word}{grade}": f"stainless-{grade}" for word in ("", "ss") for grade in (304, 316)},
}
_YES, _NO = ("yes", "y", "true", "1", "x"), ("", "no", "n", "false", "0", "none")
_ZERO = Decimal(0)


class HasContents(Protocol):
    def contents(
        self, product: str | None, density: Density | Gravity | None, *, certificate: str | None
    ) -> Contents: ...


@dataclass(frozen=True)
class Tank:
    """A gauging as it was entered, where its density came from, and its calculated quantities."""

    given: Gauging
    result: TankResult
    origin: Origin = field(default_factory=Origin)


def worked_out(given: Gauging, sources: HasContents) -> Tank:
    if not (given.base and given.volume):
        missing = "volume" if given.base else "base"
        advice = "Write 0 for an empty tank." if given.base else "Give it, as in 15C, 20C or 60F."
        raise Refused("Its {missing} is missing. {advice}", missing=missing, advice=advice)
    base, total = base_of(split(given.base, "base")), volume_of(split(given.volume, "volume"))
    moment = _MOMENTS.get(given.gauging.casefold())
    if given.gauging and moment is None:
        raise Refused(
            "A gauging is opening or closing, and not {gauging!r}.", gauging=given.gauging
        )
    water, roof = (_volume(each, total.unit) for each in (given.free_water, given.roof))
    if water < 0:
        raise Refused("Its free water is negative. Give its volume, which is then taken off.")
    gauging: dict[str, Any] = {"tank": given.tank, "moment": moment, "base": base, "volume": total}
    if not (total.amount or water or roof):
        return Tank(given, calculate_tank(GaugingInputs(**gauging, liquid=None)))
    if not given.temperature:
        raise Refused("Its temperature is missing. Fill it in.")
    observed = temperature_of(split(given.temperature, "temperature"), base.scale)
    contents = _contents(given, sources)
    certified_g_ml = contents.origin.uncertainty_g_ml
    liquid = LiquidInputs(
        product=contents.product,
        density=contents.density,
        certificate=contents.origin.certificate,
        temperature=observed,
        free_water=water,
        roof=roof,
        shell=_shell(given, base),
        volume_uncertainty=_volume_uncertainty(given.volume_uncertainty, total),
        temperature_uncertainty=_temperature_uncertainty(given.temperature_uncertainty, observed),
        density_uncertainty_g_ml=_density_uncertainty_g_ml(given.density_uncertainty)
        if certified_g_ml is None
        else certified_g_ml,
    )
    return Tank(given, calculate_tank(GaugingInputs(**gauging, liquid=liquid)), contents.origin)


def is_nil(typed: str) -> bool:
    return typed.casefold() in ("", "-", "nil", "none")


def _volume(typed: str, unit: str) -> Decimal:
    if is_nil(typed):
        return _ZERO
    number, own = split(typed, "volume")
    require_number(Decimal(number), "volume")
    return tank.in_unit(Decimal(number), volume_unit(own) if own else unit, unit)


def _contents(given: Gauging, sources: HasContents) -> Contents:
    density: Density | Gravity | None = None
    if given.density:
        own = temperature_of(split(given.density_at, "density"), None) if given.density_at else None
        density = typed_density(given.density, own, in_air=False)
    elif given.relative_density and not given.certificate:
        density = Gravity(
            plain_number(given.relative_density, "relative density"), "relative density"
        )
    return sources.contents(given.product or None, density, certificate=given.certificate or None)


def shell_of(given: Gauging) -> tuple[str | None, bool]:
    """Its material, if it is corrected for, and whether it is insulated."""
    name, answer = (
        re.sub(r"\W|_", "", given.shell.casefold()),
        given.insulated.casefold().strip("-"),
    )
    if answer not in (*_YES, *_NO):
        raise Refused(
            "Write yes or no under insulated, and not {insulated!r}.", insulated=given.insulated
        )
    if name in _NO:
        if given.table_temperature and not name:
            raise Refused("It has a table temperature and no shell. Name its steel, or write none.")
        return None, False
    if name not in _SHELLS:
        raise Refused(f"Its shell is {', '.join(tank.SHELLS)} or none, and not {given.shell!r}.")
    if not given.table_temperature:
        raise Refused("Its shell needs the table_temperature that its capacity table states.")
    if not (given.air_temperature or answer in _YES):
        raise Refused("Its shell needs the air_temperature, or yes under insulated.")
    return _SHELLS[name], answer in _YES


def _shell(given: Gauging, base: Temperature) -> ShellInputs | None:
    material, is_insulated = shell_of(given)
    if material is None:
        return None
    reference = temperature_of(split(given.table_temperature, "table's temperature"), None)
    if is_insulated:
        return ShellInputs(material, reference, None)
    air = temperature_of(split(given.air_temperature, "air temperature"), base.scale)
    return ShellInputs(material, reference, air)


def _uncertainty(typed: str, quantity: str) -> tuple[Decimal, str]:
    number, unit = split(typed, f"{quantity}'s uncertainty")
    require_number(Decimal(number), f"{quantity}'s uncertainty")
    return abs(Decimal(number)), unit


def _volume_uncertainty(typed: str, total: Volume) -> Decimal | None:
    if not typed:
        return None
    amount, unit = _uncertainty(typed, "volume")
    if not unit:
        raise Refused("Give the volume's uncertainty its unit, as in 0.2 % or 5 m3.")
    return total.amount * amount / 100 if unit == "%" else _volume(f"{amount} {unit}", total.unit)


def _temperature_uncertainty(typed: str, observed: Temperature) -> Temperature | None:
    if not typed:
        return None
    amount, unit = _uncertainty(typed, "temperature")
    return temperature_of((str(amount), unit), observed.scale)


def _density_uncertainty_g_ml(typed: str) -> Decimal | None:
    if not typed:
        return None
    amount, unit = _uncertainty(typed, "density")
    if (usual := unit_named(unit) if unit else "g/mL") not in ONE_G_ML:
        raise Refused(f"{unit!r} is not a unit of density. Use one of {', '.join(ONE_G_ML)}.")
    if (uncertainty_g_ml := amount / ONE_G_ML[usual or ""]) > Decimal("0.02"):
        raise Refused("Write the unit of the density's uncertainty, unless it is g/mL.")
    return uncertainty_g_ml
