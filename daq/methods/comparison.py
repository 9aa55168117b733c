"""Compare the results that two different methods give for one sample."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from daq.methods import products
from daq.methods.measured import ONE_TEMPERATURE_C
from daq.methods.uncertainty.defaults import expansion_uncertainty_g_ml_per_c


class Stated(NamedTuple):
    density_g_ml: float
    temperature_c: Decimal
    expanded_uncertainty_g_ml: float


@dataclass(frozen=True)
class Difference:
    temperature_c: Decimal  # the reference's
    difference_g_ml: float  # the result less the reference
    expanded_uncertainty_g_ml: float

    @property
    def explained(self) -> bool:
        return abs(self.difference_g_ml) <= self.expanded_uncertainty_g_ml


def difference(product: str, result: Stated, reference: Stated) -> Difference | None:
    """Two methods' results, taken as independent. None if they have no temperature in common."""
    at_c = reference.temperature_c
    apart_c = abs(result.temperature_c - at_c)
    moved = products.moved_g_ml(product, result.density_g_ml, result.temperature_c, at_c)
    per_c = expansion_uncertainty_g_ml_per_c(product)
    if moved is None:
        if apart_c > ONE_TEMPERATURE_C:
            return None
        moved, per_c = result.density_g_ml, products.fall_g_ml_per_c(product, result.density_g_ml)
    both = result.expanded_uncertainty_g_ml, reference.expanded_uncertainty_g_ml
    return Difference(
        at_c, moved - reference.density_g_ml, math.hypot(*both, per_c * float(apart_c))
    )
