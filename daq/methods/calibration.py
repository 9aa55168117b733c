"""Fit and assess a Lipkin pycnometer's line of volume against scale (ISO 5281, 6.2.3)."""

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
    """The graduation of each arm of a Lipkin pycnometer."""

    lowest: Decimal = Decimal(0)
    highest: Decimal = Decimal(8)
    division: Decimal = Decimal("0.1")

    def check_arm(self, side: str, reading: Decimal) -> None:
        """Raise OutsideMethod if an arm reading is outside the scale."""
        if not self.lowest <= reading <= self.highest:
            raise OutsideMethod(
                "The reading of the {side} arm ({reading}) is outside the scale, which runs "
                "from {lowest} to {highest}. Read the arm again, or refill the pycnometer so "
                "that both levels are on the scale.",
                side=side,
                reading=reading,
                lowest=self.lowest,
                highest=self.highest,
            )


@dataclass(frozen=True)
class Filling:
    """One filling: its mass in air, the sum of its arm readings, and the bath temperature."""

    mass_g: Decimal
    scale_sum: Decimal
    temperature_c: Decimal


@dataclass(frozen=True)
class Point:
    """One calibration point: a filling, its volume, and its deviation from the fitted line."""

    filling: Filling
    volume_20c_ml: float
    deviation_divisions: float


@dataclass(frozen=True)
class Calibration:
    """A fitted calibration line, its points, and whether the line is accepted."""

    intercept_ml: float
    slope_ml_per_unit: float
    points: tuple[Point, ...]
    max_deviation_divisions: float
    accepted: bool
    warnings: tuple[str, ...]


def net_mass_g(empty_g: Decimal, filled_g: Decimal) -> Decimal:
    """Return the net mass, or raise OutsideMethod if the net mass is not positive."""
    if filled_g <= empty_g:
        raise OutsideMethod(
            "The filled pycnometer ({filled_g} g) is not heavier than the empty pycnometer "
            "({empty_g} g). Check that the pycnometer is filled and on the pan, "
            "and that the balance was not tared.",
            filled_g=filled_g,
            empty_g=empty_g,
        )
    return filled_g - empty_g


def fit_line(xs: Sequence[Fraction], ys: Sequence[Fraction]) -> tuple[Fraction, Fraction]:
    """Return the intercept and the slope of the least-squares line.

    The calculation uses fractions, so a deviation of exactly half a division is exact.
    """
    x_mean, y_mean = sum(xs, Fraction()) / len(xs), sum(ys, Fraction()) / len(ys)
    covariance = sum(((x - x_mean) * (y - y_mean) for x, y in zip(xs, ys, strict=True)), Fraction())
    slope = covariance / sum((x - x_mean) ** 2 for x in xs)
    return y_mean - slope * x_mean, slope


def calibrate(fillings: Sequence[Filling], scale: Scale) -> Calibration:
    """Fit the calibration line, and accept it if every point is within half a division.

    Raises OutsideMethod if the fillings cannot define a line. The warnings are stored with the
    result, so their wording is part of the method version.
    """
    _check_spread(fillings, scale)
    scale_sums = [Fraction(filling.scale_sum) for filling in fillings]
    volumes_ml = [
        Fraction(filling.mass_g * iso5281.m1(filling.temperature_c)) for filling in fillings
    ]
    intercept, slope = fit_line(scale_sums, volumes_ml)
    if slope <= 0:
        raise OutsideMethod(
            "No calibration line can be fitted, because the volume does not rise with the scale "
            "reading. Check the weighings and the arm readings."
        )
    deviations = [
        (volume_ml - intercept - slope * scale_sum) / slope / Fraction(scale.division)
        for scale_sum, volume_ml in zip(scale_sums, volumes_ml, strict=True)
    ]
    max_deviation = max(map(abs, deviations))
    return Calibration(
        float(intercept),
        float(slope),
        tuple(map(Point, fillings, map(float, volumes_ml), map(float, deviations))),
        float(max_deviation),
        accepted=max_deviation <= LIMIT_DIVISIONS,
        warnings=tuple(
            f"Point {number} (scale sum {filling.scale_sum}) is {float(abs(deviation)):.3f} "
            + (
                "divisions from the calibration line. The limit is 0.5."
                if abs(deviation) > LIMIT_DIVISIONS
                else "divisions from the calibration line, which is close to the limit of 0.5."
            )
            for number, (filling, deviation) in enumerate(zip(fillings, deviations, strict=True), 1)
            if abs(deviation) > _MARGINAL_DIVISIONS
        ),
    )


def _check_spread(fillings: Sequence[Filling], scale: Scale) -> None:
    """Reject fillings that are too few, or that cover too little of the scale."""
    if len(fillings) < MIN_POINTS:
        raise OutsideMethod(
            "A calibration needs {minimum} fillings or more, not {count}.",
            minimum=MIN_POINTS,
            count=len(fillings),
        )
    scale_sums = [filling.scale_sum for filling in fillings]
    minimum_span = scale.highest - scale.lowest
    if max(scale_sums) - min(scale_sums) < minimum_span:
        raise OutsideMethod(
            "The water levels of the fillings are too close together for a calibration. The sum of "
            "the two arm readings varies only from {lowest} to {highest}. The highest and lowest "
            "sums must differ by at least {span}.",
            lowest=min(scale_sums),
            highest=max(scale_sums),
            span=minimum_span,
        )


def widest_gap(scale_sums: Sequence[Decimal], scale: Scale) -> tuple[Decimal, Decimal]:
    """Return the ends of the longest interval of scale sums that has no calibration point."""
    marks = sorted([2 * scale.lowest, *scale_sums, 2 * scale.highest])
    return max(pairwise(marks), key=lambda ends: ends[1] - ends[0])
