"""Results that are stated at the measurement temperature, and the values derived from them."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from daq.methods import fluids, products
from daq.methods.errors import OutsideMethod

SAME_TEMPERATURE_RANGE_C = Decimal("0.2")  # the range of a bath that is controlled to ±0.1 °C


class Method(NamedTuple):
    """The identifier, equation and default precision of a method other than ISO 5281."""

    version: str  # stored with each result; any change to the arithmetic needs a new version
    equation: str
    reported_to: str
    # These two values come from memory and were not checked against a standard. They are reported
    # as unconfirmed until the laboratory sets its own values.
    unconfirmed_repeatability_g_ml: Decimal
    unconfirmed_reproducibility_g_ml: Decimal

    def reporting_step_for(self, repeatability_g_ml: Decimal) -> str:
        """Return the last digit to which a result with this repeatability is reported."""
        return reporting_step(self.reported_to, repeatability_g_ml)


def reporting_step(usual: str, repeatability_g_ml: Decimal) -> str:
    """Return the last reported digit, such as "0.0001".

    One more digit is reported if r is smaller than the usual step, as for a Bingham pycnometer.
    """
    return f"{Decimal(usual) / 10:f}" if repeatability_g_ml < Decimal(usual) else usual


@dataclass(frozen=True)
class MeasuredDensity:
    """The result of one determination, at the temperature at which it was measured."""

    temperature_c: Decimal
    density_g_ml: float  # in vacuo
    relative_density: float  # to water at the same temperature
    density_20c_g_ml: float | None  # None unless a standard gives the thermal expansion
    warnings: tuple[str, ...]


def derive_result(product: str, density_g_ml: float, temperature_c: Decimal) -> MeasuredDensity:
    """Derive the relative density and the density at 20 °C from a measured density.

    Raises OutsideMethod for a density that the product cannot have.
    """
    relative = density_g_ml / fluids.water_g_ml(temperature_c)
    warnings = products.check_density(product, density_g_ml, temperature_c)
    at_20c = products.convert_density_g_ml(product, density_g_ml, temperature_c, Decimal(20))
    return MeasuredDensity(temperature_c, density_g_ml, relative, at_20c, warnings)


def convert_to_mean_temperature(
    product: str, replicates: Sequence[tuple[float, Decimal]]
) -> tuple[list[float], Decimal]:
    """Convert replicates to their mean temperature, and return the densities and that mean.

    Each replicate is a density and its temperature. At the mean temperature, an error in the
    thermal expansion cancels from the mean density.
    """
    temperatures = [temperature_c for _, temperature_c in replicates]
    mean_c = fluids.recorded_temperature_c(statistics.mean(temperatures))
    converted = [
        products.convert_density_g_ml(product, *replicate, mean_c) for replicate in replicates
    ]
    if None not in converted:
        return [density_g_ml for density_g_ml in converted if density_g_ml is not None], mean_c
    if max(temperatures) - min(temperatures) > SAME_TEMPERATURE_RANGE_C:
        raise OutsideMethod(
            "These determinations were made at {lowest_c} to {highest_c} °C. No standard gives "
            "this sample's thermal expansion, so the densities cannot be converted to one "
            "temperature. The temperatures must be within {limit_c} °C of each other.",
            lowest_c=min(temperatures),
            highest_c=max(temperatures),
            limit_c=SAME_TEMPERATURE_RANGE_C,
        )
    return [density_g_ml for density_g_ml, _ in replicates], mean_c
