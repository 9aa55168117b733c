"""Recalculate what a quantity report of release 1.1.0 states (quantity report 1).

Its evidence spells each value in exactly one way, and no other spelling is accepted here.
"""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from daq.methods import registry
from daq.methods.certificate_density import cargo_density
from daq.methods.vcf import quantity
from daq.methods.vcf.custom import Curve, Point
from daq.methods.vcf.product_names import STANDARD_PRODUCTS
from daq.methods.vcf.registry import QUANTITY_METHODS
from daq.methods.vcf.tank import in_unit
from daq.methods.vcf.units import ONE_G_ML, Density, Gravity, Temperature, Volume
from daq.verification.legacy.records import Json
from daq.verification.legacy.report_layout import printed_figures
from daq.verification.readings import Mismatch

_NOT_COMPARED = ("notes", "volume_base_m3")


def find_problems(evidence: Json, certificates: Mapping[str, Json]) -> Iterator[str]:
    """Yield each figure that does not follow from the gaugings.

    `certificates` has what each embedded certificate states, by the gaugings' name for it.
    """
    if evidence["method"] != "tank-quantity/1":
        raise registry.UnknownMethod(evidence["method"])
    gaugings = evidence["gaugings"]
    tanks = [
        quantity.calculate_tank(_gauging(g, evidence, certificates), "tank-quantity/1")
        for g in gaugings
    ]
    compared = {
        key: quantity.ComparedWeight(*_parse(text, " (.+) in (air|vacuo)"))
        for key, text in evidence["figures"].items()
    }
    facts = QUANTITY_METHODS["tank-quantity/1"](tanks, compared)
    for figures, gauging, tank in zip(facts["tanks"], gaugings, tanks, strict=True):
        figures |= {"tank": gauging.get("tank") or f"row {gauging['row']}", **_descriptions(tank)}
    used = (gauging.get("certificate") for gauging in gaugings)
    facts["simulated"] = any(certificates[name]["simulated"] for name in used if name)
    for key, value in _compared_part(facts).items():
        if _compared_part(evidence["report"].get(key)) != value:
            yield f"The report's {key} do not follow from its gaugings, which give {value}."
    for key, value in printed_figures(facts).items():
        if evidence["printed"].get(key) != value:
            yield f"What the report prints as its {key} does not follow from its gaugings."


def _compared_part(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _compared_part(v) for key, v in value.items() if key not in _NOT_COMPARED}
    return list(map(_compared_part, value)) if isinstance(value, list) else value


def _parse(text: str, pattern: str) -> tuple[Any, ...]:
    """Return the leading number, and then the pattern's groups."""
    if not (parts := re.fullmatch(rf"(-?[0-9.]+){pattern}", text)):
        raise Mismatch(f"this format has no value such as {text!r}")
    return Decimal(parts[1]), *parts.groups()[1:]


def _temperature(text: str) -> Temperature:
    return Temperature(*_parse(text, "([CF])"))


def _gauging(
    given: Json, evidence: Json, certificates: Mapping[str, Json]
) -> quantity.GaugingInputs:
    total = Volume(*_parse(given["volume"], " (L|m3|gal|bbl)"))

    def volume(key: str) -> Decimal:
        amount, unit = _parse(given.get(key, f"0 {total.unit}"), " (.+)")
        if (key, unit) == ("volume_uncertainty", "%"):
            return Decimal(total.amount * amount / 100)
        return in_unit(amount, unit, total.unit)

    liquid = None
    if total.amount or volume("free_water") or volume("roof"):
        if volume("free_water") < 0:
            raise Mismatch(f"row {given['row']} has a negative volume of free water")
        step = given.get("temperature_uncertainty")
        certificate = certificates[given["certificate"]] if "certificate" in given else None
        liquid = quantity.LiquidInputs(
            **_certified(certificate) if certificate else _declared(given, evidence["curves"]),
            temperature=_temperature(given["temperature"]),
            free_water=volume("free_water"),
            roof=volume("roof"),
            shell=_shell(given) if "shell" in given else None,
            volume_uncertainty=abs(volume("volume_uncertainty"))
            if "volume_uncertainty" in given
            else None,
            temperature_uncertainty=_temperature(step.lstrip("-")) if step else None,
        )
    moments: dict[str | None, quantity.Moment | None] = {
        "opening": "opening",
        "closing": "closing",
        None: None,
    }
    return quantity.GaugingInputs(
        tank=given.get("tank", ""),
        moment=moments[given.get("gauging")],
        base=_temperature(given["base"]),
        volume=total,
        liquid=liquid,
    )


def _certified(certificate: Json) -> dict[str, Any]:
    return {
        "product": STANDARD_PRODUCTS[certificate["product"]],
        "density": cargo_density(certificate),
        "certificate": certificate["number"],
        "density_uncertainty_g_ml": Decimal(certificate["expanded_uncertainty_g_ml"]),
    }


def _declared(given: Json, curves: Json) -> dict[str, Any]:
    product: Any = STANDARD_PRODUCTS.get(given["product"])
    if product is None or given["product"] in curves:
        name, polynomial, points = curves[given["product"]]
        points = tuple(Point(*map(Decimal, point)) for point in points)
        product = Curve(name, tuple(map(Decimal, polynomial)), points)
    density: Density | Gravity
    if "density" in given:
        amount, unit, in_air = _parse(given["density"], r" (\S+)( in air)?")
        at = _temperature(given["density_at"]) if "density_at" in given else None
        density = Density(amount, unit, at, bool(in_air))
    else:
        density = Gravity(_parse(given["relative_density"], "")[0], "relative density")
    uncertainty_g_ml = None
    if "density_uncertainty" in given:
        amount, unit = _parse(given["density_uncertainty"], " (.+)")
        uncertainty_g_ml = abs(amount) / ONE_G_ML[unit]
    return {"product": product, "density": density, "density_uncertainty_g_ml": uncertainty_g_ml}


def _shell(given: Json) -> quantity.ShellInputs:
    is_insulated = {"yes": True, None: False}[given.get("insulated")]
    air = None if is_insulated else _temperature(given["air_temperature"])
    return quantity.ShellInputs(given["shell"], _temperature(given["table_temperature"]), air)


def _descriptions(tank: quantity.TankResult) -> dict[str, str | None]:
    liquid = tank.inputs.liquid
    if liquid is None or liquid.density is None:
        return {"standard": None, "density": None}
    standard = "ASTM D1555M-22" if tank.inputs.base.scale == "C" else "ASTM D1555-16"
    if isinstance(liquid.product, Curve):
        standard += ", custom product"
    elif tank.product == "asphalt":
        standard = "ASTM D4311/D4311M-15"
    density = liquid.density
    if isinstance(density, Gravity):
        return {"standard": standard, "density": f"relative density {density.amount:f}"}
    at = f" at {density.at.degrees:f} °{density.at.scale}" if density.at else ""
    medium = " in air" if density.in_air else ""
    return {"standard": standard, "density": f"{density.amount:f} {density.unit}{medium}{at}"}
