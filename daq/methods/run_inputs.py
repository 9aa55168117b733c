"""The inputs of a run's calculation, as plain values that do not depend on the database."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from daq.methods import fixed_volume, fluids
from daq.methods.calibration import Scale
from daq.methods.density import AIR_G_ML
from daq.methods.errors import OutsideMethod
from daq.methods.uncertainty.inputs import CertificateUncertainty

T = TypeVar("T")
# A run's results, by their stored names. A float is unrounded, and a Decimal is exact.
Results = Mapping[str, Any]


def required(value: T | None, name: str) -> T:
    """Return an input that the procedure needs, or raise OutsideMethod if it is missing."""
    if value is None:
        raise OutsideMethod(
            "The calculation needs the {name}, which is missing from the recorded data.", name=name
        )
    return value


@dataclass(frozen=True, kw_only=True)
class StepInputs:
    """One completed step: the instrument's value, and the values that the analyst entered."""

    name: str
    filling: int  # 0 if the step applies to the whole run
    performed_on: date
    value: Decimal  # in g, °C or g/mL, before the calibration correction
    correction: Decimal
    certificate: CertificateUncertainty | None = None
    left_arm: Decimal | None = None
    right_arm: Decimal | None = None
    hydrometer_reading: Decimal | None = None
    cell_c: Decimal | None = None

    @property
    def corrected(self) -> Decimal:
        """The value with its calibration correction."""
        return self.value + self.correction


@dataclass(frozen=True, kw_only=True)
class RunInputs:
    """Everything that a run's result and its uncertainty are calculated from."""

    name: str
    procedure: str
    method: str  # the identifier of the method version
    steps: tuple[StepInputs, ...]  # in the order in which they were done
    product: str | None = None
    # The pycnometer, hydrometer, density meter or check weight.
    apparatus: str
    scale: Scale | None = None
    glass: str | None = None
    nominal_g: Decimal | None = None
    apparatus_correction: Decimal = Decimal(0)
    apparatus_certificate: CertificateUncertainty | None = None
    certified_volume_20c_ml: Decimal | None = None  # from a pycnometer's calibration certificate
    # The pycnometer's calibration, or the meter's water check.
    basis: "CalculatedRun | None" = None
    # The room's temperature in °C, pressure in hPa and relative humidity in %.
    room: tuple[Decimal, Decimal, Decimal] | None = None
    air_density_g_ml: float = AIR_G_ML  # used if the room's conditions were not recorded
    repeatability_g_ml: Decimal | None = None
    reproducibility_g_ml: Decimal | None = None
    check_limit: Decimal | None = None  # in mg for a balance, and in g/mL for a density meter
    zero_is_checked: bool = True  # false in release 1.0.0, whose uncertainty model is kept

    def find_step(self, name: str, filling: int = 0) -> StepInputs | None:
        """Return the step with this name and filling number, if the run has one."""
        return next(
            (step for step in self.steps if (step.name, step.filling) == (name, filling)), None
        )

    def step(self, name: str, filling: int = 0) -> StepInputs:
        """Return a step that the procedure needs, or raise OutsideMethod."""
        return required(self.find_step(name, filling), f"step {name}")

    @property
    def filling_numbers(self) -> range:
        """The numbers of the run's fillings, from 1."""
        return range(1, max(step.filling for step in self.steps) + 1)

    @property
    def air_g_ml(self) -> float:
        """The density of air, calculated from the room's conditions if they were recorded."""
        return fluids.air_g_ml(*self.room) if self.room else self.air_density_g_ml

    @property
    def glass_per_c(self) -> float:
        """The cubic expansion coefficient of the pycnometer's glass."""
        return fixed_volume.GLASS_PER_C[required(self.glass, "type of glass")]


@dataclass(frozen=True)
class CalculatedRun:
    """A run's inputs together with its results."""

    inputs: RunInputs
    results: Results
