"""Changes to equipment that affect its runs. Each change returns the affected runs."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date

from daq.engine.recalculation import recalculate_run, recalculate_runs
from daq.engine.recording import instrument_equipment
from daq.engine.search import (
    load_run,
    run_ids_imported_since,
    run_ids_under_certificate,
    run_ids_with_equipment,
)
from daq.equipment import certification, register
from daq.equipment.kinds import INSTRUMENTS
from daq.equipment.requests import (
    CorrectEquipmentRequest,
    RestoreEntryRequest,
    RetractEntryRequest,
    WithdrawEquipmentRequest,
)
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.requests import ChangeRequest
from daq.methods.errors import OutsideMethod
from daq.runs.run import Run
from daq.runs.validity import equipment_of, was_made_before
from db.ledger import Ledger
from db.records import Records
from db.rows import Row, not_none
from db.schema import (
    EquipmentCertificateRow,
    EquipmentRow,
    RetractionRow,
    ServiceChangeRow,
    StepRow,
)


def runs_using_equipment(records: Records, item: EquipmentRow, since: date = date.min) -> list[Run]:
    """Return the runs that used the equipment since a date, except abandoned runs."""
    runs = (load_run(records, run_id) for run_id in run_ids_with_equipment(records, item, since))
    return [run for run in runs if not run.abandonment and item in equipment_of(records, run)]


def certify_equipment(
    ledger: Ledger, name: str, certificate: certification.CalibrationCertificate
) -> list[Run]:
    """Record a calibration certificate, and apply it to the runs that used a retracted entry."""
    item = register.find_equipment(ledger, name)
    row = certification.certify(ledger, item, certificate)
    title = certification.certificate_title(row)
    reason = f"calibration certificate {title} replaces an entry made in error"
    return _recalculate_after_retraction(ledger, item, reason)


def find_entry_to_retract(
    records: Records, name: str, request: RetractEntryRequest
) -> EquipmentCertificateRow:
    """Return the valid calibration certificate entry that the request selects."""
    item = register.find_equipment(records, name)
    return certification.find_valid_entry(
        records, item, request.number, last=request.last, entry=request.entry
    )


def find_entry_to_restore(
    records: Records, name: str, request: RestoreEntryRequest
) -> EquipmentCertificateRow:
    """Return the retracted calibration certificate entry that the request selects."""
    return certification.find_retracted_entry(
        records, register.find_equipment(records, name), request.entry
    )


def retract_entry(ledger: Ledger, name: str, request: RetractEntryRequest) -> list[Run]:
    """Mark a calibration certificate entry as entered in error, and recalculate its runs."""
    item, reason = (
        register.find_equipment(ledger, name),
        text.parse_line(request.reason, "The reason"),
    )
    row = find_entry_to_retract(ledger, name, request)
    retracted = certification.retracted_entries(ledger, item)
    same_number = (other for other in retracted if other.number == row.number)
    if request.entry is None and _is_repeated_request(ledger, row, same_number, reason):
        raise Conflict(
            "A calibration certificate of “{item}” with the number that you entered is already "
            "marked as “entered in error”, for the same reason. Nothing was changed. To mark a "
            "second calibration certificate with the same number, enter a different reason.",
            item=item.name,
        )
    _toggle_retraction(ledger, row, reason)
    return _recalculate_after_retraction(ledger, item, reason)


def restore_entry(ledger: Ledger, name: str, request: RestoreEntryRequest) -> list[Run]:
    """Make a retracted entry valid again, and apply it to the runs that need it.

    These are the runs that used the entry when it was retracted, and the later runs that would
    have used it.
    """
    item, reason = (
        register.find_equipment(ledger, name),
        text.parse_line(request.reason, "The reason"),
    )
    row = find_entry_to_restore(ledger, name, request)
    retracted_at = not_none(ledger.retraction_of(row)).id
    _toggle_retraction(ledger, row, reason)

    def step_needs_entry(step: StepRow) -> bool:
        if step.id < retracted_at:
            return ledger.as_of(retracted_at).get(StepRow, step.id).certificate_id == row.id
        uses_item = instrument_equipment(ledger, step) == item
        return (
            uses_item and certification.certificate_in_force(ledger, item, step.performed_on) == row
        )

    def result_needs_entry(run: Run) -> bool:
        if earlier := [result for result in run.results if result.id < retracted_at]:
            return run.as_of_result(ledger, earlier[-1]).basis_used == row.id
        return certification.certificate_in_force(ledger, item, run.day) == row

    affected = []
    for run in runs_using_equipment(ledger, item):
        if item.kind in INSTRUMENTS:
            if steps := list(filter(step_needs_entry, run.done.values())):
                _apply_to_steps(ledger, run, steps, row, reason)
                affected += recalculate_runs(ledger, [run.id], reason)
        elif run.result and result_needs_entry(run):
            with suppress(Refused, OutsideMethod):  # its findings then report the difference
                recalculate_run(
                    ledger, run.id, reason, reselect_calibrations=run.basis_used != row.id
                )
            affected.append(load_run(ledger, run.id))
    return affected


def _apply_to_steps(
    ledger: Ledger,
    run: Run,
    steps: Sequence[StepRow],
    certificate: EquipmentCertificateRow,
    reason: str,
) -> None:
    """Apply a certificate to the steps, except to a reading outside the certificate's range."""
    for step in steps:
        with suppress(OutsideMethod):
            correction = certification.calibration_correction(
                ledger, certificate.id, not_none(step.value), is_check=not run.withdrawable
            )
            ledger.revise(step, StepRow.certificate_id, certificate.id, reason)
            if correction != step.correction:
                ledger.revise(step, StepRow.correction, correction, reason)


def _toggle_retraction(ledger: Ledger, row: Row, reason: str) -> None:
    """Retract a valid row, or make a retracted row valid again."""
    last = [row, *ledger.retraction_chain(row)][-1]
    ledger.add(RetractionRow(record_id=last.id, reason=reason))


def _is_repeated_request(ledger: Ledger, row: Row, similar: Iterable[Row], reason: str) -> bool:
    """Return whether a similar row was retracted for the same reason since `row` was recorded.

    A request that is sent twice must not retract a second row, which may be correct.
    """
    return any(
        retraction and retraction.id > row.id and retraction.reason == reason
        for retraction in map(ledger.retraction_of, similar)
    )


def _recalculate_after_retraction(ledger: Ledger, item: EquipmentRow, reason: str) -> list[Run]:
    retracted_ids = {row.id for row in certification.retracted_entries(ledger, item)}
    run_ids = {
        run_id
        for entry_id in retracted_ids
        for run_id in run_ids_under_certificate(ledger, entry_id)
    }
    if retracted_ids and item.kind not in INSTRUMENTS:
        run_ids |= {
            run.id
            for run in runs_using_equipment(ledger, item)
            if run.result and run.basis_used in retracted_ids
        }
    return recalculate_runs(ledger, sorted(run_ids), reason)


def correct_equipment(
    ledger: Ledger, name: str, request: CorrectEquipmentRequest
) -> list[Run] | None:
    """Correct the details of equipment, and recalculate the runs that use those details."""
    item, reason = (
        register.find_equipment(ledger, name),
        text.parse_line(request.reason, "The reason"),
    )
    register.correct_details(ledger, item, request, reason)
    corrected = ledger.get(EquipmentRow, item.id)
    if corrected.data_values == item.data_values | {"location": corrected.location}:
        return None  # no result or finding depends on the location
    runs = runs_using_equipment(ledger, corrected)
    if request.parse_numbers() or request.glass:
        for run in runs:
            changes_through_calibration = run.sample and not request.glass
            if run.result and not run.withdrawal and not changes_through_calibration:
                recalculate_run(ledger, run.id, reason)
    return [load_run(ledger, run.id) for run in runs]


def withdraw_equipment(ledger: Ledger, name: str, request: WithdrawEquipmentRequest) -> list[Run]:
    """Take equipment out of service, and return the runs that this invalidates."""
    item = register.find_equipment(ledger, name)
    register.take_out_of_service(ledger, item, request)
    return _invalidated_runs(ledger, item, register.last_withdrawal(ledger, item))


def undo_withdrawal(ledger: Ledger, name: str, request: ChangeRequest) -> list[Run]:
    """Mark the last withdrawal as entered in error, so that its invalidated runs are valid."""
    item = register.find_equipment(ledger, name)
    withdrawal = register.last_withdrawal(ledger, item)
    reason = text.parse_line(request.reason, "The reason")
    all_changes = register.service_changes(ledger.without_corrections, item)
    if _is_repeated_request(ledger, withdrawal, all_changes, reason):
        raise Conflict(
            "{item} was already returned to service with the same reason, so nothing was changed. "
            "To return the equipment to service a second time, enter a different reason.",
            item=item.name,
        )
    _toggle_retraction(ledger, withdrawal, reason)
    return _invalidated_runs(ledger, item, withdrawal)


def _invalidated_runs(
    records: Records, item: EquipmentRow, withdrawal: ServiceChangeRow
) -> list[Run]:
    if withdrawal.void_since is None:
        return []
    runs = runs_using_equipment(records, item, withdrawal.void_since)
    # An imported run that does not name its instruments may have used this instrument.
    if item.kind in INSTRUMENTS:
        known_ids = {run.id for run in runs}
        runs += (
            load_run(records, run_id)
            for run_id in run_ids_imported_since(records, withdrawal.void_since)
            if run_id not in known_ids
        )
    return [run for run in runs if was_made_before(records, run, withdrawal)]
