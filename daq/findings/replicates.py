"""Findings about a sample's determinations, taken together."""

from collections.abc import Iterator

from daq.lab.findings import Finding, Severity, Topic, tell
from daq.messages import Message
from daq.methods import products
from daq.runs.history import name_of
from daq.samples.result import Sample, obstacle
from db.records import Records
from db.schema import RunRow

_TAKEN = {
    "single": "There is one determination, so repeatability was not checked.",
    "median": "The determinations spread beyond the critical range, so their median is taken.",
}


def obstacles(records: Records, sample: Sample) -> Iterator[Finding]:
    if sample.obstacle:
        yield sample.obstacle
    for run in sample.open_runs:
        yield obstacle(
            "run-open",
            Message("{run} is still open, and may yet disagree.", run=run.name),
            Message(
                "Finish the run with `pycnolab resume {run}`, or abandon the run with "
                "`pycnolab abandon {run} --reason TEXT`.",
                run=run.name,
            ),
        )


def agreement(records: Records, sample: Sample) -> Iterator[Finding]:
    days = sorted(run.day for run in sample.counted)
    if days and (days[-1] - days[0]).days > 1:
        yield Finding(
            "days-apart",
            Severity.TELL,
            f"The determinations span {days[0]} to {days[-1]}.",
            "The repeatability limit applies only to tests that are made close together. If a "
            "determination is of another sample, correct its sample ID with "
            "`pycnolab correct RUN --sample NAME --reason TEXT`.",
            Topic.WARNING,
        )
    if sample.replicates and (taken := sample.replicates.action) in _TAKEN:
        yield tell(taken, _TAKEN[taken], Topic.WARNING)


def near_a_border(records: Records, sample: Sample) -> Iterator[Finding]:
    if not sample.obstacle:
        found = sample.result
        if fact := products.near_a_border(sample.product, found.reported_g_ml, found.temperature_c):
            yield tell("column-border", fact, Topic.WARNING)


def set_aside(records: Records, sample: Sample) -> Iterator[Finding]:
    """What was tried and set aside is told, so that no result can be picked from several unseen."""
    for move in records.moves(RunRow.sample_id, sample.record.id):
        moved = records.get(RunRow, move.record_id)
        if moved.sample_id != sample.record.id:
            fact = f"It was first entered under this sample, and then moved. Reason: {move.reason}"
            yield Finding("moved-away", Severity.TELL, fact, run=name_of(moved))
    for run in sample.runs:
        if run.abandonment:
            fact = f"Abandoned. Reason: {run.abandonment.reason}"
            yield Finding("abandoned", Severity.TELL, fact, run=run.name)
        for earlier in run.results:
            repeated = any(repeat.id > earlier.id for repeat in run.repeats)
            then, now = (f"{run.stated_by(each)[0]:.6f}" for each in (earlier, run.results[-1]))
            if repeated or then != now:
                fact = f"An earlier result, {then} g/mL, was set aside."
                yield Finding("set-aside", Severity.TELL, fact, run=run.name)
