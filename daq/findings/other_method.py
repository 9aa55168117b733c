"""A sample that was measured by a meter and in a pycnometer: do the two agree?"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from typing_extensions import TypedDict

from daq.lab.findings import Finding, ask, tell
from daq.methods import comparison
from daq.methods.errors import OutsideMethod
from daq.procedures.determination import Determination
from daq.runs.advice import JUSTIFY
from daq.runs.standing import withdrawn_because
from daq.samples.combined import combined
from daq.samples.result import Sample
from db.records import Records


class MethodsCompared(TypedDict):
    """`difference_g_ml` is the meter's result less the pycnometer's, at `temperature_c`."""

    method: str
    reference: str
    temperature_c: float
    difference_g_ml: float
    expanded_uncertainty_g_ml: float
    explained: bool


def compared(records: Records, sample: Sample) -> list[MethodsCompared]:
    """A method that was left out whole still has its say."""
    if len({run.apparatus for run in sample.runs} & {"meter", "pycnometer"}) < 2:
        return []
    by_method: dict[str, list[Determination]] = defaultdict(list)
    counted = {run.kind for run in sample.counted}
    for run in (*sample.counted, *(run for run in sample.left_out if run.kind not in counted)):
        if not withdrawn_because(records, run):
            by_method[run.kind].append(run)
    by_meter = by_method.pop("meter", [])
    pairs = (
        _pair(records, by_meter, runs)
        for runs in by_method.values()
        if runs[0].apparatus == "pycnometer"
        and by_meter
        and len({run.product for run in (*by_meter, *runs)}) == 1
    )
    return [each for each in pairs if each]


def _pair(
    records: Records, runs: Sequence[Determination], reference: Sequence[Determination]
) -> MethodsCompared | None:
    ours, theirs = _stated(records, runs), _stated(records, reference)
    found = ours and theirs and comparison.difference(runs[0].product, ours, theirs)
    if not found:
        return None
    return {
        "method": runs[0].kind,
        "reference": reference[0].kind,
        "temperature_c": float(found.temperature_c),
        "difference_g_ml": found.difference_g_ml,
        "expanded_uncertainty_g_ml": found.expanded_uncertainty_g_ml,
        "explained": found.explained,
    }


def _stated(records: Records, runs: Sequence[Determination]) -> comparison.Stated | None:
    with suppress(OutsideMethod):  # they have no temperature in common
        found = combined(records, runs)
        if found.replicates.density_g_ml is not None:
            expanded = runs[0].sample_budget(records, runs).expanded_uncertainty
            return comparison.Stated(float(found.density_g_ml), found.temperature_c, expanded)
    return None


def in_words(each: MethodsCompared) -> str:
    verdict = "explain" if each["explained"] else "do not explain"
    return (
        f"The meter's result is {each['difference_g_ml']:+z.5f} g/mL from the pycnometer's, at "
        f"{each['temperature_c']:g} °C. Their uncertainties, together "
        f"{each['expanded_uncertainty_g_ml']:.5f} g/mL, {verdict} that."
    )


def disagreement(records: Records, sample: Sample) -> Iterator[Finding]:
    for each in compared(records, sample):
        if each["explained"]:
            yield tell("methods-agree", in_words(each))
        else:
            newest = max(run.id for run in sample.runs if run.result)  # a later run asks anew
            advice = (
                "If a reading was entered incorrectly, correct the reading. If a determination was "
                "faulty, for example because of a bubble, exclude the determination and also "
                f"invalidate its result with `pycnolab withdraw RUN --reason TEXT`. {JUSTIFY}"
            )
            yield ask("methods-disagree", in_words(each), advice, newest)
