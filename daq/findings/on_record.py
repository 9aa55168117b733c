"""Findings that a run's own records state."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from daq.equipment.certification import is_traceable
from daq.lab.findings import Finding, Severity, Topic, tell
from daq.messages import Message
from daq.runs.run import Run
from daq.runs.standing import is_typed, uses, withdrawn_because
from db.records import Records


def of_its_procedure(records: Records, run: Run) -> Iterable[Finding]:
    return run.own_findings(records)


def withdrawal(records: Records, run: Run) -> Iterator[Finding]:
    if why := withdrawn_because(records, run):
        yield Finding("withdrawn", Severity.STOP, why, topic=Topic.WITHDRAWN)


def deviations(records: Records, run: Run) -> Iterator[Finding]:
    counted = {attempt.id for attempt in run.done.values()}
    for row in run.deviations:
        if row.step_id in counted:
            fact = row.text + (f" Accepted by {row.operator}: {row.reason}" if row.reason else "")
            yield tell(row.code, fact, Topic.DEVIATION)


def repeats(records: Records, run: Run) -> Iterator[Finding]:
    for attempt in run.attempts:
        if reason := run.why_set_aside(attempt):
            note = tell(
                "repeated",
                Message(
                    "The step {attempt} was repeated. Reason: {reason}",
                    attempt=attempt.name,
                    reason=reason,
                ),
            )
            repeat = next(each for each in run.repeats if each.step_id == attempt.id)
            # The customer is told of a density that was set aside, and so needs the reason.
            replaced_a_density = run.sample and any(each.id < repeat.id for each in run.results)
            yield replace(note, internal=not replaced_a_density)


def traceability_gaps(records: Records, run: Run) -> Iterator[Finding]:
    """What keeps a result from leading to calibrated instruments."""
    gaps = [f"{run.name} came from a sheet, which names no instruments."] * run.imported
    gaps += (
        f"No calibration certificate was on record for {use.item.name}."
        for use in uses(records, run)
        if not is_traceable(records, use.certificate_id)
    )
    return (tell("not-traceable", gap, Topic.TRACEABILITY_GAP) for gap in gaps)


def typed_values(records: Records, run: Run) -> Iterator[Finding]:
    typed = {step.action.instrument for step, done in run.done.items() if is_typed(records, done)}
    if typed and not run.imported:
        which = " and the ".join(sorted(typed))
        yield tell(
            "typed", Message("The readings of the {which} were typed in by hand.", which=which)
        )
