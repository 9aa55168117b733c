"""The uncertainty budget of a sample or a calibration run, as JSON."""

import math
from collections.abc import Mapping
from decimal import Decimal

from typing_extensions import TypedDict

from daq.engine.search import find_run
from daq.lab.errors import NotFound, Refused
from daq.messages import Message, Operation, sentences, suggest
from daq.methods.uncertainty import defaults
from daq.methods.uncertainty.budget import COVERAGE_PERCENT, Basis, Budget, Line
from daq.runs.own_uncertainties import inputs_of
from daq.runs.run import Run
from daq.runs.sample_lookup import sample_named
from daq.runs.validity import invalidation_reason, is_simulated
from daq.samples.result import load_sample_with_result
from db.records import Records
from db.schema import UncertaintyInputRow

_UNCERTIFIED_INSTRUMENTS = {
    source.name
    for source in (defaults.BALANCE, defaults.THERMOMETER, defaults.HYDROMETER, defaults.METER)
}


class BudgetLine(TypedDict):
    """One source of uncertainty. `share` is its fraction of the combined variance.

    `reference` is the stated source of a value that is the laboratory's own.
    """

    source: str
    basis: str
    standard_uncertainty: float
    unit: str
    dof: float | None
    contribution: float
    share: float
    reference: str | None


class BudgetView(TypedDict):
    """An uncertainty budget. Infinite degrees of freedom are null.

    `shares` has the fraction of the combined variance for each basis.
    """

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
    shares: dict[str, float]


def find_budget(records: Records, name: str) -> BudgetView:
    """Return the uncertainty budget of the sample with this ID, or else of the run."""
    if sample_named(records, name):
        sample = load_sample_with_result(records, name)
        own_inputs = inputs_of(records, sample.counted)
        view = _budget_view(
            sample.budget(records), own_inputs, simulated=sample.is_simulated(records)
        )
        return {**view, "sample": sample.name}
    try:
        run = find_run(records, name)
    except NotFound:
        raise NotFound(
            sentences(
                Message("{name!r} is neither a sample nor a run.", name=name),
                Message("Check the list of samples.", suggest(Operation.LIST_SAMPLES)),
                Message(
                    "If you meant a calibration, find its run number in the list of runs.",
                    suggest(Operation.LIST_RUNS),
                ),
            )
        ) from None
    if run.sample:
        raise Refused(
            "{run} is a determination, which has no uncertainty budget of its own. See the "
            "uncertainty budget of its sample, {sample}.",
            suggest(Operation.SHOW_BUDGET, run.sample.name),
            run=run.name,
            sample=run.sample.name,
        )
    if run_view := calibration_budget(records, run):
        return run_view
    raise Refused(
        "{run} is not a finished calibration, so it has no uncertainty budget. Check the run.",
        suggest(Operation.SHOW_RUN, run.name),
        run=run.name,
    )


def calibration_budget(records: Records, run: Run) -> BudgetView | None:
    """Return the uncertainty budget of a finished calibration run, or None for any other run."""
    if not (budget := run.budget(records) if run.result else None):
        return None
    view = _budget_view(budget, inputs_of(records, [run]), simulated=is_simulated(records, run))
    return {**view, "run": run.name, "withdrawn": invalidation_reason(records, run)}


def describe_shares(view: BudgetView) -> str:
    """Return the sentences that say how much of a budget is measured, and how much is assumed."""
    percent = {basis: 100 * share for basis, share in view["shares"].items()}
    shares = Message(
        "Measured: {data:.0f} % of the variance (the squared uncertainty) comes from measured "
        "data, and {certificate:.0f} % from calibration certificates. Stated by the laboratory: "
        "{laboratory:.0f} %. Assumed: {default:.0f} % comes from pycnolab's default values.",
        data=percent["data"],
        certificate=percent["certificate"],
        laboratory=percent["laboratory"],
        default=percent["default"],
    )
    largest = max(view["lines"], key=lambda line: line["share"])
    if largest["source"] not in _UNCERTIFIED_INSTRUMENTS or largest["basis"] != Basis.DEFAULT:
        return shares
    return sentences(
        shares,
        "The largest source of uncertainty is an instrument that has no certified uncertainty. To "
        "improve new "
        "results, record that instrument's calibration certificate with its expanded uncertainty.",
    )


def _line_view(budget: Budget, line: Line, own: UncertaintyInputRow | None) -> BudgetLine:
    source = line.source
    return {
        "source": source.name,
        "basis": (
            Basis.LABORATORY if own and source.basis is Basis.DEFAULT else source.basis
        ).value,
        "standard_uncertainty": source.standard_uncertainty,
        "unit": source.unit,
        "dof": _finite_or_none(source.dof),
        "contribution": line.contribution,
        "share": (line.contribution / budget.standard_uncertainty) ** 2,
        "reference": own.source if own else None,
    }


def _budget_view(
    budget: Budget, own_inputs: Mapping[str, UncertaintyInputRow], *, simulated: bool
) -> BudgetView:
    lines = [
        _line_view(budget, line, own_inputs.get(line.source.key or "")) for line in budget.lines
    ]
    return {
        "sample": None,
        "run": None,
        "simulated": simulated,
        "withdrawn": None,
        "measurand": budget.measurand,
        "value": budget.value,
        "unit": budget.unit,
        "lines": lines,
        "standard_uncertainty": budget.standard_uncertainty,
        "effective_dof": _finite_or_none(budget.effective_dof),
        "coverage_percent": COVERAGE_PERCENT,
        "coverage_factor": budget.coverage_factor,
        "expanded_uncertainty": budget.expanded_uncertainty,
        "reported_uncertainty": budget.reported_uncertainty,
        "model": budget.model,
        "shares": {
            basis.value: math.fsum(line["share"] for line in lines if line["basis"] == basis)
            for basis in Basis
        },
    }


def _finite_or_none(dof: float) -> float | None:
    return dof if math.isfinite(dof) else None
