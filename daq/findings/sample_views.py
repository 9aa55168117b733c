"""Views of samples and their results. The keys are part of the public JSON interface."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

from typing_extensions import TypedDict

from daq.findings.audience import is_for_customer
from daq.findings.method_comparison import MethodComparison, compare_methods
from daq.findings.replicates import describe_open_run
from daq.findings.rules import findings_about
from daq.findings.run_views import common_result_view, severity_label
from daq.lab.errors import Refused
from daq.lab.findings import (
    Finding,
    FindingView,
    Severity,
    Topic,
    UnresolvedFindings,
    finding_texts,
    finding_views,
)
from daq.messages import Message, Operation, suggest
from daq.methods import products, replicates
from daq.methods.errors import OutsideMethod
from daq.methods.vcf.aromatics import AROMATICS
from daq.methods.vcf.conversion import trade_densities
from daq.procedures.determination import Determination, DeterminationView
from daq.runs.sample_lookup import find_samples
from daq.samples.details import DetailsView, details_view
from daq.samples.result import Sample, check_plausible_density, load_sample, load_sample_with_result
from db.records import Records
from db.rows import not_none
from db.schema import SampleRow

State = Literal["result", "unmeasured", "more-needed", "blocked"]
_STATE_LABELS = {
    "unmeasured": "not measured yet",
    "more-needed": "replicates disagree",
    "blocked": "blocked",
}


class ReplicatesView(TypedDict):
    """The agreement of a sample's determinations. `taken` says how they were combined."""

    count: int
    taken: str | None
    range_g_ml: float
    limit_g_ml: float


class SampleResultView(TypedDict):
    """A sample's result.

    `reported_g_ml` is `density_g_ml`, rounded. `printed_uncertainty_g_ml` is U as a test
    certificate prints it, rounded up. In a list of samples, U and k are null.
    """

    method: str
    date: date
    temperature_c: float
    density_g_ml: float
    relative_density: float
    density_20c_g_ml: float | None
    reported_g_ml: Decimal
    expanded_uncertainty_g_ml: Decimal | None
    printed_uncertainty_g_ml: Decimal | None
    coverage_factor: float | None
    warnings: list[str]
    deviations: list[str]
    simulated: bool
    traceable: bool
    traceability_gaps: list[str]


class SampleView(DetailsView):
    """A sample, its determinations and its result. `obstacle` says why there is no result."""

    sample: str
    state: State
    determinations: list[DeterminationView]
    left_out: list[DeterminationView]
    open_runs: list[str]
    replicates: ReplicatesView | None
    obstacle: str | None
    result: SampleResultView | None
    methods_compared: list[MethodComparison]
    findings: list[FindingView]


class ComparisonView(TypedDict):
    """A comparison of this laboratory's result with another laboratory's result."""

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
    """Return a sample with its details, determinations, result and findings.

    If `uncertainty` is false, U is null and GTC, which is slow to import, is not used.
    """
    details, runs = sample.details, [*sample.counted, *sample.open_runs, *sample.excluded]
    findings = findings_about(records, sample)

    def results(runs: Sequence[Determination]) -> list[DeterminationView]:
        return [run.view(records, common_result_view(records, run)) for run in runs]

    return {
        "sample": sample.name,
        **details_view(details),
        "product": runs[0].product if runs else details.product,
        "state": _sample_state(sample),
        "determinations": results(sample.counted),
        "left_out": results(sample.excluded),
        "open_runs": [run.name for run in sample.open_runs],
        "replicates": _replicates_view(sample),
        "obstacle": sample.obstacle.text if sample.obstacle else None,
        "result": None if sample.obstacle else _result_view(records, sample, findings, uncertainty),
        "methods_compared": compare_methods(records, sample),
        "findings": finding_views(findings),
    }


def list_sample_views(
    records: Records, *, starting: str = "", limit: int = 50, offset: int = 0
) -> list[SampleView]:
    """Return one page of the samples whose IDs start with a text, without uncertainties."""
    return brief_sample_views(records, find_samples(records, starting, limit, offset))


def brief_sample_views(records: Records, rows: Sequence[SampleRow]) -> list[SampleView]:
    """Return the views of these samples, without uncertainties."""
    return [sample_view(records, load_sample(records, row.name), uncertainty=False) for row in rows]


def sample_outcome(view: SampleView) -> str:
    """Summarise a sample's result or state in a few words, for a list."""
    result = view["result"]
    if result is None:
        return "in progress" if view["open_runs"] else _STATE_LABELS[view["state"]]
    labels = {"with deviations": result["deviations"], "simulated": result["simulated"]}
    status = "in progress" if view["open_runs"] else severity_label(view["findings"])
    temperature = f" at {result['temperature_c']:g} °C" * (result["temperature_c"] != 20)
    return ", ".join(
        filter(
            None,
            [f"{result['reported_g_ml']} g/mL{temperature}", status, *filter(labels.get, labels)],
        )
    )


def comparison_view(records: Records, name: str, theirs_g_ml: Decimal) -> ComparisonView:
    """Compare the result with another laboratory's result, by the reproducibility limit.

    The rounded result is used, because both parties can check that value.
    """
    sample = load_sample_with_result(records, name)
    if sample.method.always_at_20c:
        check_plausible_density(theirs_g_ml)
    else:
        products.check_density(sample.product, float(theirs_g_ml), sample.result.temperature_c)
    limit_g_ml = sample.method.precision.reproducibility_g_ml
    comparison = replicates.compare(sample.reported_g_ml, theirs_g_ml, limit_g_ml)
    return {
        "sample": sample.name,
        "method": sample.method.kind,
        "temperature_c": float(sample.result.temperature_c),
        "ours_g_ml": sample.reported_g_ml,
        "theirs_g_ml": theirs_g_ml,
        "difference_g_ml": float(comparison.difference_g_ml),
        "limit_g_ml": float(comparison.limit_g_ml),
        "agree": comparison.agree,
        "simulated": sample.is_simulated(records),
    }


def sample_warnings(sample: Sample, findings: Sequence[Finding]) -> list[str]:
    """Return the warning texts of a sample and its determinations.

    A finding about a calibration is included only if it is a warning or a blocking error.
    """
    own_runs = {None, *(run.name for run in sample.counted)}
    return finding_texts(
        (finding for finding in findings if finding.run in own_runs or finding.needs_attention),
        Topic.WARNING,
    )


def usable_result(records: Records, name: str) -> tuple[Sample, list[str]]:
    """Return a sample whose density may be used in a calculation, and the warnings to show.

    Raises UnresolvedFindings if the sample has a blocking error other than an open run.
    """
    sample = load_sample_with_result(records, name)
    findings = findings_about(records, sample)
    if errors := [
        finding
        for finding in findings
        if finding.severity is Severity.STOP and finding.code != "run-open"
    ]:
        raise UnresolvedFindings(errors)
    if sample.product in AROMATICS and (measured := sample.result.cargo_density):
        try:
            trade_densities(sample.product, measured.amount, not_none(measured.at))
        except OutsideMethod:  # the same error blocks its certificate and its cargo quantities
            raise Refused(
                "A density of {reported_g_ml} g/mL is not possible for {product}. Find and correct "
                "the mistake in the determinations of the sample “{sample}”.",
                suggest(Operation.SHOW_SAMPLE, sample.name),
                product=sample.product,
                reported_g_ml=sample.reported_g_ml,
                sample=sample.name,
            ) from None
    return sample, [
        *(describe_open_run(run.name) for run in sample.open_runs),
        *["SIMULATED: the density comes from simulated readings."] * sample.is_simulated(records),
        *sample_warnings(sample, [finding for finding in findings if is_for_customer(finding)]),
        *(
            Message("Deviation from the method: {deviation}", deviation=text)
            for text in finding_texts(findings, Topic.DEVIATION)
        ),
    ]


def _sample_state(sample: Sample) -> State:
    if not sample.obstacle:
        return "result"
    if sample.replicates:
        return "more-needed"
    return "blocked" if sample.counted else "unmeasured"


def _replicates_view(sample: Sample) -> ReplicatesView | None:
    if sample.replicates is None:
        return None
    return {
        "count": len(sample.counted),
        "taken": None if sample.obstacle else sample.replicates.action,
        "range_g_ml": float(sample.replicates.range_g_ml),
        "limit_g_ml": float(sample.replicates.limit_g_ml),
    }


def _result_view(
    records: Records, sample: Sample, findings: Sequence[Finding], uncertainty: bool
) -> SampleResultView:
    budget = sample.budget(records) if uncertainty else None
    gaps = finding_texts(findings, Topic.TRACEABILITY_GAP)
    return {
        "method": sample.method.kind,
        "date": max(run.day for run in sample.counted),
        "temperature_c": float(sample.result.temperature_c),
        "density_g_ml": float(sample.result.density_g_ml),
        "relative_density": sample.result.relative_density,
        "density_20c_g_ml": float(at_20c) if (at_20c := sample.result.density_20c_g_ml) else None,
        "reported_g_ml": sample.reported_g_ml,
        "expanded_uncertainty_g_ml": budget.reported_uncertainty if budget else None,
        "printed_uncertainty_g_ml": sample.result.printed_uncertainty_g_ml if budget else None,
        "coverage_factor": budget.coverage_factor if budget else None,
        "warnings": sample_warnings(sample, findings),
        "deviations": finding_texts(findings, Topic.DEVIATION),
        "simulated": sample.is_simulated(records),
        "traceable": not gaps,
        "traceability_gaps": gaps,
    }
