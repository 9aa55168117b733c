"""A pycnometer's volume-against-scale line, and the verdict on it (ISO 5281, 6.2.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from daq.methods import iso5281
from daq.methods.errors import OutsideMethod

MIN_POINTS = 4
LIMIT_DIVISIONS = Fraction(1, 2)
_MARGINAL_DIVISIONS = Fraction(2, 5)


@dataclass(frozen=True)
class Scale:
    """The graduation of each arm."""

    lowest: Decimal = Decimal(0)
    highest: Decimal = Decimal(8)
    division: Decimal = Decimal("0.1")

    def check_arm(self, side: str, reading: Decimal) -> None:
        if not self.lowest <= reading <= self.highest:
            raise OutsideMethod(
                "The {side} arm's reading, {reading}, is off the scale of {lowest} to "
                "{highest}. Read it again, or refill so that both levels are on the scale.",
                side=side,
                reading=reading,
                lowest=self.lowest,
                highest=self.highest,
            )


@dataclass(frozen=True)
class Filling:
    """What one filling gave: its mass in air, the sum of its arm readings, and the bath."""

    mass_g: Decimal
    scale_sum: Decimal
    temperature_c: Decimal


@dataclass(frozen=True)
class Point:
    filling: Filling
    volume_20c_ml: float
    deviation_divisions: float


@dataclass(frozen=True)
class Calibration:
    intercept_ml: float
    slope_ml_per_unit: float
    points: tuple[Point, ...]
    max_deviation_divisions: float
    accepted: bool
    warnings: tuple[str, ...]


def mass_g(empty_g: Decimal, filled_g: Decimal) -> Decimal:
    if filled_g <= empty_g:
        raise OutsideMethod(
            "Filled, the pycnometer weighs {filled_g} g, which is not heavier than its empty "
            "{empty_g} g. Check that it is filled and on the pan, "
            "and that the balance was not tared.",
            filled_g=filled_g,
            empty_g=empty_g,
        )
    return filled_g - empty_g


def fit_line(xs: Sequence[Fraction], ys: Sequence[Fraction]) -> tuple[Fraction, Fraction]:
    """Intercept and slope by least squares. In fractions, so exactly half a division is exact."""
    x_mean, y_mean = sum(xs, Fraction()) / len(xs), sum(ys, Fraction()) / len(ys)
    covariance = sum(((x - x_mean) * (y - y_mean) for x, y in zip(xs, ys, strict=True)), Fraction())
    slope = covariance / sum((x - x_mean) ** 2 for x in xs)
    return y_mean - slope * x_mean, slope


def calibrate(fillings: Sequence[Filling], scale: Scale) -> Calibration:
    _check_spread(fillings, scale)
    sums = [Fraction(filling.scale_sum) for filling in fillings]
    volumes_ml = [Fraction(each.mass_g * iso5281.m1(each.temperature_c)) for each in fillings]
    intercept, slope = fit_line(sums, volumes_ml)
    if slope <= 0:
        raise OutsideMethod(
            "These fillings make no calibration: the volume does not rise with the scale. "
            "Look for a wrong weighing or arm reading."
        )
    deviations = [
        (volume_ml - intercept - slope * scale_sum) / slope / Fraction(scale.division)
        for scale_sum, volume_ml in zip(sums, volumes_ml, strict=True)
    ]
    worst = max(map(abs, deviations))
    return Calibration(
        float(intercept),
        float(slope),
        tuple(map(Point, fillings, map(float, volumes_ml), map(float, deviations))),
        float(worst),
        accepted=worst <= LIMIT_DIVISIONS,
        warnings=tuple(
            f"Point {number} (scale {filling.scale_sum}) is {float(abs(off)):.3f} "
            + (
                "divisions off the line; the limit is 0.5."
                if abs(off) > LIMIT_DIVISIONS
                else "divisions off the line, which is marginal."
            )
            for number, (filling, off) in enumerate(zip(fillings, deviations, strict=True), 1)
            if abs(off) > _MARGINAL_DIVISIONS
        ),
    )


def _check_spread(fillings: Sequence[Filling], scale: Scale) -> None:
    if len(fillings) < MIN_POINTS:
        raise OutsideMethod(
            "A calibration needs {minimum} fillings or more, not {count}.",
            minimum=MIN_POINTS,
            count=len(fillings),
        )
    sums = [filling.scale_sum for filling in fillings]
    half_of_both_arms = scale.highest - scale.lowest
    if max(sums) - min(sums) < half_of_both_arms:
        raise OutsideMethod(
            "These fillings make no calibration: their scale sums, {lowest} to {highest}, "
            "must span at least {span}, which is half of the two arms together.",
            lowest=min(sums),
            highest=max(sums),
            span=half_of_both_arms,
        )


def widest_gap(scale_sums: Sequence[Decimal], scale: Scale) -> tuple[Decimal, Decimal]:
    """The longest stretch of the two arms' scale that has no point."""
    marks = sorted([2 * scale.lowest, *scale_sums, 2 * scale.highest])
    return max(pairwise(marks), key=lambda ends: ends[1] - ends[0])
