"""Describe a cargo's gaugings in the evidence format."""

from dataclasses import asdict
from typing import Any

from daq.cargo.reports.quantity import CalculatedReport
from daq.cargo.reports.tanks import Tank
from daq.methods.vcf.quantity import LiquidInputs
from daq.methods.vcf.units import Temperature
from daq.verification import evidence
from db.rows import not_none


def report_inputs(quantity: CalculatedReport) -> evidence.ReportInputs:
    """Return the inputs from which a verifier calculates the report again."""
    return evidence.ReportInputs(
        gaugings=[_gauging_evidence(tank) for tank in quantity.tanks],
        compared={
            key: evidence.ComparedWeight(**vars(weight))
            for key, weight in quantity.compared.items()
        },
        convention=asdict(quantity.terms.convention),
        vef=quantity.vef and asdict(quantity.vef),
    )


def _temperature_evidence(temperature: Temperature | None) -> dict[str, Any] | None:
    return vars(temperature) if temperature else None


def _gauging_evidence(tank: Tank) -> evidence.Gauging:
    inputs = tank.result.inputs
    document = tank.gauging.certificate if tank.origin.certificate else None
    return evidence.Gauging(
        tank=inputs.tank,
        moment=inputs.moment,
        base=_temperature_evidence(inputs.base),
        volume=None if inputs.level else inputs.volume.amount,
        level=inputs.level and asdict(inputs.level),
        volume_unit=inputs.volume.unit,
        liquid=inputs.liquid and _liquid_evidence(inputs.liquid, document),
    )


def _liquid_evidence(liquid: LiquidInputs, document: str | None) -> evidence.Liquid:
    shell = liquid.shell and evidence.Shell(
        material=liquid.shell.material,
        reference_temperature=_temperature_evidence(liquid.shell.reference_temperature),
        air_temperature=_temperature_evidence(liquid.shell.air_temperature),
    )
    return evidence.Liquid(
        **_certified_contents(liquid, document) if document else _declared_contents(liquid),
        temperature=None if liquid.temperatures else _temperature_evidence(liquid.temperature),
        temperatures=[*map(_temperature_evidence, liquid.temperatures)] or None,
        free_water=None if liquid.water_level else liquid.free_water,
        water_level=liquid.water_level and asdict(liquid.water_level),
        roof=None if liquid.floating_roof else liquid.roof,
        floating_roof=liquid.floating_roof and asdict(liquid.floating_roof),
        line_contents=liquid.line_contents or None,
        sediment_and_water_pct=liquid.sediment_and_water_pct or None,
        shell=shell,
        volume_uncertainty=liquid.volume_uncertainty,
        temperature_uncertainty=_temperature_evidence(liquid.temperature_uncertainty),
    )


def _certified_contents(liquid: LiquidInputs, document: str) -> dict[str, Any]:
    definition = liquid.product.definition()  # the certificate has only the product's name
    return {"document": document, "product": None if isinstance(definition, str) else definition}


def _declared_contents(liquid: LiquidInputs) -> dict[str, Any]:
    product, density = liquid.product, vars(not_none(liquid.density))
    return {
        "product": product.definition(),
        "density": density | {"at": _temperature_evidence(density.get("at"))},
        "density_uncertainty_g_ml": liquid.density_uncertainty_g_ml,
    }
