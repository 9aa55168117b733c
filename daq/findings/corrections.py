"""Findings about data corrections."""

from collections.abc import Iterator
from typing import Any

from daq.engine.recording import instrument_equipment
from daq.engine.search import load_run
from daq.equipment import certification
from daq.lab.findings import Finding, Topic, blocking_error, note_finding, warning_finding
from daq.lab.local_time import recorded_on
from daq.messages import Message, Operation, sentences, suggest
from daq.procedures import ACTIONS_BY_NAME, METHODS
from daq.procedures.balance_check import BalanceCheck, check_after
from daq.runs.advice import HOW_TO_MEASURE_AGAIN, JUSTIFY, how_to_replace
from daq.runs.run import Run
from daq.runs.steps import DERIVED_COLUMNS
from daq.runs.validity import equipment_of
from db.records import Records, decode_revision_value
from db.rows import TABLES, linked_table, not_none
from db.schema import (
    EquipmentCertificateRow,
    EquipmentRow,
    InstrumentRow,
    RetractionRow,
    RevisionRow,
    SampleRow,
    StepRow,
)

_COLUMN_LABELS = {
    "certificate_id": "calibration certificate",
    "correction": "calibration correction",
    "instrument_id": "equipment",
    "sample_id": "sample ID",
    "kind": "test method",
    "equipment_id": "apparatus",
    "scale_min": "lowest mark",
    "scale_max": "highest mark",
    "nominal_g": "nominal mass",
    "cell_c": "cell temperature",
    "room": "record of room conditions",
    "left_arm": "left arm reading",
    "right_arm": "right arm reading",
    "value": "reading",
}
_COLUMN_UNITS = {"cell_c": "°C", "hydrometer_reading": "g/mL", "nominal_g": "g"}


def describe_revision(records: Records, revision: RevisionRow) -> Message:
    """Describe a data correction: the old and new values, the operator, the date and the reason."""
    table, column = TABLES[revision.table_name], revision.column_name
    record, unit = records.get(table, revision.record_id), _COLUMN_UNITS.get(column, "")
    if isinstance(record, StepRow) and column in ("value", "correction"):
        unit = ACTIONS_BY_NAME[record.name].unit.replace("C", "°C")

    def display_value(stored: str | None) -> str:
        linked = linked_table(table.table.c[column])
        match (
            records.get_optional(linked, decode_revision_value(revision, stored))
            if linked
            else None
        ):
            case EquipmentCertificateRow() as certificate:
                return certification.certificate_title(certificate)
            case SampleRow() | EquipmentRow() as named:
                return named.name
            case InstrumentRow() as instrument:
                return records.get(EquipmentRow, instrument.equipment_id).name
        if stored and column == "kind":
            method = next(one for one in METHODS if one.kind == stored)
            return method.described
        if stored and column == "correction":
            stored = f"{float(stored):+.3g}"
        return f"{stored} {unit}".rstrip() if stored else "none"

    change = {
        "field": _COLUMN_LABELS.get(column, column.replace("_", " ")),
        "old": display_value(revision.old),
        "new": display_value(revision.new),
        **_who_when_and_why(records, revision),
    }
    match record:
        case StepRow() as step:
            return Message(
                "The {field} in the step “{step}” was corrected from {old} to {new}, by "
                "{operator} on {day}. Reason: {reason}",
                step=(run := load_run(records, step.run_id)).title(run.step_of(step)),
                **change,
            )
        case EquipmentRow() as item:
            return Message(
                "The {field} of {equipment} was corrected from {old} to {new}, by {operator} on "
                "{day}. Reason: {reason}",
                equipment=item.name,
                **change,
            )
    return Message(
        "The {field} was corrected from {old} to {new}, by {operator} on {day}. Reason: {reason}",
        **change,
    )


def revisions_affecting(records: Records, run: Run) -> list[RevisionRow]:
    """Return the data corrections of a run, of its steps and of its equipment's properties."""
    equipment_revisions = (
        revision
        for item in equipment_of(records, run)
        for revision in records.revisions_of(item)
        if revision.id > run.id and revision.column_name not in ("name", "location")
    )
    return [*run.revisions(records), *equipment_revisions]


def report_corrections(records: Records, run: Run) -> Iterator[Finding]:
    """Yield a note for each data correction, recalculation and reinstatement of a run."""
    if not records.has_corrections:
        return
    for revision in revisions_affecting(records, run):
        if revision.column_name not in DERIVED_COLUMNS:
            yield note_finding("corrected", describe_revision(records, revision), Topic.CORRECTION)
        elif revision.column_name == "certificate_id":  # the trace shows the values of each step
            yield _recalculation_note(
                records, decode_revision_value(revision, revision.new), revision
            )
    for cause in run.basis_changes(records):
        yield _recalculation_note(
            records, run.basis_used if run.uses_apparatus_certificate else None, cause
        )
    for mark, reinstatement in run.retracted_marks(records):
        fact = Message(
            "The run was abandoned, invalidated or excluded ({first_reason}), and was later "
            "reinstated by {operator}. Reason: {reason}",
            first_reason=mark.reason,
            operator=reinstatement.operator,
            reason=reinstatement.reason,
        )
        yield note_finding("reinstated", fact, Topic.CORRECTION)


def _recalculation_note(
    records: Records, certificate_id: int | None, cause: RevisionRow | RetractionRow
) -> Finding:
    if certificate := records.get_optional(EquipmentCertificateRow, certificate_id):
        fact = Message(
            "The result was recalculated with the calibration corrections of {equipment} "
            "({certificate}), by {operator} on {day}. Reason: {reason}",
            equipment=records.get(EquipmentRow, certificate.equipment_id).name,
            certificate=certification.certificate_title(certificate),
            **_who_when_and_why(records, cause),
        )
    else:
        fact = Message(
            "The result was recalculated with the calibrations that were in force on the date of "
            "the run, by {operator} on {day}. Reason: {reason}",
            **_who_when_and_why(records, cause),
        )
    return note_finding("corrected", fact, Topic.CORRECTION)


def _who_when_and_why(records: Records, row: RevisionRow | RetractionRow) -> dict[str, Any]:
    return {"operator": row.operator, "day": recorded_on(records, row), "reason": row.reason}


def passes_only_after_correction(records: Records, run: Run) -> bool:
    """Return whether a data correction turned a failed calibration or check into a pass."""
    versions = (run.as_of_result(records, result) for result in run.results[:-1])
    earlier = [version for version in versions if not _named_wrong_weight(records, version, run)]
    if not (run.result and run.passed) or all(version.passed for version in earlier):
        return False
    is_original_restored = earlier[0].passed and earlier[0].summary() == run.summary()
    return not is_original_restored


def _named_wrong_weight(records: Records, earlier: Run, current: Run) -> bool:
    """Return whether a balance check failed only because another check weight was selected.

    No balance is wrong by the difference between two check weights, so that failure is no evidence
    against the balance, provided that the reading itself is unchanged.
    """
    return (
        earlier.equipment.id != current.equipment.id
        and any(finding.code == "wrong-weight" for finding in earlier.procedure_findings(records))
        and earlier.last_step.value == current.last_step.value
    )


def check_corrected_failure(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if a calibration or check passes only because of a data correction."""
    if not passes_only_after_correction(records, run):
        return
    fact = Message(
        "The {run_title} failed after a data correction. It passes now only because of a further "
        "data correction."
        if run.as_of_result(records, run.results[0]).passed
        else "The {run_title} first failed, and passes only after a data correction.",
        run_title=run.headline,
    )
    compare = "Compare the corrected values with the analyst's original notes."
    if not isinstance(run, BalanceCheck):
        repeat = "If the notes do not confirm the correction, the run must be repeated."
        advice = sentences(compare, repeat, how_to_replace(run), JUSTIFY)
        yield warning_finding("verdict-overturned", fact, advice)
    # The results that a balance check affects get their own finding, from check_balance_failures.
    elif later := _later_passed_check(records, run):
        passed = Message("The balance has since passed a new check ({check}).", check=later.name)
        yield note_finding("verdict-overturned", sentences(fact, passed), Topic.WARNING)
    else:
        check_again = Message("Then check the balance again.", suggest(Operation.CHECK_BALANCE))
        yield warning_finding("verdict-overturned", fact, sentences(compare, check_again))


def _later_passed_check(records: Records, run: BalanceCheck) -> Run | None:
    """Return the next check of the same balance that passed without a data correction."""
    balance = not_none(instrument_equipment(records, run.last_step))
    step_id = run.last_step.id
    while check := check_after(records, balance, step_id):
        later, step_id = load_run(records, check.run_id), check.step_id
        if check.passed and not passes_only_after_correction(records, later):
            return later
    return None


def check_outdated_result(records: Records, run: Run) -> Iterator[Finding]:
    """Block a result that could not be recalculated after a data correction."""
    if not (run.result and records.has_corrections):
        return
    if any(revision.id > run.finished_result.id for revision in run.revisions(records)):
        correct = Message(
            "If a reading or a calibration correction was entered incorrectly, correct the entry.",
            suggest(Operation.CORRECT_RUN, run.name),
        )
        yield blocking_error(
            "outdated",
            "The result could not be recalculated from the corrected values.",
            sentences(
                correct,
                "If all entries are correct, the run must be repeated.",
                how_to_replace(run),
            ),
        )
    if (basis := run.basis_run(records)) and basis.finished_result.id != run.basis_used:
        fact = Message(
            "The result depends on the run {basis} ({basis_title}). Data in {basis} was "
            "corrected, and this result could not be recalculated."
            if basis.passed
            else (
                "The result depends on the run {basis} ({basis_title}). After a data correction, "
                "{basis} no longer passes."
            ),
            basis=basis.name,
            basis_title=basis.headline,
        )
        advice = sentences(
            Message(
                "If a value that was entered for the run {basis} is still wrong, correct the "
                "value.",
                suggest(Operation.CORRECT_RUN, basis.name),
                basis=basis.name,
            ),
            "Otherwise, complete a new calibration that passes."
            if basis.withdrawable
            else "Otherwise, complete a new check that passes.",
            HOW_TO_MEASURE_AGAIN,
        )
        yield blocking_error("outdated", fact, advice)
