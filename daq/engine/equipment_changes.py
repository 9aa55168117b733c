"""Changes to equipment that reach the runs made with it. Each gives the runs that it reached."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date

from daq.engine.recording import read_with
from daq.engine.rework import rework, rework_all
from daq.engine.search import imported_since, load_run, stepped_under, stepped_with
from daq.equipment import certification, register
from daq.equipment.kinds import INSTRUMENTS
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.methods.errors import OutsideMethod
from daq.runs.run import Run
from daq.runs.standing import equipment_of, was_made_before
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


def used_in(records: Records, item: EquipmentRow, since: date = date.min) -> list[Run]:
    runs = (load_run(records, run_id) for run_id in stepped_with(records, item, since))
    return [run for run in runs if not run.abandonment and item in equipment_of(records, run)]


def certify(ledger: Ledger, name: str, given: certification.Certificate) -> list[Run]:
    """What was made under a certificate that is struck out is worked out again under this one."""
    item = register.find(ledger, name)
    row = certification.certify(ledger, item, given)
    return _mend(ledger, item, f"certificate {certification.title(row)} replaces one struck out")


def retract(
    ledger: Ledger,
    name: str,
    number: str | None,
    reason: str,
    *,
    last: bool = False,
    entry: int | None = None,
) -> list[Run]:
    """Mark a calibration certificate entry as entered in error, and recalculate its runs."""
    item, reason = register.find(ledger, name), text.line(reason, "The reason")
    row = certification.find(ledger, item, number, last=last, entry=entry)
    if entry is None:
        alike = (
            each for each in certification.struck_out(ledger, item) if each.number == row.number
        )
        _strike_out(ledger, row, alike, reason, f"certificate of {item.name} with that number")
    else:
        _toggle_retraction(ledger, row, reason)
    return _mend(ledger, item, reason)


def restore(ledger: Ledger, name: str, entry: int, reason: str) -> list[Run]:
    """Undo `retract`: make the entry valid again, and apply it to the runs that lost it.

    These are the runs that used the entry when it was retracted, and the later runs that would
    have used it.
    """
    item, reason = register.find(ledger, name), text.line(reason, "The reason")
    row = certification.find_retracted(ledger, item, entry)
    retracted_at = not_none(ledger.retraction_of(row)).id
    _toggle_retraction(ledger, row, reason)

    def step_lost_it(step: StepRow) -> bool:
        if step.id < retracted_at:
            return ledger.as_of(retracted_at).get(StepRow, step.id).certificate_id == row.id
        is_its_reading = read_with(ledger, step) == item
        return is_its_reading and certification.in_force(ledger, item, step.performed_on) == row

    def result_lost_it(run: Run) -> bool:
        if earlier := [each for each in run.results if each.id < retracted_at]:
            return run.as_it_stood(ledger, earlier[-1]).basis_used == row.id
        return certification.in_force(ledger, item, run.day) == row

    reached = []
    for run in used_in(ledger, item):
        if item.kind in INSTRUMENTS:
            if steps := list(filter(step_lost_it, run.done.values())):
                _apply_to_steps(ledger, run, steps, row, reason)
                reached += rework_all(ledger, [run.id], reason)
        elif run.result and result_lost_it(run):
            with suppress(Refused, OutsideMethod):  # its findings then report the difference
                rework(ledger, run.id, reason, afresh=run.basis_used != row.id)
            reached.append(load_run(ledger, run.id))
    return reached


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
            correction = certification.correction(
                ledger, certificate.id, not_none(step.value), is_check=not run.withdrawable
            )
            ledger.revise(step, StepRow.certificate_id, certificate.id, reason)
            if correction != step.correction:
                ledger.revise(step, StepRow.correction, correction, reason)


def _toggle_retraction(ledger: Ledger, row: Row, reason: str) -> None:
    """Retract a valid row, or make a retracted row valid again."""
    last = [row, *ledger.retraction_chain(row)][-1]
    ledger.add(RetractionRow(record_id=last.id, reason=reason))


def _strike_out(ledger: Ledger, row: Row, alike: Iterable[Row], reason: str, what: str) -> None:
    """A request that is sent twice must not go on to the next of its kind, which may be right."""
    for mark in map(ledger.retraction_of, alike):
        if mark and mark.id > row.id and mark.reason == reason:
            raise Conflict(
                "One {what} has been struck out for that reason already. "
                "To strike out another, give it a reason of its own.",
                what=what,
            )
    _toggle_retraction(ledger, row, reason)


def _mend(ledger: Ledger, item: EquipmentRow, reason: str) -> list[Run]:
    struck = {row.id for row in certification.struck_out(ledger, item)}
    run_ids = {run_id for each in struck for run_id in stepped_under(ledger, each)}
    if struck and item.kind not in INSTRUMENTS:
        run_ids |= {
            run.id for run in used_in(ledger, item) if run.result and run.basis_used in struck
        }
    return rework_all(ledger, sorted(run_ids), reason)


def correct(ledger: Ledger, name: str, given: register.Particulars, reason: str) -> list[Run]:
    item, reason = register.find(ledger, name), text.line(reason, "The reason")
    register.correct(ledger, item, given, reason)
    runs = used_in(ledger, ledger.get(EquipmentRow, item.id))
    figures = (given.scale_min, given.scale_max, given.division, given.nominal_g, given.glass)
    for run in runs if any(each is not None for each in figures) else ():
        follows = run.sample and not given.glass  # from its calibration
        if run.result and not run.withdrawal and not follows:
            rework(ledger, run.id, reason)
    return [load_run(ledger, run.id) for run in runs]


def withdraw(
    ledger: Ledger, name: str, reason: str, void_since: date | None, *, results_stand: bool = False
) -> list[Run]:
    item = register.find(ledger, name)
    if void_since and void_since > text.today():
        raise Refused(
            "{void_since} is in the future, so no result was made since. Check the date.",
            void_since=void_since,
        )
    register.withdraw(ledger, item, reason, void_since, results_stand=results_stand)
    return _voided(ledger, item, register.last_withdrawal(ledger, item))


def undo_withdrawal(ledger: Ledger, name: str, reason: str) -> list[Run]:
    """Strike out the last withdrawal, so that what it made void stands again."""
    item = register.find(ledger, name)
    change = register.last_withdrawal(ledger, item)
    alike, reason = (
        register.service_changes(ledger.as_written, item),
        text.line(reason, "The reason"),
    )
    _strike_out(ledger, change, alike, reason, f"withdrawal of {item.name}")
    return _voided(ledger, item, change)


def _voided(records: Records, item: EquipmentRow, change: ServiceChangeRow) -> list[Run]:
    if change.void_since is None:
        return []
    runs = used_in(records, item, change.void_since)
    if item.kind in INSTRUMENTS:  # a sheet names none, so its runs are in doubt
        runs += (load_run(records, each) for each in imported_since(records, change.void_since))
    return [run for run in runs if was_made_before(records, run, change)]
