"""The uncertainty budget of a sample or of a run, as the command line and the API give it."""

import math
from decimal import Decimal

from typing_extensions import TypedDict

from daq.engine.search import find_run
from daq.lab.errors import NotFound, Refused
from daq.methods.uncertainty.budget import COVERAGE_PERCENT, Budget
from daq.runs.run import Run
from daq.runs.sample_names import sample_named
from daq.runs.standing import is_simulated, withdrawn_because
from daq.samples.result import result_of
from db.records import Records


class BudgetLine(TypedDict):
    source: str
    basis: str
    standard_uncertainty: float
    unit: str
    dof: float | None
    contribution: float
    share: float


class BudgetView(TypedDict):
    """Infinite degrees of freedom are null."""

    sample: str | None
    run: str | None
    simulated: bool
    withdrawn: str | None
    measurand: str
    value: float
    unit: str
    lines: list[BudgetLine]
    standard_uncertainty: float
    effective_dof: float | None
    coverage_percent: int
    coverage_factor: float
    expanded_uncertainty: float
    reported_uncertainty: Decimal
    model: str


def find_budget(records: Records, name: str) -> BudgetView:
    """The budget of the sample of this name, or else of the run."""
    if sample_named(records, name):
        sample = result_of(records, name)
        view = _view(sample.budget(records), simulated=sample.is_simulated(records))
        return {**view, "sample": sample.name}
    try:
        run = find_run(records, name)
    except NotFound:
        raise NotFound(
            "{name!r} is neither a sample nor a run. "
            "`pycnolab sample list` and `pycnolab runs` show them.",
            name=name,
        ) from None
    if run.sample:
        raise Refused(
            "{run} is a determination, and the budget is its sample's: `pycnolab budget {sample}`.",
            run=run.name,
            sample=run.sample.name,
        )
    if own := own_budget(records, run):
        return own
    raise Refused(
        "{run} is not a finished calibration, so it has no budget. See `pycnolab show {run}`.",
        run=run.name,
    )


def own_budget(records: Records, run: Run) -> BudgetView | None:
    if not (budget := run.budget(records) if run.result else None):
        return None
    view = _view(budget, simulated=is_simulated(records, run))
    return {**view, "run": run.name, "withdrawn": withdrawn_because(records, run)}


def _view(budget: Budget, *, simulated: bool) -> BudgetView:
    return {
        "sample": None,
        "run": None,
        "simulated": simulated,
        "withdrawn": None,
        "measurand": budget.measurand,
        "value": budget.value,
        "unit": budget.unit,
        "lines": [
            {
                "source": line.source.name,
                "basis": line.source.basis.value,
                "standard_uncertainty": line.source.standard_uncertainty,
                "unit": line.source.unit,
                "dof": _finite(line.source.dof),
                "contribution": line.contribution,
                "share": (line.contribution / budget.standard_uncertainty) ** 2,
            }
            for line in budget.lines
        ],
        "standard_uncertainty": budget.standard_uncertainty,
        "effective_dof": _finite(budget.effective_dof),
        "coverage_percent": COVERAGE_PERCENT,
        "coverage_factor": budget.coverage_factor,
        "expanded_uncertainty": budget.expanded_uncertainty,
        "reported_uncertainty": budget.reported_uncertainty,
        "model": budget.model,
    }


def _finite(dof: float) -> float | None:
    return dof if math.isfinite(dof) else None
