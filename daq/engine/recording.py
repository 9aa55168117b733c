"""Check a step and store the step, for runs at the bench and for imported runs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from daq.equipment import certification
from daq.lab.findings import Severity, UnresolvedFindings
from daq.runs import checks
from daq.runs.checks import Check
from daq.runs.run import Run
from daq.runs.steps import CONFIRM_RESULT, corrected_value
from db.ledger import Ledger
from db.records import MAX_RECORD_ID, Records
from db.rows import not_none
from db.schema import DeviationRow, EquipmentRow, InstrumentRow, ReadingRow, StepRow


def record_step(
    ledger: Ledger,
    run: Run,
    attempt: StepRow,
    readings: Sequence[ReadingRow],
    *,
    basis: int | None,
    already_failed: Iterable[Check] = (),
    accept: Mapping[str, str] | None,
    interactive: bool = False,
) -> Run:
    """Store a step that passes its checks, and store the result after the last step.

    `already_failed` are the checks that failed before the reading. If `accept` is None, as for an
    imported run, every failed check is recorded and none needs a reason. If `interactive` is true,
    the procedure's questions must be confirmed, and a result that has a preview is stored only by
    one more step.
    """
    attempt, item = attempt.from_values(dict(vars(attempt))), instrument_equipment(ledger, attempt)
    cutoff = run.calibration_cutoff(attempt.performed_on)
    certificate = certification.certificate_in_force(ledger, item, cutoff) if item else None
    attempt.certificate_id = certificate.id if certificate else None
    attempt.correction = certification.calibration_correction(
        ledger, attempt.certificate_id, not_none(attempt.value), is_check=not run.withdrawable
    )

    failed = [*already_failed, *failed_checks(ledger, run, attempt, basis)]
    if accept is not None:
        _reject_blocking_errors(ledger, run, attempt)
    if interactive:
        failed += run.questions(ledger, attempt, basis)
    reasons = (
        dict.fromkeys(failed) if accept is None else checks.require_reasons(run, failed, accept)
    )
    stored = _store_attempt(ledger, attempt, readings)
    deviations = [
        ledger.add(DeviationRow(step_id=stored.id, code=check.code, text=check.text, reason=reason))
        for check, reason in reasons.items()
        if not check.confirmation
    ]
    run = run.with_step(stored, deviations)
    if run.next is not CONFIRM_RESULT or (interactive and run.preview(ledger)):
        return run
    return store_result(ledger, run, basis)


def _reject_blocking_errors(records: Records, run: Run, attempt: StepRow) -> None:
    findings = run.with_step(
        attempt.from_values(vars(attempt) | {"id": MAX_RECORD_ID})
    ).procedure_findings(records)
    if errors := [finding for finding in findings if finding.severity is Severity.STOP]:
        raise UnresolvedFindings(
            errors,
            (
                "The step has not been completed, because a mandatory check failed. A mandatory "
                "check cannot be overridden."
            ),
        )


def instrument_equipment(records: Records, attempt: StepRow) -> EquipmentRow | None:
    """Return the equipment that gave a step its value, or None if a spreadsheet named none."""
    instrument = records.get_optional(InstrumentRow, attempt.instrument_id)
    return records.get(EquipmentRow, instrument.equipment_id) if instrument else None


def failed_checks(
    records: Records, run: Run, attempt: StepRow, basis: int | None
) -> Iterator[Check]:
    """Yield the checks that a step fails: the procedure's checks, then the instrument's."""
    yield from run.check_step(records, attempt, basis)
    if item := instrument_equipment(records, attempt):
        yield from checks.check_certificate_due_date(
            records, attempt.certificate_id, attempt.performed_on
        )
        if item.kind == "thermometer" and run.requires_annex_thermometer:
            yield from checks.check_thermometer_error(
                item, corrected_value(attempt), not_none(attempt.correction)
            )
        elif item.kind == "balance" and not run.imported:
            yield from checks.check_no_tare(records, run, item, attempt.id or MAX_RECORD_ID)


def store_result(ledger: Ledger, run: Run, basis: int | None) -> Run:
    """Calculate and store a run's result, with the rows that belong to the result."""
    result = ledger.add(run.calculate_result(ledger, basis))
    for part in run.calculate_parts(ledger, result.id):
        ledger.add(part)
    return run.with_result(result)


def record_failure(
    ledger: Ledger, attempt: StepRow, readings: Sequence[ReadingRow], failure: str
) -> None:
    """Store a failed attempt at a step. Its readings are kept, but no result uses them."""
    attempt.failure = failure
    for reading in readings:
        reading.counted = False
    _store_attempt(ledger, attempt, readings)


def _store_attempt(ledger: Ledger, attempt: StepRow, readings: Sequence[ReadingRow]) -> StepRow:
    stored = ledger.add(attempt)
    for reading in readings:
        reading.step_id = stored.id
        ledger.add(reading)
    return stored
