"""Findings that a run's own records state."""

from collections.abc import Iterator

from daq.equipment.certification import is_traceable
from daq.lab.findings import Finding, Strength, Topic
from daq.runs.run import Run
from daq.runs.standing import uses, withdrawn_because
from db.records import Records


def withdrawal(records: Records, run: Run) -> Iterator[Finding]:
    if why := withdrawn_because(records, run):
        yield Finding("withdrawn", Strength.STOP, why, topic=Topic.WITHDRAWN)


def deviations(records: Records, run: Run) -> Iterator[Finding]:
    counted = {attempt.id for attempt in run.done.values()}
    for row in run.deviations:
        if row.step_id in counted:
            fact = row.text + (f" Accepted by {row.operator}: {row.reason}" if row.reason else "")
            yield Finding(row.code, Strength.TELL, fact, topic=Topic.DEVIATION, run=run.name)


def warnings(records: Records, run: Run) -> Iterator[Finding]:
    for text in run.warnings if run.result else ():
        yield Finding("warning", Strength.TELL, text, topic=Topic.WARNING, run=run.name)


def repeats(records: Records, run: Run) -> Iterator[Finding]:
    for attempt in run.attempts:
        if reason := run.why_set_aside(attempt):
            fact = f"The step {attempt.name} was repeated. Reason: {reason}"
            yield Finding("repeated", Strength.TELL, fact, run=run.name)


def traceability_gaps(records: Records, run: Run) -> Iterator[Finding]:
    """What keeps a result from leading to calibrated instruments."""
    gaps = [f"{run.name} came from a sheet, which names no instruments."] * run.imported
    gaps += (
        f"No calibration certificate was on record for {use.item.name}."
        for use in uses(records, run)
        if not is_traceable(records, use.certificate_id)
    )
    for gap in gaps:
        yield Finding("not-traceable", Strength.TELL, gap, topic=Topic.TRACEABILITY_GAP)
