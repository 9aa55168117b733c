"""The one function that gives the findings about a result.

They are derived from the records each time, so what the lab learns later reaches all who ask.
A rule is a function in one of the tables here.
"""

from collections.abc import Callable, Iterable

from daq.lab.findings import Finding
from daq.review import on_record, replicates
from daq.runs.run import Run
from daq.runs.standing import lineage
from daq.samples.result import Sample
from db.records import Records

_ABOUT_A_RUN: tuple[Callable[[Records, Run], Iterable[Finding]], ...] = (
    on_record.deviations,
    on_record.warnings,
    on_record.repeats,
    on_record.traceability_gaps,
)
_ABOUT_A_SAMPLE: tuple[Callable[[Records, Sample], Iterable[Finding]], ...] = (
    replicates.obstacles,
    replicates.agreement,
    replicates.set_aside,
)


def findings_about(records: Records, subject: Run | Sample) -> list[Finding]:
    """About a run or a sample, and all that it rests on."""
    if isinstance(subject, Run):
        runs, found = lineage(records, subject), [*on_record.withdrawal(records, subject)]
    else:
        runs = [*subject.calibrations(records), *subject.counted]
        found = [each for rule in _ABOUT_A_SAMPLE for each in rule(records, subject)]
    return list(dict.fromkeys([*(each for run in runs for each in _own(records, run)), *found]))


def _own(records: Records, run: Run) -> list[Finding]:
    return records.remembered(
        (_own, run), lambda: [each for rule in _ABOUT_A_RUN for each in rule(records, run)]
    )
