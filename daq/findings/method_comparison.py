"""Compare a sample's result by density meter with its result by pycnometer."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from typing_extensions import TypedDict

from daq.lab.findings import Finding, note_finding, warning_finding
from daq.messages import Message, Operation, sentences, suggest
from daq.methods import comparison
from daq.methods.errors import OutsideMethod
from daq.procedures.determination import Determination
from daq.runs.advice import JUSTIFY
from daq.runs.validity import invalidation_reason
from daq.samples.combining import combine_runs
from daq.samples.result import Sample
from db.records import Records


class MethodComparison(TypedDict):
    """A comparison of two methods.

    `difference_g_ml` is the meter's result minus the pycnometer's result, at `temperature_c`.
    """

    method: str
    reference: str
    temperature_c: float
    difference_g_ml: float
    expanded_uncertainty_g_ml: float
    explained: bool


def compare_methods(records: Records, sample: Sample) -> list[MethodComparison]:
    """Compare the meter's result with the result of each pycnometer method.

    A method is compared even if all of its determinations were excluded, so that excluding them
    does not hide a disagreement.
    """
    if len({run.apparatus for run in sample.runs} & {"meter", "pycnometer"}) < 2:
        return []
    by_method: dict[str, list[Determination]] = defaultdict(list)
    counted = {run.kind for run in sample.counted}
    for run in (*sample.counted, *(run for run in sample.excluded if run.kind not in counted)):
        if not invalidation_reason(records, run):
            by_method[run.kind].append(run)
    by_meter = by_method.pop("meter", [])
    comparisons = (
        _compare_pair(records, by_meter, runs)
        for runs in by_method.values()
        if runs[0].apparatus == "pycnometer"
        and by_meter
        and len({run.product for run in (*by_meter, *runs)}) == 1
    )
    return [pair for pair in comparisons if pair]


def _compare_pair(
    records: Records, runs: Sequence[Determination], reference: Sequence[Determination]
) -> MethodComparison | None:
    meter_result, reference_result = (
        _result_with_uncertainty(records, runs),
        _result_with_uncertainty(records, reference),
    )
    difference = (
        meter_result
        and reference_result
        and comparison.compare_methods(runs[0].product, meter_result, reference_result)
    )
    if not difference:
        return None
    return {
        "method": runs[0].kind,
        "reference": reference[0].kind,
        "temperature_c": float(difference.temperature_c),
        "difference_g_ml": difference.difference_g_ml,
        "expanded_uncertainty_g_ml": difference.expanded_uncertainty_g_ml,
        "explained": difference.is_within_uncertainty,
    }


def _result_with_uncertainty(
    records: Records, runs: Sequence[Determination]
) -> comparison.MethodResult | None:
    with suppress(OutsideMethod):  # the determinations have no temperature in common
        result = combine_runs(records, runs)
        if result.replicates.density_g_ml is not None:
            expanded = runs[0].sample_budget(records, runs).expanded_uncertainty
            return comparison.MethodResult(
                float(result.density_g_ml), result.temperature_c, expanded
            )
    return None


def describe_comparison(pair: MethodComparison) -> Message:
    """State the difference between the two methods, and whether their uncertainty explains it."""
    return Message(
        "The meter's result differs from the pycnometer's result by {difference_g_ml:+z.5f} g/mL "
        "at {temperature_c:g} °C. "
        + (
            "The two results agree within their combined uncertainty ({uncertainty_g_ml:.5f} g/mL)."
            if pair["explained"]
            else (
                "The two results disagree, because the difference is larger than their combined "
                "uncertainty ({uncertainty_g_ml:.5f} g/mL)."
            )
        ),
        difference_g_ml=pair["difference_g_ml"],
        temperature_c=pair["temperature_c"],
        uncertainty_g_ml=pair["expanded_uncertainty_g_ml"],
    )


def check_method_agreement(records: Records, sample: Sample) -> Iterator[Finding]:
    """Warn if the meter and a pycnometer differ by more than their combined uncertainty."""
    for pair in compare_methods(records, sample):
        if pair["explained"]:
            yield note_finding("methods-agree", describe_comparison(pair))
            continue
        advice = sentences(
            "If a reading was entered incorrectly, correct the reading.",
            Message(
                "If a determination was faulty, for example because of a bubble, exclude the "
                "determination and also invalidate its result.",
                suggest(Operation.WITHDRAW_RUN),
            ),
            JUSTIFY,
        )
        # The newest run is the cause, so a later run needs a new justification.
        newest_id = max(run.id for run in sample.runs if run.result)
        yield warning_finding("methods-disagree", describe_comparison(pair), advice, newest_id)
