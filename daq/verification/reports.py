"""Recalculate a quantity report from the gaugings in its evidence."""

from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from daq.methods import registry
from daq.methods.certificate_density import cargo_density, printed_densities
from daq.methods.run_inputs import required
from daq.methods.vcf import quantity, tank
from daq.methods.vcf.convention import UNROUNDED, Convention
from daq.methods.vcf.family import Product
from daq.methods.vcf.product_names import STANDARD_PRODUCTS, from_definition
from daq.methods.vcf.readings import FloatingRoof, GaugedLevel, mean_temperature
from daq.methods.vcf.registry import QUANTITY_METHODS
from daq.methods.vcf.survey import ExperienceFactor
from daq.methods.vcf.units import Density, Gravity, Temperature, Volume
from daq.verification import evidence
from daq.verification.readings import Mismatch

Json = Mapping[str, Any]
Documents = Mapping[str, Json]  # what each embedded test certificate states

_ZERO = Decimal(0)
_BEFORE_LEVELS = "tank-quantity/1", "tank-quantity/2"
_NEW_LIQUID_INPUTS = (
    *("temperatures", "water_level", "floating_roof", "line_contents", "sediment_and_water_pct"),
)


def recalculate_report(
    method: str, inputs: evidence.ReportInputs, documents: Documents
) -> dict[str, Any]:
    """Return every calculated value of a report, by one method version."""
    convention = UNROUNDED
    if method not in _BEFORE_LEVELS:
        convention = Convention(**dict(required(inputs.convention, "convention")))
    elif inputs.convention or inputs.vef or any(map(_has_new_inputs, inputs.gaugings)):
        raise Mismatch(f"the report has an input that {method} does not use")
    compared = {key: quantity.ComparedWeight(**dict(w)) for key, w in inputs.compared.items()}
    tanks = [
        quantity.calculate_tank(_gauging_inputs(gauging, documents), method, convention)
        for gauging in inputs.gaugings
    ]
    vef = [ExperienceFactor(**dict(inputs.vef))] if inputs.vef else []
    return QUANTITY_METHODS[method](tanks, compared, *vef)


def _has_new_inputs(gauging: evidence.Gauging) -> bool:
    if (liquid := gauging.liquid) is None:
        return gauging.level is not None
    stated = gauging.level, *(getattr(liquid, name) for name in _NEW_LIQUID_INPUTS)
    has_vessel_steel = liquid.shell is not None and liquid.shell.material == tank.VESSEL_STEEL
    return has_vessel_steel or any(value is not None for value in stated)


def _require_one(name: str, entered: object, readings: object) -> None:
    if (entered is None) == (readings is None):
        raise Mismatch(f"a tank must have either its {name}, or the readings that give the {name}")


@cache
def _level_adapter() -> TypeAdapter[GaugedLevel]:
    return TypeAdapter(GaugedLevel)


def _gauged_level(stated: evidence.GaugedLevel | None) -> GaugedLevel | None:
    return _level_adapter().validate_python(stated.model_dump()) if stated else None


def _gauging_inputs(gauging: evidence.Gauging, documents: Documents) -> quantity.GaugingInputs:
    _require_one("volume", gauging.volume, gauging.level)
    level, unit, liquid = _gauged_level(gauging.level), gauging.volume_unit, gauging.liquid
    volume = level.volume if level else Volume(required(gauging.volume, "volume"), unit)
    if volume.unit != unit or (liquid and liquid.floating_roof and not level):
        raise Mismatch("a tank's inputs do not belong to its capacity table")
    return quantity.GaugingInputs(
        tank=gauging.tank,
        moment=gauging.moment,
        base=Temperature(**dict(gauging.base)),
        volume=volume,
        level=level,
        liquid=_liquid_inputs(liquid, unit, documents) if liquid else None,
    )


def _from_readings(liquid: evidence.Liquid, unit: str) -> dict[str, Any]:
    """Return the temperature, the free water and the roof, each as entered or from its readings."""
    _require_one("temperature", liquid.temperature, liquid.temperatures or None)
    _require_one("free water", liquid.free_water, liquid.water_level)
    _require_one("roof adjustment", liquid.roof, liquid.floating_roof)
    readings = tuple(Temperature(**dict(reading)) for reading in liquid.temperatures or ())
    water = _gauged_level(liquid.water_level)
    return {
        "temperature": _parse_temperature(liquid.temperature) or mean_temperature(readings),
        "temperatures": readings,
        "free_water": tank.in_unit(water.volume.amount, water.volume.unit, unit)
        if water
        else liquid.free_water,
        "water_level": water,
        "roof": liquid.roof or _ZERO,
        "floating_roof": liquid.floating_roof and FloatingRoof(**dict(liquid.floating_roof)),
    }


def _parse_temperature(stated: evidence.Temperature | None) -> Temperature | None:
    return Temperature(**dict(stated)) if stated else None


def _liquid_inputs(
    liquid: evidence.Liquid, unit: str, documents: Documents
) -> quantity.LiquidInputs:
    if (liquid.free_water or 0) < 0:
        raise Mismatch("a tank has a negative volume of free water")
    shell = (
        None
        if liquid.shell is None
        else quantity.ShellInputs(
            liquid.shell.material,
            Temperature(**dict(liquid.shell.reference_temperature)),
            _parse_temperature(liquid.shell.air_temperature),
        )
    )
    name, density = liquid.document, liquid.density
    unused: tuple[object, ...] = density, liquid.density_uncertainty_g_ml
    if name is None:
        is_relative = density and density.unit == "relative density"
        unused = (density.at, density.in_air or None) if density and is_relative else ()
    if any(value is not None for value in unused):
        raise Mismatch("a tank's density has an input that is not used")
    return quantity.LiquidInputs(
        **_declared_contents(liquid)
        if name is None
        else _certified_contents(documents[name], liquid),
        **_from_readings(liquid, unit),
        line_contents=liquid.line_contents or _ZERO,
        sediment_and_water_pct=liquid.sediment_and_water_pct or _ZERO,
        shell=shell,
        volume_uncertainty=liquid.volume_uncertainty,
        temperature_uncertainty=_parse_temperature(liquid.temperature_uncertainty),
    )


def _product(stated: str | evidence.Inputs) -> Product:
    if not isinstance(stated, str):
        return from_definition(dict(stated))
    if stated not in STANDARD_PRODUCTS:
        raise registry.UnknownMethod(stated, "product")
    return STANDARD_PRODUCTS[stated]


def _certified_contents(certificate: Json, liquid: evidence.Liquid) -> dict[str, Any]:
    name = certificate["product"]
    product = _product(name if liquid.product is None else liquid.product)
    is_reserved = name in STANDARD_PRODUCTS and STANDARD_PRODUCTS[name].reserves_names
    if liquid.product is not None and (
        is_reserved or isinstance(liquid.product, str) or product.name != name
    ):
        raise Mismatch("a tank's density has an input that is not used")
    return {
        "product": product,
        "density": cargo_density(certificate),
        "certificate": certificate["number"],
        "printed_densities": printed_densities(certificate),
        "density_uncertainty_g_ml": Decimal(certificate["expanded_uncertainty_g_ml"]),
    }


def _declared_contents(liquid: evidence.Liquid) -> dict[str, Any]:
    product, stated = required(liquid.product, "product"), required(liquid.density, "density")
    return {
        "product": _product(product),
        "density": Gravity(stated.amount, "relative density")
        if stated.unit == "relative density"
        else Density(stated.amount, stated.unit, _parse_temperature(stated.at), stated.in_air),
        "density_uncertainty_g_ml": liquid.density_uncertainty_g_ml,
    }
