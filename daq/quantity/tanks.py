"""One gauging, worked through to its tonnes."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, Protocol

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
from daq.lab.errors import Refused
from daq.methods.vcf import tank
from daq.methods.vcf.conversion import Basis, Cargo, basis_of
from daq.methods.vcf.table import Factor
from daq.methods.vcf.units import ONE_G_ML, Density, Gravity, Temperature, Volume, require_number
from daq.methods.vcf.weight import BaseDensity
from daq.quantity.gaugings import Gauging
from daq.sheets.units import unit_named

Moment = Literal["opening", "closing"]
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
class Liquid:
    contents: Contents
    basis: Basis
    density: BaseDensity
    factor: Factor


@dataclass(frozen=True)
class Tank:
    """Its volumes are in the unit of `total`. An empty one may have no `liquid`."""

    given: Gauging
    moment: Moment | None
    base: Temperature
    total: Volume
    liquid: Liquid | None = None
    free_water: Decimal = _ZERO
    roof: Decimal = _ZERO
    shell: tank.Shell | None = None
    shell_working: str = ""
    # Expanded and relative. None where it was not stated.
    of_gauging: Decimal | None = _ZERO
    of_temperature: Decimal | None = _ZERO
    of_density: Decimal | None = _ZERO

    @property
    def origin(self) -> Origin:
        return self.liquid.contents.origin if self.liquid else Origin()

    @property
    def product(self) -> str | None:
        return self.liquid.contents.product.name if self.liquid else None

    @property
    def sign(self) -> int:
        return -1 if self.moment == "opening" else 1

    @property
    def gross(self) -> Decimal:
        shell = self.shell.factor if self.shell else Decimal(1)
        return tank.gross_observed(self.total.amount, self.free_water, shell, self.roof)

    @property
    def at_base(self) -> Decimal:
        return self.gross * self.liquid.factor.vcf if self.liquid else _ZERO

    def tonnes(self, *, in_air: bool) -> Decimal:
        if self.liquid is None:
            return _ZERO
        g_ml = self.liquid.density.air_g_ml if in_air else self.liquid.density.vacuo_g_ml
        return tank.tonnes(self.at_base, self.total.unit, g_ml)


def worked_out(given: Gauging, sources: HasContents) -> Tank:
    if not (given.base and given.volume):
        missing = "volume" if given.base else "base"
        advice = "Write 0 for an empty tank." if given.base else "Give it, as in 15C, 20C or 60F."
        raise Refused(f"Its {missing} is missing. {advice}")
    base, total = base_of(split(given.base, "base")), volume_of(split(given.volume, "volume"))
    moment = _MOMENTS.get(given.gauging.casefold())
    if given.gauging and moment is None:
        raise Refused(f"A gauging is opening or closing, and not {given.gauging!r}.")
    water, roof = (_volume(each, total.unit) for each in (given.free_water, given.roof))
    if water < 0:
        raise Refused("Its free water is negative. Give its volume, which is then taken off.")
    if not (total.amount or water or roof):
        return Tank(given, moment, base, total)
    if not given.temperature:
        raise Refused("Its temperature is missing. Fill it in.")
    observed = temperature_of(split(given.temperature, "temperature"), base.scale)
    liquid = _liquid(given, sources, base, observed)
    shell, working = _shell(given, observed, base)
    gross = tank.gross_observed(total.amount, water, shell.factor if shell else Decimal(1), roof)
    uncertainties = _uncertainties(given, liquid, total, gross, observed)
    return Tank(given, moment, base, total, liquid, water, roof, shell, working, *uncertainties)


def is_nil(typed: str) -> bool:
    return typed.casefold() in ("", "-", "nil", "none")


def _volume(typed: str, unit: str) -> Decimal:
    if is_nil(typed):
        return _ZERO
    number, own = split(typed, "volume")
    require_number(Decimal(number), "volume")
    return tank.in_unit(Decimal(number), volume_unit(own) if own else unit, unit)


def _liquid(given: Gauging, sources: HasContents, base: Temperature, at: Temperature) -> Liquid:
    density: Density | Gravity | None = None
    if given.density:
        own = temperature_of(split(given.density_at, "density"), None) if given.density_at else None
        density = typed_density(given.density, own, in_air=False)
    elif given.relative_density and not given.certificate:
        density = Gravity(
            plain_number(given.relative_density, "relative density"), "relative density"
        )
    contents = sources.contents(
        given.product or None, density, certificate=given.certificate or None
    )
    basis = basis_of(Cargo(contents.product, base, contents.density))
    if basis.density is None:
        raise Refused(
            f"Tonnes need a density. {' '.join(basis.notes) or 'Give it, or a certificate.'}"
        )
    return Liquid(contents, basis, basis.density, basis.table.factor(at))


def shell_of(given: Gauging) -> tuple[str | None, bool]:
    """Its material, if it is corrected for, and whether it is insulated."""
    name, answer = (
        re.sub(r"\W|_", "", given.shell.casefold()),
        given.insulated.casefold().strip("-"),
    )
    if answer not in (*_YES, *_NO):
        raise Refused(f"Write yes or no under insulated, and not {given.insulated!r}.")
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


def _shell(given: Gauging, liquid: Temperature, base: Temperature) -> tuple[tank.Shell | None, str]:
    material, is_insulated = shell_of(given)
    if material is None:
        return None, ""
    table, air = temperature_of(split(given.table_temperature, "table's temperature"), None), None
    if not is_insulated:
        air = temperature_of(split(given.air_temperature, "air temperature"), base.scale)
    shell = tank.shell_correction(material, liquid, air, table, base.scale)
    per_degree = tank.SHELLS[material] * (Decimal("1.8") if base.scale == "C" else 1)
    return shell, (
        f"The shell of {material}, {f'in air at {air}' if air else 'insulated'}, is at "
        f"{shell.temperature}; its table is for {table}, and it grows by "
        f"{per_degree.normalize():f} per °{base.scale}."
    )


def _uncertainties(
    given: Gauging, liquid: Liquid, total: Volume, gross: Decimal, observed: Temperature
) -> tuple[Decimal | None, Decimal | None, Decimal | None]:
    def stated(typed: str, what: str) -> tuple[Decimal, str]:
        number, unit = split(typed, f"{what}'s uncertainty")
        require_number(Decimal(number), f"{what}'s uncertainty")
        return abs(Decimal(number)), unit

    of_gauging = of_temperature = None
    if given.volume_uncertainty:
        amount, unit = stated(given.volume_uncertainty, "volume")
        if not unit:
            raise Refused("Give the volume's uncertainty its unit, as in 0.2 % or 5 m3.")
        amount = (
            total.amount * amount / 100 if unit == "%" else _volume(f"{amount} {unit}", total.unit)
        )
        of_gauging = amount / gross if gross else _ZERO
    if given.temperature_uncertainty:
        amount, unit = stated(given.temperature_uncertainty, "temperature")
        step, used = temperature_of((str(amount), unit), observed.scale), liquid.factor.temperature
        degrees = step.on(used.scale) - Temperature(_ZERO, step.scale).on(used.scale)
        of_temperature = degrees * tank.change_per_degree(liquid.basis.table, used)
    g_ml = liquid.contents.origin.uncertainty_g_ml
    if g_ml is None and given.density_uncertainty:
        amount, unit = stated(given.density_uncertainty, "density")
        if (usual := unit_named(unit) if unit else "g/mL") not in ONE_G_ML:
            raise Refused(f"{unit!r} is not a unit of density. Use one of {', '.join(ONE_G_ML)}.")
        if (g_ml := amount / ONE_G_ML[usual or ""]) > Decimal("0.02"):
            raise Refused("Write the unit of the density's uncertainty, unless it is g/mL.")
    return of_gauging, of_temperature, None if g_ml is None else g_ml / liquid.density.vacuo_g_ml
