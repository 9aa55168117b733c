"""Decide whether a result is within limits, by the agreed decision rule (ILAC G8)."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from daq.methods.rounding import round_to

Rule = Literal["simple", "rounding", "guard-band", "four-way", "iso-4259"]
Verdict = Literal["pass", "conditional-pass", "conditional-fail", "fail"]

# These descriptions are part of the signed content of a test certificate.
RULES: dict[Rule, str] = {
    "simple": "Simple acceptance: the sample passes if the result is within the limits.",
    "rounding": (
        "Rounding (ASTM E29): the result is rounded to the last digit of each limit. "
        "The sample passes if the rounded result is within the limits."
    ),
    "guard-band": (
        "Guard band (ILAC G8): the sample passes only if the result is inside the "
        "limits by at least the expanded uncertainty."
    ),
    "four-way": (
        "Non-binary statement (ILAC G8): a pass or a fail is conditional if the result "
        "is within the expanded uncertainty of a limit."
    ),
    "iso-4259": (
        "ISO 4259: a pass or a fail is conditional if the result is within 0.59 times "
        "the reproducibility of a limit."
    ),
}
_ISO_4259_BAND_R = Decimal("0.59")  # in multiples of the reproducibility limit R
_MIN_WIDTH_R = 4


@dataclass(frozen=True)
class Limits:
    """Specification limits, with the digits that were entered: 0.867 differs from 0.8670."""

    minimum: Decimal | None
    maximum: Decimal | None

    def margin(self, value: Decimal, *, rounded: bool = False) -> Decimal:
        """Return the distance from the nearer limit, which is negative outside the limits.

        With `rounded`, the value is first rounded to the last digit of each limit.
        """
        return min(
            side * ((round_to(value, str(limit)) if rounded else value) - limit)
            for side, limit in ((1, self.minimum), (-1, self.maximum))
            if limit is not None
        )

    @property
    def width(self) -> Decimal | None:
        """The distance between the limits, or None if there is only one limit."""
        return None if self.minimum is None or self.maximum is None else self.maximum - self.minimum


def _guard_band(rule: Rule, expanded: Decimal, reproducibility: Decimal) -> Decimal:
    """Return the distance from a limit within which the rule gives no unconditional pass."""
    bands = {
        "guard-band": expanded,
        "four-way": expanded,
        "iso-4259": _ISO_4259_BAND_R * reproducibility,
    }
    return bands.get(rule, Decimal(0))


def apply_rule(
    rule: Rule, limits: Limits, value: Decimal, expanded: Decimal, reproducibility: Decimal
) -> Verdict:
    """Apply a decision rule. A result exactly on a boundary gets the better outcome."""
    margin = limits.margin(value, rounded=rule == "rounding")
    band = _guard_band(rule, expanded, reproducibility)
    if margin >= band:
        return "pass"
    if rule == "guard-band" or margin < -band:
        return "fail"
    return "conditional-pass" if margin >= 0 else "conditional-fail"


def narrow_limit_remarks(
    rule: Rule, limits: Limits, expanded: Decimal, reproducibility: Decimal
) -> list[str]:
    """Return a remark if the limits are too close together for the decision rule."""
    if limits.width is not None and limits.width < 2 * _guard_band(rule, expanded, reproducibility):
        return [
            "The limits are so close together that no result can pass unconditionally "
            "under this rule."
        ]
    if rule == "iso-4259" and (limits.width or math.inf) < _MIN_WIDTH_R * reproducibility:
        return [
            "The specification limits are too close together for ISO 4259. That standard requires "
            "the limits to differ by at least four times the method's reproducibility (R)."
        ]
    return []


def conformity_probability(
    limits: Limits, value: Decimal, standard_uncertainty: float, dof: float
) -> float:
    """Return the probability that the true value is within the limits.

    Student's t distribution is used, so that the probability agrees with the expanded uncertainty.
    """
    from scipy.special import stdtr

    def probability_below(limit: Decimal) -> float:
        return float(stdtr(min(dof, 1e9), float(limit - value) / standard_uncertainty))

    upper = 1.0 if limits.maximum is None else probability_below(limits.maximum)
    return upper - (0.0 if limits.minimum is None else probability_below(limits.minimum))
