"""The vessel experience factor (VEF), by the primary method of the inspectors' handbook."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from daq.methods.rounding import round_half_up

METHOD = "vef-primary/1"
MAX_VOYAGES = 20
MIN_QUALIFYING = 5
GROSS_ERROR_LIMITS = Decimal("0.98000"), Decimal("1.02000")
_BAND = Decimal("0.0030")
_RATIO_STEP, _REPORTED_STEP = "0.00001", "0.0001"

Outcome = Literal["qualifies", "outside-band", "gross-error"]


class Figures(NamedTuple):
    """The vessel's figure and the shore figure of one voyage, in the same unit."""

    ship: Decimal
    shore: Decimal


@dataclass(frozen=True)
class ExperienceFactor:
    """`outcomes` follows the order of the voyages. `vef` is None if too few voyages qualify."""

    outcomes: list[Outcome]
    mean: Decimal | None
    band: tuple[Decimal, Decimal] | None
    qualifying_total: Figures
    vef: Decimal | None


def ratio(figures: Figures) -> Decimal:
    """Return the vessel's figure divided by the shore figure, to five decimals."""
    return round_half_up(figures.ship / figures.shore, _RATIO_STEP)


def _total(voyages: Iterable[Figures]) -> Figures:
    ship = shore = Decimal(0)
    for voyage in voyages:
        ship, shore = ship + voyage.ship, shore + voyage.shore
    return Figures(ship, shore)


def experience_factor(voyages: Sequence[Figures]) -> ExperienceFactor:
    """Reject gross errors, and then, in one pass, the voyages over 0.30 % from the mean."""
    low, high = GROSS_ERROR_LIMITS
    plausible = [voyage for voyage in voyages if low <= ratio(voyage) <= high]
    if not plausible:
        return ExperienceFactor(["gross-error"] * len(voyages), None, None, _total([]), None)
    mean = ratio(_total(plausible))
    band = (
        round_half_up(mean * (1 - _BAND), _RATIO_STEP),
        round_half_up(mean * (1 + _BAND), _RATIO_STEP),
    )

    def outcome(voyage: Figures) -> Outcome:
        if voyage not in plausible:
            return "gross-error"
        return "qualifies" if band[0] <= ratio(voyage) <= band[1] else "outside-band"

    qualifying = [voyage for voyage in voyages if outcome(voyage) == "qualifies"]
    total, is_enough = _total(qualifying), len(qualifying) >= MIN_QUALIFYING
    vef = round_half_up(ratio(total), _REPORTED_STEP) if is_enough else None
    return ExperienceFactor(list(map(outcome, voyages)), mean, band, total, vef)
