"""A sample that does not pour, such as asphalt, by the water that it keeps out of a pycnometer."""

from dataclasses import dataclass, replace
from decimal import Decimal

from daq.methods import fluids
from daq.methods.density import AIR_G_ML
from daq.methods.errors import OutsideMethod
from daq.methods.fixed_volume import Filling, Vessel, water_ml
from daq.methods.measured import Measured, Method, measured

METHOD = Method(
    "displacement/1",
    "relative density = (C − A) / ((B − A) − (D − C)), for the pycnometer empty (A), full of "
    "water (B), with the sample (C) and topped up (D)",
    "0.001",
    Decimal("0.0023"),
    Decimal("0.0068"),
)
_LEAST_SHARE = 0.02  # of the vessel, for the sample and for the water


@dataclass(frozen=True)
class ToppedUp:
    empty_g: Decimal  # A
    with_sample_g: Decimal  # C
    topped_up_g: Decimal  # D
    temperature_c: Decimal
    air_g_ml: float = AIR_G_ML

    @property
    def sample_g(self) -> Decimal:
        return self.with_sample_g - self.empty_g

    @property
    def water(self) -> Filling:
        return Filling(self.topped_up_g - self.with_sample_g, self.temperature_c, self.air_g_ml)


def check_sample(vessel: Vessel, empty_g: Decimal, with_sample_g: Decimal) -> None:
    if with_sample_g - empty_g < _LEAST_SHARE * vessel.volume_20c_ml:
        raise OutsideMethod(
            "With the sample, the pycnometer weighs {with_sample_g} g, and empty {empty_g} g. "
            "Fill it about three-quarters, and see that the balance was not tared.",
            with_sample_g=with_sample_g,
            empty_g=empty_g,
        )


def density(product: str, vessel: Vessel, weighed: ToppedUp) -> Measured:
    """The relative density is the ratio of weighings in air, as the published methods have it."""
    check_sample(vessel, weighed.empty_g, weighed.with_sample_g)
    whole_ml, added_ml = vessel.volume_ml(weighed.temperature_c), water_ml(weighed.water)
    if not _LEAST_SHARE <= added_ml / whole_ml <= 1 - _LEAST_SHARE:
        raise OutsideMethod(
            "From {with_sample_g} g with the sample to {topped_up_g} g topped up "
            "is {added_ml:.2f} mL of water, in a pycnometer of {whole_ml:.2f} mL. Check both "
            "weighings, that it is topped up, and that it is this pycnometer.",
            with_sample_g=weighed.with_sample_g,
            topped_up_g=weighed.topped_up_g,
            added_ml=added_ml,
            whole_ml=whole_ml,
        )
    air = weighed.air_g_ml
    buoyed_g_ml = fluids.buoyed_g(float(weighed.sample_g), air) / (whole_ml - added_ml)
    found = measured(product, buoyed_g_ml + air, weighed.temperature_c)
    relative = relative_density(found.density_g_ml, weighed.temperature_c, air)
    return replace(found, relative_density=relative)


def relative_density(density_g_ml: float, temperature_c: Decimal, air_g_ml: float) -> float:
    return (density_g_ml - air_g_ml) / (fluids.water_g_ml(temperature_c) - air_g_ml)
