"""What a budget needs to know of calibrations and determinations."""

import statistics
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from daq.methods import iso5281
from daq.methods.calibration import Filling


@dataclass(frozen=True)
class Certified:
    """The uncertainty on an instrument's certificate, in the instrument's unit."""

    key: int  # readings under one certificate share its error
    number: str | None
    expanded_uncertainty: float
    coverage_factor: float


@dataclass(frozen=True)
class Weighed:
    """One filling, with the certificates in force at its three steps."""

    filling: Filling
    day: date
    empty: Certified | None = None
    filled: Certified | None = None
    thermometer: Certified | None = None
    # Of the model at the time, so that a budget never changes.
    version: int = field(default=1, kw_only=True)


@dataclass(frozen=True)
class Calibrated:
    name: str  # tells one calibration from another
    division: Decimal
    points: tuple[Weighed, ...]

    @property
    def scale_sums(self) -> list[float]:
        return [float(point.filling.scale_sum) for point in self.points]

    @property
    def volumes_20c_ml(self) -> list[float]:
        fillings = (point.filling for point in self.points)
        return [float(each.mass_g * iso5281.m1(each.temperature_c)) for each in fillings]

    @property
    def ml_per_division(self) -> float:
        line = statistics.linear_regression(self.scale_sums, self.volumes_20c_ml)
        return line.slope * float(self.division)


@dataclass(frozen=True)
class ByPycnometer:
    calibration: Calibrated
    weighed: Weighed


@dataclass(frozen=True)
class ByHydrometer:
    corrected_reading: Decimal
    temperature_c: Decimal
    hydrometer: Certified | None = None
    thermometer: Certified | None = None
