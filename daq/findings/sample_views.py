"""Samples, as the command line and the API give them. These keys are promised."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

from typing_extensions import TypedDict

from daq.findings.audience import is_for_customer
from daq.findings.findings import findings_about
from daq.findings.other_method import MethodsCompared, compared
from daq.findings.run_views import common_view, doubt_in
from daq.lab.errors import Refused
from daq.lab.findings import Finding, FindingView, Severity, Topic, UnresolvedFindings, texts, views
from daq.methods import products, replicates
from daq.methods.errors import OutsideMethod
from daq.methods.vcf.conversion import trade_densities
from daq.procedures.determination import Determination, DeterminationView
from daq.runs.sample_names import find_samples
from daq.samples.result import Sample, check_density, load_sample, result_of
from db.records import Records
from db.rows import not_none
from db.schema import SampleRow

State = Literal["result", "unmeasured", "more-needed", "blocked"]
_STATES = {
    "unmeasured": "not measured yet",
    "more-needed": "replicates disagree",
    "blocked": "blocked",
}


class ReplicatesView(TypedDict):
    count: int
    taken: str | None
    range_g_ml: float
    limit_g_ml: float


class SampleResultView(TypedDict):
    """`reported_g_ml` is `density_g_ml`, rounded. In a list of samples, U and k are null."""

    method: str
    date: date
    temperature_c: float
    density_g_ml: float
    relative_density: float
    density_20c_g_ml: float | None
    reported_g_ml: Decimal
    expanded_uncertainty_g_ml: Decimal | None
    coverage_factor: float | None
    warnings: list[str]
    deviations: list[str]
    simulated: bool
    traceable: bool
    traceability_gaps: list[str]


class SampleView(TypedDict):
    """`obstacle` is what stands in the way of a result."""

    sample: str
    product: str | None
    customer: str | None
    contact: str | None
    tank: str | None
    lot: str | None
    condition: str | None
    sampled_by: str | None
    sampled_on: date | None
    received_on: date | None
    spec: str | None
    state: State
    determinations: list[DeterminationView]
    left_out: list[DeterminationView]
    open_runs: list[str]
    replicates: ReplicatesView | None
    obstacle: str | None
    result: SampleResultView | None
    methods_compared: list[MethodsCompared]
    findings: list[FindingView]


class ComparisonView(TypedDict):
    sample: str
    method: str
    temperature_c: float
    ours_g_ml: Decimal
    theirs_g_ml: Decimal
    difference_g_ml: float
    limit_g_ml: float
    agree: bool
    simulated: bool


def sample_view(records: Records, sample: Sample, *, uncertainty: bool = True) -> SampleView:
    """Without `uncertainty`, U is null and GTC, which is slow to load, is left alone."""
    details, runs = sample.details, [*sample.counted, *sample.open_runs, *sample.left_out]
    found = findings_about(records, sample)

    def results(runs: Sequence[Determination]) -> list[DeterminationView]:
        return [run.view(records, common_view(records, run)) for run in runs]

    return {
        "sample": sample.name,
        "product": runs[0].product if runs else details.product,
        "customer": details.customer,
        "contact": details.contact,
        "tank": details.tank,
        "lot": details.lot,
        "condition": details.condition,
        "sampled_by": details.sampled_by,
        "sampled_on": details.sampled_on,
        "received_on": details.received_on,
        "spec": details.spec,
        "state": _state(sample),
        "determinations": results(sample.counted),
        "left_out": results(sample.left_out),
        "open_runs": [run.name for run in sample.open_runs],
        "replicates": _replicates(sample),
        "obstacle": sample.obstacle.text if sample.obstacle else None,
        "result": None if sample.obstacle else _result(records, sample, found, uncertainty),
        "methods_compared": compared(records, sample),
        "findings": views(found),
    }


def listed(
    records: Records, *, starting: str = "", limit: int = 50, offset: int = 0
) -> list[SampleView]:
    return in_brief(records, find_samples(records, starting, limit, offset))


def in_brief(records: Records, rows: Sequence[SampleRow]) -> list[SampleView]:
    return [sample_view(records, load_sample(records, row.name), uncertainty=False) for row in rows]


def sample_outcome(view: SampleView) -> str:
    """Where a sample stands, in a few words."""
    result = view["result"]
    if result is None:
        return "under way" if view["open_runs"] else _STATES[view["state"]]
    marks = {"with deviations": result["deviations"], "simulated": result["simulated"]}
    doubt = "under way" if view["open_runs"] else doubt_in(view["findings"])
    at = f" at {result['temperature_c']:g} °C" * (result["temperature_c"] != 20)
    return ", ".join(
        filter(None, [f"{result['reported_g_ml']} g/mL{at}", doubt, *filter(marks.get, marks)])
    )


def comparison_view(records: Records, name: str, theirs_g_ml: Decimal) -> ComparisonView:
    """The result as it is reported against another lab's, which is what both parties can check."""
    sample = result_of(records, name)
    if sample.method.always_at_20c:
        check_density(theirs_g_ml)
    else:
        products.judge(sample.product, float(theirs_g_ml), sample.result.temperature_c)
    limit_g_ml = sample.method.precision.reproducibility_g_ml
    compared = replicates.compare(sample.reported_g_ml, theirs_g_ml, limit_g_ml)
    return {
        "sample": sample.name,
        "method": sample.method.kind,
        "temperature_c": float(sample.result.temperature_c),
        "ours_g_ml": sample.reported_g_ml,
        "theirs_g_ml": theirs_g_ml,
        "difference_g_ml": float(compared.difference_g_ml),
        "limit_g_ml": float(compared.limit_g_ml),
        "agree": compared.agree,
        "simulated": sample.is_simulated(records),
    }


def sample_warnings(sample: Sample, found: Sequence[Finding]) -> list[str]:
    """Those of the sample and its determinations, and whatever is in doubt behind them."""
    own = {None, *(run.name for run in sample.counted)}
    return texts((each for each in found if each.run in own or each.needs_attention), Topic.WARNING)


def usable_result(records: Records, name: str) -> tuple[Sample, list[str]]:
    """A sample whose density may be worked with, and all that its user must be warned of."""
    sample = result_of(records, name)
    found = findings_about(records, sample)
    if stops := [
        each for each in found if each.severity is Severity.STOP and each.code != "run-open"
    ]:
        raise UnresolvedFindings(stops)
    if sample.product != products.ASPHALT and (measured := sample.result.for_cargo):
        try:
            trade_densities(sample.product, measured.amount, not_none(measured.at))
        except OutsideMethod:  # which stops its certificate and its cargoes too
            raise Refused(
                "No {product} has a density of {reported_g_ml} g/mL. "
                "Look for the slip in {sample}, and correct it.",
                product=sample.product,
                reported_g_ml=sample.reported_g_ml,
                sample=sample.name,
            ) from None
    return sample, [
        *(f"{run.name} is still open, and may yet disagree." for run in sample.open_runs),
        *["SIMULATED: the density comes from simulated readings."] * sample.is_simulated(records),
        *sample_warnings(sample, [each for each in found if is_for_customer(each)]),
        *(f"Deviation in {text}" for text in texts(found, Topic.DEVIATION)),
    ]


def _state(sample: Sample) -> State:
    if not sample.obstacle:
        return "result"
    if sample.replicates:
        return "more-needed"
    return "blocked" if sample.counted else "unmeasured"


def _replicates(sample: Sample) -> ReplicatesView | None:
    if sample.replicates is None:
        return None
    return {
        "count": len(sample.counted),
        "taken": None if sample.obstacle else sample.replicates.action,
        "range_g_ml": float(sample.replicates.range_g_ml),
        "limit_g_ml": float(sample.replicates.limit_g_ml),
    }


def _result(
    records: Records, sample: Sample, found: Sequence[Finding], uncertainty: bool
) -> SampleResultView:
    budget = sample.budget(records) if uncertainty else None
    gaps = texts(found, Topic.TRACEABILITY_GAP)
    return {
        "method": sample.method.kind,
        "date": max(run.day for run in sample.counted),
        "temperature_c": float(sample.result.temperature_c),
        "density_g_ml": float(sample.result.density_g_ml),
        "relative_density": sample.result.relative_density,
        "density_20c_g_ml": float(at_20c) if (at_20c := sample.result.density_20c_g_ml) else None,
        "reported_g_ml": sample.reported_g_ml,
        "expanded_uncertainty_g_ml": budget.reported_uncertainty if budget else None,
        "coverage_factor": budget.coverage_factor if budget else None,
        "warnings": sample_warnings(sample, found),
        "deviations": texts(found, Topic.DEVIATION),
        "simulated": sample.is_simulated(records),
        "traceable": not gaps,
        "traceability_gaps": gaps,
    }
