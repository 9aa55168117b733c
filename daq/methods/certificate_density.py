"""Read a cargo's density from the content of a test certificate of any format version."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from daq.methods import products
from daq.methods.vcf.convention import PrintedDensity
from daq.methods.vcf.units import BASE_15C, BASE_20C, BASE_60F, Density, Temperature


def certified_density(content: Mapping[str, Any]) -> tuple[str, str]:
    """Return the certified density in g/mL, and its temperature in °C."""
    if "density_g_ml" in content:
        return content["density_g_ml"], content["temperature_c"]
    return content["density_20c_g_ml"], "20"  # release 1.0.0 certified only at 20 °C


def cargo_density(content: Mapping[str, Any]) -> Density | None:
    """Return the density from which weights are calculated, or None if no standard applies."""
    density_g_ml, temperature_c = map(Decimal, certified_density(content))
    at_20c_g_ml = Decimal(text) if (text := content["density_20c_g_ml"]) else None
    return products.select_cargo_density(
        content["product"], density_g_ml, temperature_c, at_20c_g_ml
    )


def printed_densities(certificate: Mapping[str, Any]) -> dict[Temperature, PrintedDensity]:
    """Return the densities that a test certificate prints, by their temperature."""
    measured_g_ml, measured_c = map(Decimal, certified_density(certificate))
    printed = {Temperature(measured_c, "C"): PrintedDensity(measured_g_ml)}
    if at_20c := certificate["density_20c_g_ml"]:
        printed[BASE_20C] = PrintedDensity(Decimal(at_20c))
    if derived := certificate.get("derived"):
        for base, key in ((BASE_15C, "15c"), (BASE_60F, "60f")):
            densities = (Decimal(derived[f"{medium}_{key}_g_ml"]) for medium in ("vacuo", "air"))
            printed[base] = PrintedDensity(*densities)
    return printed
