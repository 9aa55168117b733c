"""Whether a result is within limits, by the decision rule that was agreed (ILAC G8)."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from daq.methods.rounding import round_to

Rule = Literal["simple", "rounding", "guard-band", "four-way", "iso-4259"]
Verdict = Literal["pass", "conditional-pass", "conditional-fail", "fail"]

RULES: dict[Rule, str] = {
    "simple": "Simple acceptance: it passes if the result is within the limits.",
    "rounding": "Rounding (ASTM E29): the result is rounded to each limit's last digit, and "
    "passes if it is then within the limits.",
    "guard-band": "Guard band (ILAC G8): it passes only if the result is inside the limits by U.",
    "four-way": "Four-way (ILAC G8): within U of a limit, a pass or a fail is conditional.",
    "iso-4259": "ISO 4259: within 0.59 R of a limit, a pass or a fail is conditional.",
}
_OF_R = Decimal("0.59")
_LEAST_WIDTH_R = 4


@dataclass(frozen=True)
class Limits:
    """As they were written: 0.867 is not 0.8670."""

    least: Decimal | None
    most: Decimal | None

    def margin(self, value: Decimal, *, rounded: bool = False) -> Decimal:
        """How far inside the nearer one the value is."""
        return min(
            side * ((round_to(value, str(limit)) if rounded else value) - limit)
            for side, limit in ((1, self.least), (-1, self.most))
            if limit is not None
        )

    @property
    def width(self) -> Decimal | None:
        return None if self.least is None or self.most is None else self.most - self.least


def _band(rule: Rule, expanded: Decimal, reproducibility: Decimal) -> Decimal:
    bands = {"guard-band": expanded, "four-way": expanded, "iso-4259": _OF_R * reproducibility}
    return bands.get(rule, Decimal(0))


def verdict(
    rule: Rule, limits: Limits, value: Decimal, expanded: Decimal, reproducibility: Decimal
) -> Verdict:
    """A result on an edge is on its better side."""
    margin = limits.margin(value, rounded=rule == "rounding")
    band = _band(rule, expanded, reproducibility)
    if margin >= band:
        return "pass"
    if rule == "guard-band" or margin < -band:
        return "fail"
    return "conditional-pass" if margin >= 0 else "conditional-fail"


def remarks(rule: Rule, limits: Limits, expanded: Decimal, reproducibility: Decimal) -> list[str]:
    if limits.width is not None and limits.width < 2 * _band(rule, expanded, reproducibility):
        return ["The limits are so close together that no result can pass outright by this rule."]
    if rule == "iso-4259" and (limits.width or math.inf) < _LEAST_WIDTH_R * reproducibility:
        return ["The limits are closer together than the 4 R that ISO 4259 asks for."]
    return []


def probability(limits: Limits, value: Decimal, standard_uncertainty: float, dof: float) -> float:
    """That the true value is within the limits. By Student's t, so that it agrees with U."""
    from scipy.special import stdtr

    def below(limit: Decimal) -> float:
        return float(stdtr(min(dof, 1e9), float(limit - value) / standard_uncertainty))

    upper = 1.0 if limits.most is None else below(limits.most)
    return upper - (0.0 if limits.least is None else below(limits.least))
