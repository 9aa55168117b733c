"""Calibrate a pycnometer that is filled to a mark or a stopper, and calculate densities."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from daq.methods import fluids
from daq.methods.density import AIR_G_ML
from daq.methods.errors import OutsideMethod
from daq.methods.measured_density import MeasuredDensity, Method, derive_result
from daq.methods.replicates import critical_range

METHOD = Method(
    "fixed-volume/1",
    "density = w (1 − air / 8) / V + air, for a net weighing w in a volume V",
    "0.0001",
    Decimal("0.0006"),
    Decimal("0.0006"),
)
BOROSILICATE_PER_C = 1e-5  # cubic expansion
GLASS_PER_C = {"borosilicate": BOROSILICATE_PER_C, "soda-lime": 2.5e-5}
_SMALLEST_ML = 0.5


@dataclass(frozen=True)
class Filling:
    """One filling of a fixed-volume pycnometer, and its conditions."""

    mass_g: Decimal  # filled minus empty, as weighed in air
    temperature_c: Decimal
    air_g_ml: float = AIR_G_ML


@dataclass(frozen=True)
class Pycnometer:
    """A fixed-volume pycnometer: its volume at 20 °C, and the cubic expansion of its glass."""

    volume_20c_ml: float
    glass_per_c: float = BOROSILICATE_PER_C

    def volume_ml(self, temperature_c: Decimal | float) -> float:
        """Return the volume at a temperature."""
        return self.volume_20c_ml * (1 + self.glass_per_c * (float(temperature_c) - 20))


@dataclass(frozen=True)
class Calibration:
    """The volumes that the fillings with water give, and whether the volumes agree."""

    pycnometer: Pycnometer  # with the mean of the volumes
    volumes_20c_ml: tuple[float, ...]
    range_ml: float
    limit_ml: float
    accepted: bool
    warnings: tuple[str, ...]


def water_ml(filling: Filling) -> float:
    """Return the volume of a filling of water, at the temperature of the filling."""
    buoyed_g_ml = fluids.water_g_ml(filling.temperature_c) - filling.air_g_ml
    return fluids.buoyant_mass_g(float(filling.mass_g), filling.air_g_ml) / buoyed_g_ml


def calibrate(
    fillings: Sequence[Filling],
    repeatability_g_ml: Decimal,
    glass_per_c: float = BOROSILICATE_PER_C,
) -> Calibration:
    """Calculate a pycnometer's volume at 20 °C from its fillings with water.

    The fillings must agree as closely as the same number of determinations of water's density
    would. The warning is stored with the result, so its wording is part of the method version.
    """
    if not fillings:
        raise OutsideMethod("A calibration needs at least one filling with water.")
    unit_pycnometer = Pycnometer(1, glass_per_c)
    volumes = tuple(
        water_ml(filling) / unit_pycnometer.volume_ml(filling.temperature_c) for filling in fillings
    )
    if min(volumes) < _SMALLEST_ML:
        raise OutsideMethod(
            "The mass of water ({mass_g} g) is too small for any pycnometer. Check that the "
            "pycnometer is filled and on the pan, and that the balance was not tared.",
            mass_g=min(filling.mass_g for filling in fillings),
        )
    mean_ml, range_ml = statistics.fmean(volumes), max(volumes) - min(volumes)
    limit_ml = mean_ml * float(critical_range(len(volumes), repeatability_g_ml))
    warning = (
        f"The fillings give volumes from {min(volumes):.4f} to {max(volumes):.4f} mL, but must "
        f"agree within {limit_ml:.4f} mL. Check for bubbles and for water on the outside, and "
        "calibrate again."
    )
    accepted = range_ml <= limit_ml
    warnings = () if accepted else (warning,)
    return Calibration(
        Pycnometer(mean_ml, glass_per_c), volumes, range_ml, limit_ml, accepted, warnings
    )


def density(product: str, pycnometer: Pycnometer, filling: Filling) -> MeasuredDensity:
    """Calculate a liquid's density in vacuo, at the temperature of the filling."""
    buoyed_g = fluids.buoyant_mass_g(float(filling.mass_g), filling.air_g_ml)
    density_g_ml = buoyed_g / pycnometer.volume_ml(filling.temperature_c) + filling.air_g_ml
    return derive_result(product, density_g_ml, filling.temperature_c)
