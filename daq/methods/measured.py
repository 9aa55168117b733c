"""A density at the temperature at which it was measured, and what follows from it."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from daq.methods import fluids, products
from daq.methods.errors import OutsideMethod

ONE_TEMPERATURE_C = Decimal("0.2")  # a bath held to 0.1 °C either way


class Method(NamedTuple):
    version: str  # stored with each result; any change to the arithmetic is a new one
    equation: str
    reported_to: str
    # These two are recalled and not read in a standard: unconfirmed until a lab sets its own.
    unconfirmed_repeatability_g_ml: Decimal
    unconfirmed_reproducibility_g_ml: Decimal

    def step_for(self, repeatability_g_ml: Decimal) -> str:
        return reporting_step(self.reported_to, repeatability_g_ml)


def reporting_step(usual: str, repeatability_g_ml: Decimal) -> str:
    """Return the last reported digit: one more than usual if r is finer, as a Bingham's r is."""
    return f"{Decimal(usual) / 10:f}" if repeatability_g_ml < Decimal(usual) else usual


@dataclass(frozen=True)
class Measured:
    temperature_c: Decimal
    density_g_ml: float  # in vacuo
    relative_density: float  # to water at the same temperature
    density_20c_g_ml: float | None  # where a standard gives the expansion
    warnings: tuple[str, ...]


def measured(product: str, density_g_ml: float, temperature_c: Decimal) -> Measured:
    """Refuses a density that the product cannot have."""
    relative = density_g_ml / fluids.water_g_ml(temperature_c)
    warnings = products.judge(product, density_g_ml, temperature_c)
    at_20c = products.moved_g_ml(product, density_g_ml, temperature_c, Decimal(20))
    return Measured(temperature_c, density_g_ml, relative, at_20c, warnings)


def at_one_temperature(
    product: str, replicates: Sequence[tuple[float, Decimal]]
) -> tuple[list[float], Decimal]:
    """Replicates, each a density and its temperature, brought to their mean temperature.

    At the mean, an error in the expansion cancels from their mean.
    """
    temperatures = [temperature_c for _, temperature_c in replicates]
    mean_c = fluids.recorded_temperature_c(statistics.mean(temperatures))
    moved = [products.moved_g_ml(product, *each, mean_c) for each in replicates]
    if None not in moved:
        return [each for each in moved if each is not None], mean_c
    if max(temperatures) - min(temperatures) > ONE_TEMPERATURE_C:
        raise OutsideMethod(
            "These determinations were made at {lowest_c} to {highest_c} °C, and no standard gives "
            "this sample's expansion, so they must be within {limit_c} °C. Exclude those at the "
            "other temperature.",
            lowest_c=min(temperatures),
            highest_c=max(temperatures),
            limit_c=ONE_TEMPERATURE_C,
        )
    return [density_g_ml for density_g_ml, _ in replicates], mean_c
