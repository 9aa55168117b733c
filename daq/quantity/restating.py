"""A report's inputs, each spelt in just one way.

The evidence holds them so. It then means the same to the checker, and to a later release that
reads people's spellings otherwise.
"""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from daq.cargo.quantities import as_typed, split, temperature_of, volume_unit
from daq.methods.vcf.units import Density, Gravity, Scale
from daq.quantity.gaugings import Gauging
from daq.quantity.report import weight_of
from daq.quantity.tanks import Liquid, Tank, is_nil, shell_of
from daq.sheets.units import unit_named


def restated(tank: Tank) -> Gauging:
    given, unit, scale = tank.given, tank.total.unit, tank.base.scale
    empty = Gauging(
        row=given.row,
        tank=given.tank,
        gauging=tank.moment or "",
        base=as_typed(tank.base),
        volume=str(tank.total),
    )
    if tank.liquid is None:
        return empty
    temperature = _temperature(given.temperature, scale)
    return replace(
        empty,
        temperature=temperature,
        free_water=_volume(given.free_water, unit),
        roof=_volume(given.roof, unit),
        volume_uncertainty=_volume(given.volume_uncertainty, unit),
        temperature_uncertainty=_temperature(
            given.temperature_uncertainty, "C" if temperature.endswith("C") else "F"
        ),
        **_liquid(given, tank.liquid),
        **_shell(given, scale),
    )


def restated_figures(figures: Mapping[str, str]) -> dict[str, str]:
    return {key: "{:f} {} in {}".format(*weight_of(key, typed)) for key, typed in figures.items()}


def _liquid(given: Gauging, liquid: Liquid) -> dict[str, Any]:
    if given.certificate:
        return {"certificate": given.certificate}
    stated = {"product": liquid.contents.product.name}
    match liquid.contents.density:
        case Gravity(amount):
            stated["relative_density"] = f"{amount:f}"
        case Density(at=at) as density:
            stated["density"] = str(replace(density, at=None))
            stated["density_at"] = as_typed(at) if at else ""
    if given.density_uncertainty:
        number, unit = split(given.density_uncertainty, "density's uncertainty")
        stated["density_uncertainty"] = f"{Decimal(number):f} {unit_named(unit) or 'g/mL'}"
    return stated


def _shell(given: Gauging, scale: Scale) -> dict[str, Any]:
    material, is_insulated = shell_of(given)
    if not material:
        return {}
    stated = {"shell": material, "table_temperature": _temperature(given.table_temperature, scale)}
    if is_insulated:
        return stated | {"insulated": "yes"}
    return stated | {"air_temperature": _temperature(given.air_temperature, scale)}


def _temperature(typed: str, bare_scale: Scale) -> str:
    return typed and as_typed(temperature_of(split(typed, "temperature"), bare_scale))


def _volume(typed: str, bare_unit: str) -> str:
    if is_nil(typed):
        return ""
    number, unit = split(typed, "volume")
    return f"{Decimal(number):f} {unit if unit == '%' else volume_unit(unit or bare_unit)}"
