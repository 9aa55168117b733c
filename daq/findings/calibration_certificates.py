"""Findings about the calibration certificates whose corrections were applied to a run."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

from daq.equipment import certification
from daq.equipment.kinds import KINDS
from daq.findings.equipment_findings import depends_on_equipment
from daq.lab.findings import Fault, Finding, blocking_error, warning_finding
from daq.messages import Action, Message, Operation, sentences, suggest
from daq.methods.errors import OutsideMethod
from daq.runs.advice import JUSTIFY
from daq.runs.run import Run
from daq.runs.validity import EquipmentUse, equipment_uses
from db.records import Records
from db.schema import EquipmentCertificateRow


def check_calibration_certificates(records: Records, run: Run) -> Iterator[Finding]:
    """Find applied calibration certificates that are retracted, incomplete or contradicted."""
    for use in equipment_uses(records, run):
        applied = records.get_optional(EquipmentCertificateRow, use.certificate_id)
        if applied and (retraction := records.retraction_of(applied)):
            fact = Message(
                "The result uses the calibration certificate {certificate} for the equipment "
                "“{equipment}”, which was marked as entered in error. Reason: {reason}",
                certificate=certification.certificate_title(applied),
                equipment=use.item.name,
                reason=retraction.reason,
            )
            advice = sentences(
                Message(
                    "Enter the correct calibration certificate. The result is then recalculated.",
                    suggest(Operation.CERTIFY_EQUIPMENT, use.item.name),
                ),
                Message(
                    "If you have already entered the correct calibration certificate, recalculate "
                    "the result. If the equipment has no correct certificate that you can enter, "
                    "recalculate the result without the wrong certificate.",
                    suggest(Operation.CORRECT_RUN, run.name),
                ),
            )
            yield blocking_error("certificate-retracted", fact, advice, applied.id)
        elif depends_on_equipment(run):
            yield from _check_missing_corrections(records, use, applied)
            yield from _check_later_entries(records, run, use, applied)


def _check_missing_corrections(
    records: Records, use: EquipmentUse, applied: EquipmentCertificateRow | None
) -> Iterator[Finding]:
    if applied is None or certification.correction_points(records, applied.id):
        return
    entries = certification.certificates_by_date(records, use.item)
    for previous in entries[: entries.index(applied)][-1:]:
        if any(point.correction for point in certification.correction_points(records, previous.id)):
            fact = Message(
                "The calibration certificate {certificate} for the equipment “{equipment}” was "
                "entered with no corrections, although the previous certificate has corrections.",
                certificate=certification.certificate_title(applied),
                equipment=use.item.name,
            )
            advice = sentences(
                Message(
                    "Enter the calibration certificate again with the calibration corrections "
                    "that it lists, even if they are zero.",
                    suggest(Operation.CERTIFY_EQUIPMENT, use.item.name),
                ),
                Message(
                    "The earlier record of this calibration certificate, which has no "
                    "corrections, is then no longer needed. Mark that record as “entered in "
                    "error”.",
                    _retract_action(records, use, applied),
                ),
            )
            yield warning_finding("corrections-lost", fact, advice, applied.id)


def _check_later_entries(
    records: Records, run: Run, use: EquipmentUse, applied: EquipmentCertificateRow | None
) -> Iterator[Finding]:
    """Warn if a certificate that was entered later gives a different correction.

    Two certificates are compared: the one that covers the date of the run, and the next one.
    """
    kind = KINDS[use.item.kind]
    later_entries = [
        entry
        for entry in certification.certificates_by_date(records, use.item)
        if entry.id > (use.certificate_id or 0)
    ]
    before_run = sum(certification.calibration_date(entry) <= run.day for entry in later_entries)
    for later in later_entries[max(before_run - 1, 0) : before_run + 1]:
        difference, limit = _largest_difference(records, run, use, later), kind.significant_error
        is_entered_twice = applied is not None and applied.number == later.number
        if limit and (abs(difference) > limit or (difference and is_entered_twice)):
            fact = Message(
                "The calibration certificate {certificate} for the equipment “{equipment}” gives "
                "a calibration correction that was not the one applied to this run's readings. "
                "The two corrections differ by {difference:+.3g} {unit}.",
                certificate=certification.certificate_title(later),
                equipment=use.item.name,
                difference=difference,
                unit=kind.unit,
            )
            advice = _conflicting_entries_advice(records, run, use, applied, later)
            fault = Fault.of_correction(use.item.kind, difference)
            yield warning_finding("certificate-differs", fact, advice, later.id).with_fault(fault)


def _retract_action(records: Records, use: EquipmentUse, entry: EquipmentCertificateRow) -> Action:
    number = certification.entry_number(records, entry)
    return suggest(Operation.RETRACT_CERTIFICATE, use.item.name, entry=number)


def _conflicting_entries_advice(
    records: Records,
    run: Run,
    use: EquipmentUse,
    applied: EquipmentCertificateRow | None,
    later: EquipmentCertificateRow,
) -> Message:
    remedies = [
        Message(
            "If the newer record of a calibration certificate is wrong, mark that record as "
            "“entered in error”.",
            _retract_action(records, use, later),
        )
    ]
    if applied:
        remedies.append(
            Message(
                "If the older record of a calibration certificate is wrong, mark that record as "
                "“entered in error”.",
                _retract_action(records, use, applied),
            )
        )
    is_entered_twice = applied is not None and applied.number == later.number
    if certification.calibration_date(later) <= run.day and not is_entered_twice:
        remedies.append(
            Message(
                "If the calibration certificate was entered only after the run, recalculate the "
                "result with the certificate's corrections.",
                suggest(Operation.CORRECT_RUN, run.name),
            )
        )
    return sentences(*remedies, JUSTIFY)


def _largest_difference(
    records: Records, run: Run, use: EquipmentUse, other: EquipmentCertificateRow
) -> Decimal:
    """Return the largest difference between the two certificates' corrections of the readings.

    A reading outside the other certificate's range is ignored.
    """
    differences = [Decimal(0)]
    for step, attempt in run.done.items():
        if use.instrument is None:
            readings = [getattr(attempt, field.column.name) for field in step.action.manual_inputs]
        else:
            readings = [attempt.value] * (attempt.instrument_id == use.instrument.id)
        for reading in readings:
            with suppress(OutsideMethod):
                applied = certification.calibration_correction(records, use.certificate_id, reading)
                differences.append(
                    certification.calibration_correction(records, other.id, reading) - applied
                )
    return max(differences, key=abs)
