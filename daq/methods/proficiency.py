"""Score a result in a proficiency test by ISO 13528:2022, clause 9.

The arithmetic is decimal, so a score that is exactly on a limit is judged correctly.
"""

from decimal import Decimal
from typing import NamedTuple

from daq.methods.control import State

WARNING_Z, ACTION_Z, ACTION_EN = 2, 3, 1
_ASSIGNED_COVERAGE_FACTOR = 2
_NEGLIGIBLE_SHARE = Decimal("0.3")  # of sigma, for the uncertainty of the assigned value (9.2.1)


class Scores(NamedTuple):
    """A result's scores. All except z need the uncertainty of the assigned value."""

    z: Decimal
    z_prime: Decimal | None = None
    zeta: Decimal | None = None
    en: Decimal | None = None


def calculate_scores(
    result: Decimal,
    expanded_uncertainty: Decimal,
    coverage_factor: Decimal,
    assigned: Decimal,
    sigma: Decimal,
    assigned_expanded_uncertainty: Decimal | None,
) -> Scores:
    """Return z, z′, ζ and En. All the values must have the same unit."""
    difference = result - assigned
    if assigned_expanded_uncertainty is None:
        return Scores(difference / sigma)
    assigned_standard = assigned_expanded_uncertainty / _ASSIGNED_COVERAGE_FACTOR

    def score(own: Decimal, other: Decimal) -> Decimal:
        return difference / (own**2 + other**2).sqrt()

    return Scores(
        difference / sigma,
        score(sigma, assigned_standard),
        score(expanded_uncertainty / coverage_factor, assigned_standard),
        score(expanded_uncertainty, assigned_expanded_uncertainty),
    )


def judge_z(z: Decimal) -> State:
    """Return which limit a z score exceeds. Exactly 2 is acceptable, and exactly 3 needs action."""
    if abs(z) >= ACTION_Z:
        return "action"
    return "warning" if abs(z) > WARNING_Z else "within"


def judge_en(en: Decimal) -> State:
    """Return whether an En score needs action, which it does from exactly 1."""
    return "action" if abs(en) >= ACTION_EN else "within"


def is_assigned_value_uncertain(sigma: Decimal, assigned_expanded_uncertainty: Decimal) -> bool:
    """Return whether the assigned value is so uncertain that z′ is a fairer score than z."""
    return assigned_expanded_uncertainty / _ASSIGNED_COVERAGE_FACTOR >= _NEGLIGIBLE_SHARE * sigma
