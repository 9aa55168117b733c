"""Read a cargo's density from the content of a test certificate of any format version."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from daq.methods import products
from daq.methods.vcf.units import Density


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
