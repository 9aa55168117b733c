"""Compare the densities at several levels of one tank, to find out whether the tank is layered."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from daq.methods.measured_density import SAME_TEMPERATURE_RANGE_C
from daq.methods.replicates import critical_range
from daq.methods.sample_result import SampleResult


class Layering(NamedTuple):
    """The range of the levels' densities, and the largest range that a mixed tank may have."""

    range_g_ml: Decimal
    limit_g_ml: Decimal

    @property
    def is_layered(self) -> bool:
        """Whether the range exceeds the limit."""
        return self.range_g_ml > self.limit_g_ml


def comparable_density_g_ml(result: SampleResult, temperature_c: Decimal) -> Decimal | None:
    """Return a result's density at a temperature, or None if the density there is unknown."""
    if (converted_g_ml := result.density_at(temperature_c)) is not None:
        return converted_g_ml
    is_same_bath = abs(result.temperature_c - temperature_c) <= SAME_TEMPERATURE_RANGE_C
    return result.density_g_ml if is_same_bath else None


def scatter_limit_g_ml(results: Sequence[SampleResult]) -> Decimal:
    """Return the largest range that the scatter of the measurements explains (ISO 5725-6).

    Results of different methods do not share their systematic errors, so R applies instead of r.
    """
    is_one_method = len({result.runs[0].inputs.procedure for result in results}) == 1
    precision_g_ml = max(
        result.repeatability_g_ml if is_one_method else result.reproducibility_g_ml
        for result in results
    )
    return critical_range(len(results), precision_g_ml)


def assess_layering(
    densities_g_ml: Sequence[Decimal], tolerance_g_ml: Decimal, scatter_g_ml: Decimal
) -> Layering:
    """Compare the range with the laboratory's tolerance, or with the scatter if that is larger."""
    return Layering(max(densities_g_ml) - min(densities_g_ml), max(tolerance_g_ml, scatter_g_ml))
