"""Detect a relative density, or a density in air, that was entered as a density in vacuo.

Only a pure product has one usual density to compare with. The limits are pycnolab's defaults, and
no standard specifies them.
"""

from decimal import Decimal
from typing import NamedTuple

from daq.methods import fluids, products
from daq.methods.density import AIR_G_ML, UNUSUAL_DEVIATION_G_ML
from daq.methods.vcf.aromatics import AROMATICS

# Cargoes of one pure product are assumed to scatter by about 0.0004 g/mL.
_BEYOND_SCATTER_G_ML = 0.00135
_SMALLEST_GAP_G_ML = 0.0005  # below about 13 °C, the two quantities are closer than this
_NEAR_IN_AIR_G_ML = 0.00025


class Resemblance(NamedTuple):
    """The evidence that an entered density is a different quantity."""

    usual_g_ml: float  # the product's usual density in vacuo
    other: float  # the usual value of the quantity that the entry resembles
    is_strong: bool  # the scatter between cargoes does not explain the entry


def resemblance_to_relative_density(
    product: str, value: float, temperature_c: Decimal
) -> Resemblance | None:
    """Compare a value with the usual relative density, to water at the same temperature."""
    if (usual_g_ml := _usual_g_ml(product, temperature_c)) is None:
        return None
    relative = usual_g_ml / fluids.water_g_ml(temperature_c)
    gap, excess = relative - usual_g_ml, value - usual_g_ml
    # A higher value is an unusual density, which a separate finding reports.
    if gap >= _SMALLEST_GAP_G_ML and gap / 2 < excess <= max(1.5 * gap, UNUSUAL_DEVIATION_G_ML):
        return Resemblance(usual_g_ml, relative, excess > _BEYOND_SCATTER_G_ML)
    return None


def resemblance_to_density_in_air(
    product: str, value: float, temperature_c: Decimal
) -> Resemblance | None:
    """Compare a value with the usual density in air, which is within the scatter of cargoes."""
    if (usual_g_ml := _usual_g_ml(product, temperature_c)) is None:
        return None
    in_air_g_ml = (usual_g_ml - AIR_G_ML) / fluids.buoyant_mass_g(1, AIR_G_ML)
    if abs(value - in_air_g_ml) <= _NEAR_IN_AIR_G_ML:
        return Resemblance(usual_g_ml, in_air_g_ml, is_strong=False)
    return None


def _usual_g_ml(product: str, temperature_c: Decimal) -> float | None:
    if product not in AROMATICS or AROMATICS[product].density_60f_g_ml is None:
        return None
    return sum(products.usual_range_g_ml(product, temperature_c)) / 2
