"""Calculate the density of a semi-solid sample, such as asphalt, from the water it displaces."""

from dataclasses import dataclass, replace
from decimal import Decimal

from daq.methods import fluids
from daq.methods.density import AIR_G_ML
from daq.methods.errors import OutsideMethod
from daq.methods.fixed_volume import Filling, Pycnometer, water_ml
from daq.methods.measured_density import MeasuredDensity, Method, derive_result

METHOD = Method(
    "displacement/1",
    "relative density = (C − A) / ((B − A) − (D − C)), for the pycnometer empty (A), full of "
    "water (B), with the sample (C) and topped up (D)",
    "0.001",
    Decimal("0.0023"),
    Decimal("0.0068"),
)
_MIN_FRACTION = 0.02  # of the pycnometer's volume, for the sample and for the water


@dataclass(frozen=True)
class DisplacementWeighings:
    """The three weighings of a determination by displacement, and their conditions."""

    empty_g: Decimal  # A
    with_sample_g: Decimal  # C
    topped_up_g: Decimal  # D
    temperature_c: Decimal
    air_g_ml: float = AIR_G_ML

    @property
    def sample_g(self) -> Decimal:
        """The net mass of the sample, as weighed in air."""
        return self.with_sample_g - self.empty_g

    @property
    def water(self) -> Filling:
        """The water that was added to the sample, as a filling."""
        return Filling(self.topped_up_g - self.with_sample_g, self.temperature_c, self.air_g_ml)


def check_sample(pycnometer: Pycnometer, empty_g: Decimal, with_sample_g: Decimal) -> None:
    """Raise OutsideMethod if the pycnometer contains too little of the sample."""
    if with_sample_g - empty_g < _MIN_FRACTION * pycnometer.volume_20c_ml:
        raise OutsideMethod(
            "The pycnometer weighs {with_sample_g} g with the sample and {empty_g} g empty, so it "
            "contains too little of the sample. Fill the pycnometer to about three-quarters, and "
            "check that the balance was not tared.",
            with_sample_g=with_sample_g,
            empty_g=empty_g,
        )


def density(
    product: str, pycnometer: Pycnometer, weighings: DisplacementWeighings
) -> MeasuredDensity:
    """Calculate the sample's density and relative density at the bath temperature.

    The relative density is a ratio of weighings in air, as in the published methods.
    """
    check_sample(pycnometer, weighings.empty_g, weighings.with_sample_g)
    total_ml, added_ml = pycnometer.volume_ml(weighings.temperature_c), water_ml(weighings.water)
    if not _MIN_FRACTION <= added_ml / total_ml <= 1 - _MIN_FRACTION:
        raise OutsideMethod(
            "The pycnometer weighs {with_sample_g} g with the sample, and {topped_up_g} g after it "
            "is topped up with water. The difference is {added_ml:.2f} mL of water, which is not "
            "plausible in a pycnometer of "
            "{total_ml:.2f} mL. Check both weighings. Also check that the pycnometer is topped "
            "up, and that the correct pycnometer was selected.",
            with_sample_g=weighings.with_sample_g,
            topped_up_g=weighings.topped_up_g,
            added_ml=added_ml,
            total_ml=total_ml,
        )
    air_g_ml = weighings.air_g_ml
    buoyed_g_ml = fluids.buoyant_mass_g(float(weighings.sample_g), air_g_ml) / (total_ml - added_ml)
    result = derive_result(product, buoyed_g_ml + air_g_ml, weighings.temperature_c)
    relative = relative_density(result.density_g_ml, weighings.temperature_c, air_g_ml)
    return replace(result, relative_density=relative)


def relative_density(density_g_ml: float, temperature_c: Decimal, air_g_ml: float) -> float:
    """Return the ratio of the sample's weight in air to that of an equal volume of water."""
    return (density_g_ml - air_g_ml) / (fluids.water_g_ml(temperature_c) - air_g_ml)
