"""Findings that follow directly from a run's own records."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from daq.equipment.certification import is_traceable
from daq.lab.findings import Finding, Severity, Topic, note_finding
from daq.messages import Message
from daq.runs.run import Run
from daq.runs.validity import (
    equipment_uses,
    invalidation_reason,
    is_manually_entered,
    unidentified_instruments,
)
from db.records import Records


def procedure_findings(records: Records, run: Run) -> Iterable[Finding]:
    """Return the findings that the run's procedure defines."""
    return run.procedure_findings(records)


def check_invalidation(records: Records, run: Run) -> Iterator[Finding]:
    """Block a result that was invalidated, directly or through its equipment or calibration."""
    if reason := invalidation_reason(records, run):
        yield Finding("withdrawn", Severity.STOP, reason, topic=Topic.WITHDRAWN)


def report_deviations(records: Records, run: Run) -> Iterator[Finding]:
    """Yield a note, with its stored text, for each deviation at a step that the result uses."""
    counted_ids = {attempt.id for attempt in run.done.values()}
    for row in run.deviations:
        if row.step_id in counted_ids:
            fact = row.text
            if row.reason:
                fact = Message(
                    "{deviation} Accepted by {operator}: {reason}",
                    deviation=row.text,
                    operator=row.operator,
                    reason=row.reason,
                )
            yield note_finding(row.code, fact, Topic.DEVIATION)


def report_repeats(records: Records, run: Run) -> Iterator[Finding]:
    """Yield a note for each step that was repeated."""
    for attempt in run.attempts:
        if reason := run.repeat_reason(attempt):
            fact = Message(
                "The step “{attempt}” was repeated. Reason: {reason}",
                attempt=run.title(run.step_of(attempt)),
                reason=reason,
            )
            repeat = next(row for row in run.repeats if row.step_id == attempt.id)
            # The certificate states a density that was replaced, so the customer needs the reason.
            replaced_density = run.sample and any(result.id < repeat.id for result in run.results)
            yield replace(note_finding("repeated", fact), internal=not replaced_density)


def report_traceability_gaps(records: Records, run: Run) -> Iterator[Finding]:
    """Yield a note for each reason why a result is not traceable to calibrated instruments."""
    if unidentified := unidentified_instruments(run):
        fact = Message(
            "Readings were imported from a spreadsheet that does not identify the instruments."
            if len(unidentified) > 1
            else "Readings were imported from a spreadsheet that does not identify the {kind}.",
            kind=min(unidentified),
        )
        yield note_finding("not-traceable", fact, Topic.TRACEABILITY_GAP)
    for use in equipment_uses(records, run):
        if not is_traceable(records, use.certificate_id):
            fact = Message(
                "No calibration certificate was on record for the equipment “{equipment}”.",
                equipment=use.item.name,
            )
            yield note_finding("not-traceable", fact, Topic.TRACEABILITY_GAP)


def report_manual_readings(records: Records, run: Run) -> Iterator[Finding]:
    """Yield a note that names the instruments whose readings were entered manually."""
    instruments = {
        step.action.instrument
        for step, attempt in run.done.items()
        if is_manually_entered(records, attempt)
    }
    if instruments:
        fact = Message(
            "The readings of these instruments were entered manually: {instruments}.",
            instruments=", ".join(sorted(instruments)),
        )
        yield note_finding("typed", fact)
