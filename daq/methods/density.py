"""Calculate a density at 20 °C, in vacuo (ISO 5281, 6.4 and 7)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from daq.methods import iso5281
from daq.methods.calibration import Filling
from daq.methods.errors import OutsideMethod

AIR_G_ML = 0.0012
UNUSUAL_DEVIATION_G_ML = (
    0.002  # ten times r, and more than the impurities of a commercial grade explain
)


@dataclass(frozen=True)
class Density:
    """The result of one ISO 5281 determination. `factor` is M2 or M3."""

    density_20c_g_ml: float
    factor: Decimal
    warnings: tuple[str, ...]
    volume_20c_ml: float | None = None


def line_volume_ml(filling: Filling, intercept_ml: float, slope_ml_per_unit: float) -> float:
    """Return the volume at 20 °C that a Lipkin pycnometer's calibration line gives a filling."""
    volume_ml = intercept_ml + slope_ml_per_unit * float(filling.scale_sum)
    if volume_ml <= 0:
        raise OutsideMethod(
            "The calibration gives an impossible volume (zero or less) when the two arm readings "
            "add up to {scale_sum}. Calibrate the pycnometer again.",
            scale_sum=filling.scale_sum,
        )
    return volume_ml


def by_pycnometer(
    product: str, filling: Filling, intercept_ml: float, slope_ml_per_unit: float
) -> Density:
    """Calculate a density from a filling of a Lipkin pycnometer and its calibration line."""
    volume_ml = line_volume_ml(filling, intercept_ml, slope_ml_per_unit)
    factor = iso5281.m2(product, filling.temperature_c)
    density = float(filling.mass_g) / volume_ml * float(factor) + AIR_G_ML
    return Density(density, factor, unusual_density_warnings(product, density), volume_ml)


def by_hydrometer(product: str, corrected_reading: Decimal, temperature_c: Decimal) -> Density:
    """Calculate a density from a hydrometer reading that includes its calibration correction."""
    factor = iso5281.m3(product, temperature_c)
    density = float(corrected_reading * factor)
    return Density(density, factor, unusual_density_warnings(product, density))


def is_extrapolated(scale_sum: Decimal, calibrated_sums: Sequence[Decimal]) -> bool:
    """Return whether a scale sum is outside the calibrated range by over 10 % of that range."""
    lowest, highest = min(calibrated_sums), max(calibrated_sums)
    margin = (highest - lowest) / 10
    return not lowest - margin <= scale_sum <= highest + margin


def unusual_density_warnings(product: str, density_g_ml: float) -> tuple[str, ...]:
    """Return a warning if a density at 20 °C is far from the product's usual density.

    The warning is stored with the result, so its wording is part of the method version.
    """
    lowest, highest = iso5281.USUAL_DENSITY_G_ML[product]
    if lowest - UNUSUAL_DEVIATION_G_ML <= density_g_ml <= highest + UNUSUAL_DEVIATION_G_ML:
        return ()
    usual = f"{lowest:.4f}" if lowest == highest else f"{lowest:.4f} to {highest:.4f}"
    return (f"{density_g_ml:.4f} g/mL is far from the usual density of {product}, {usual} g/mL.",)


def mass_per_ml_range(liquid: str) -> tuple[float, float]:
    """Return the lowest and highest mass in air of 1 mL, at any permitted bath temperature."""
    warmest_c, coldest_c = Decimal(30), Decimal(10)
    if liquid == "water":
        return 1 / float(iso5281.m1(warmest_c)), 1 / float(iso5281.m1(coldest_c))
    lowest, highest = iso5281.USUAL_DENSITY_G_ML[liquid]
    column = "mixed-xylenes" if "xylene" in liquid else liquid  # avoids p-xylene's freezing point
    return (
        (lowest - UNUSUAL_DEVIATION_G_ML - AIR_G_ML) / float(iso5281.m2(column, warmest_c)),
        (highest + UNUSUAL_DEVIATION_G_ML - AIR_G_ML) / float(iso5281.m2(column, coldest_c)),
    )
