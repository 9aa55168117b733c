"""Compare the results that two different methods give for one sample."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from daq.methods import products
from daq.methods.measured_density import SAME_TEMPERATURE_RANGE_C
from daq.methods.uncertainty.defaults import expansion_uncertainty_g_ml_per_c


class MethodResult(NamedTuple):
    """One method's result: a density, its temperature and its expanded uncertainty."""

    density_g_ml: float
    temperature_c: Decimal
    expanded_uncertainty_g_ml: float


@dataclass(frozen=True)
class Difference:
    """The difference between two methods' results, and the uncertainty of the difference."""

    temperature_c: Decimal  # the temperature of the reference
    difference_g_ml: float  # the result minus the reference
    expanded_uncertainty_g_ml: float

    @property
    def is_within_uncertainty(self) -> bool:
        """Whether the difference is within its expanded uncertainty."""
        return abs(self.difference_g_ml) <= self.expanded_uncertainty_g_ml


def compare_methods(
    product: str, result: MethodResult, reference: MethodResult
) -> Difference | None:
    """Compare two methods' results, which are assumed to be independent.

    Returns None if the results cannot be converted to a common temperature.
    """
    reference_c = reference.temperature_c
    gap_c = abs(result.temperature_c - reference_c)
    converted_g_ml = products.convert_density_g_ml(
        product, result.density_g_ml, result.temperature_c, reference_c
    )
    uncertainty_per_c = expansion_uncertainty_g_ml_per_c(product)
    if converted_g_ml is None:
        if gap_c > SAME_TEMPERATURE_RANGE_C:
            return None
        converted_g_ml, uncertainty_per_c = (
            result.density_g_ml,
            products.expansion_g_ml_per_c(product, result.density_g_ml),
        )
    uncertainties_g_ml = result.expanded_uncertainty_g_ml, reference.expanded_uncertainty_g_ml
    return Difference(
        reference_c,
        converted_g_ml - reference.density_g_ml,
        math.hypot(*uncertainties_g_ml, uncertainty_per_c * float(gap_c)),
    )
