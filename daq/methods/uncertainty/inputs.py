"""The data about calibrations and determinations that an ISO 5281 budget needs."""

import statistics
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from daq.methods import iso5281
from daq.methods.calibration import Filling


@dataclass(frozen=True)
class CertificateUncertainty:
    """The uncertainty on an instrument's calibration certificate, in the instrument's unit."""

    key: int  # readings under one certificate share its error
    number: str | None
    expanded_uncertainty: float
    coverage_factor: float


@dataclass(frozen=True)
class LipkinFillingInputs:
    """One filling, with the calibration certificates that applied at its three steps."""

    filling: Filling
    day: date
    empty: CertificateUncertainty | None = None
    filled: CertificateUncertainty | None = None
    thermometer: CertificateUncertainty | None = None
    # The version of the uncertainty model when the run was made, so that a budget never changes.
    version: int = field(default=1, kw_only=True)


@dataclass(frozen=True)
class LipkinCalibrationInputs:
    """A Lipkin pycnometer's calibration: its scale division and its fillings with water."""

    name: str  # identifies the calibration
    division: Decimal
    points: tuple[LipkinFillingInputs, ...]

    @property
    def scale_sums(self) -> list[float]:
        """The sum of the arm readings at each point."""
        return [float(point.filling.scale_sum) for point in self.points]

    @property
    def volumes_20c_ml(self) -> list[float]:
        """The volume at 20 °C at each point."""
        fillings = (point.filling for point in self.points)
        return [float(filling.mass_g * iso5281.m1(filling.temperature_c)) for filling in fillings]

    @property
    def ml_per_division(self) -> float:
        """The volume of one scale division, from the slope of the fitted line."""
        line = statistics.linear_regression(self.scale_sums, self.volumes_20c_ml)
        return line.slope * float(self.division)


@dataclass(frozen=True)
class LipkinReplicate:
    """One determination in a Lipkin pycnometer."""

    calibration: LipkinCalibrationInputs
    filling_inputs: LipkinFillingInputs


@dataclass(frozen=True)
class HydrometerReplicate:
    """One determination with a hydrometer."""

    corrected_reading: Decimal
    temperature_c: Decimal
    hydrometer: CertificateUncertainty | None = None
    thermometer: CertificateUncertainty | None = None
