"""Map each method identifier to the code that calculates by that version of the method.

Every stored result and every signed document names its method version. New results use the
version that their procedure declares. Verification and data corrections use the version that is
stored, so a released version is never changed or removed. To change the arithmetic, add a version.
The versions of the cargo calculations are listed in `vcf.registry`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from daq.methods import bicapillary, displacement, fixed_volume, iso5281, meter
from daq.methods import run_budgets as budgets
from daq.methods import run_calculations as calculations
from daq.methods.errors import OutsideMethod
from daq.methods.run_inputs import CalculatedRun, Results, RunInputs, required
from daq.methods.uncertainty.budget import SITE_PRECISION, WITH_SITE_PRECISION, Assumptions, Budget
from daq.methods.uncertainty.defaults import ASSUMPTIONS

T = TypeVar("T")


class UnknownMethod(OutsideMethod):
    """A record or a document names a method, or a part of one, that this release lacks."""

    def __init__(self, identifier: str, kind: str = "method") -> None:
        super().__init__(
            "This release of pycnolab does not support the {kind} {identifier!r}, which a newer "
            "release used. Install the latest release of pycnolab.",
            kind=kind,
            identifier=identifier,
        )


@dataclass(frozen=True)
class Calculation:
    """The functions with which one method version calculates one procedure."""

    results: Callable[[RunInputs], Results]
    # Each budget names its own uncertainty model, such as gum-iso5281/2.
    budget: Callable[[Sequence[CalculatedRun], Assumptions], Budget] | None = None
    reported_to: str | None = None  # the last digit of a reported density, in g/mL


# By method identifier, and then by procedure.
RUN_METHODS: dict[str, Mapping[str, Calculation]] = {
    "iso5281-1980/1": {
        "calibration": Calculation(calculations.lipkin_calibration, budgets.lipkin_calibration),
        "pycnometer": Calculation(
            calculations.lipkin_density, budgets.lipkin_density, iso5281.REPORTED_TO
        ),
        "hydrometer": Calculation(
            calculations.hydrometer_density, budgets.hydrometer_density, iso5281.REPORTED_TO
        ),
        "balance-check": Calculation(calculations.balance_check),
    },
    "fixed-volume/1": {
        "volume-calibration": Calculation(
            calculations.volume_calibration, budgets.volume_calibration
        ),
        "fixed-volume": Calculation(
            calculations.fixed_volume_density,
            budgets.fixed_volume_density,
            fixed_volume.METHOD.reported_to,
        ),
    },
    "certified-volume/1": {
        "certified-volume": Calculation(calculations.certified_volume, budgets.volume_calibration),
    },
    "bicapillary/1": {
        "bicapillary": Calculation(
            calculations.bicapillary_density,
            budgets.bicapillary_density,
            bicapillary.METHOD.reported_to,
        ),
    },
    "displacement/1": {
        "displacement": Calculation(
            calculations.displacement_density,
            budgets.displacement_density,
            displacement.METHOD.reported_to,
        ),
    },
    "density-meter/1": {
        "water-check": Calculation(calculations.water_check),
        "meter": Calculation(
            calculations.meter_density, budgets.meter_density, meter.METHOD.reported_to
        ),
    },
}


def find_method(methods: Mapping[str, T], identifier: str) -> T:
    """Return the entry of a registry table, or raise UnknownMethod."""
    if identifier not in methods:
        raise UnknownMethod(identifier)
    return methods[identifier]


def find_calculation(method: str, procedure: str) -> Calculation:
    """Return a procedure's calculation in one method version, or raise UnknownMethod."""
    procedures = find_method(RUN_METHODS, method)
    if procedure not in procedures:
        raise UnknownMethod(procedure, "procedure")
    return procedures[procedure]


def calculate_run(run: RunInputs) -> Results:
    """Calculate a run's results by the method version that the run names."""
    return find_calculation(run.method, run.procedure).results(run)


def calculate_budget(
    runs: Sequence[CalculatedRun], assumptions: Assumptions = ASSUMPTIONS
) -> Budget:
    """Calculate the uncertainty budget of a calibration or of replicates of one procedure."""
    first = runs[0].inputs
    model = find_calculation(first.method, first.procedure).budget
    budget = required(model, "uncertainty model")(runs, assumptions)
    if SITE_PRECISION in assumptions:
        return replace(budget, model=budget.model + WITH_SITE_PRECISION)
    return budget
