"""A pycnometer that is filled to a mark or a stopper: its volume, and a liquid's density."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from daq.methods import fluids
from daq.methods.density import AIR_G_ML
from daq.methods.errors import OutsideMethod
from daq.methods.measured import Measured, Method, measured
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
    mass_g: Decimal  # filled less empty, as weighed in air
    temperature_c: Decimal
    air_g_ml: float = AIR_G_ML


@dataclass(frozen=True)
class Vessel:
    volume_20c_ml: float
    glass_per_c: float = BOROSILICATE_PER_C

    def volume_ml(self, temperature_c: Decimal | float) -> float:
        return self.volume_20c_ml * (1 + self.glass_per_c * (float(temperature_c) - 20))


@dataclass(frozen=True)
class Calibration:
    vessel: Vessel  # with the mean of the volumes
    volumes_20c_ml: tuple[float, ...]
    range_ml: float
    limit_ml: float
    accepted: bool
    warnings: tuple[str, ...]


def water_ml(filling: Filling) -> float:
    """The room that this much water takes, at its temperature."""
    buoyed_g_ml = fluids.water_g_ml(filling.temperature_c) - filling.air_g_ml
    return fluids.buoyed_g(float(filling.mass_g), filling.air_g_ml) / buoyed_g_ml


def calibrate(
    fillings: Sequence[Filling],
    repeatability_g_ml: Decimal,
    glass_per_c: float = BOROSILICATE_PER_C,
) -> Calibration:
    """The fillings must agree as well as that many determinations of water's density would."""
    if not fillings:
        raise OutsideMethod("A calibration needs one filling with water, or more.")
    one_ml = Vessel(1, glass_per_c)
    volumes = tuple(water_ml(each) / one_ml.volume_ml(each.temperature_c) for each in fillings)
    if min(volumes) < _SMALLEST_ML:
        raise OutsideMethod(
            "{mass_g} g of water fills no pycnometer. "
            "Check that it is filled and on the pan, and that the balance was not tared.",
            mass_g=min(filling.mass_g for filling in fillings),
        )
    mean_ml, range_ml = statistics.fmean(volumes), max(volumes) - min(volumes)
    limit_ml = mean_ml * float(critical_range(len(volumes), repeatability_g_ml))
    warning = (
        f"The fillings give {min(volumes):.4f} to {max(volumes):.4f} mL, and must agree within "
        f"{limit_ml:.4f} mL. Look for bubbles, or water on the outside, and calibrate again."
    )
    accepted = range_ml <= limit_ml
    warnings = () if accepted else (warning,)
    return Calibration(
        Vessel(mean_ml, glass_per_c), volumes, range_ml, limit_ml, accepted, warnings
    )


def density(product: str, vessel: Vessel, filling: Filling) -> Measured:
    buoyed_g = fluids.buoyed_g(float(filling.mass_g), filling.air_g_ml)
    density_g_ml = buoyed_g / vessel.volume_ml(filling.temperature_c) + filling.air_g_ml
    return measured(product, density_g_ml, filling.temperature_c)
