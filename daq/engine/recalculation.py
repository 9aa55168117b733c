"""Recalculate results after the records that they depend on were corrected.

The earlier results are kept.
"""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from daq.engine import recording
from daq.engine.search import load_run
from daq.equipment import certification, register
from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.runs.checks import WAIT_CODES, Check
from daq.runs.run import Run
from daq.runs.steps import CONFIRM_RESULT
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import DeviationRow, EquipmentRow, RetractionRow, RunRow, StepRow

_NUMBER = re.compile(r"[+-]?[0-9]+(?:\.[0-9]+)?")


def recalculate_run(
    ledger: Ledger, run_id: int, reason: str, *, reselect_calibrations: bool = False
) -> list[Run]:
    """Repeat a run's checks and its calculation, for example after a data correction.

    Runs that depend on this run are recalculated too. Returns this run and those runs.

    By default, the run keeps the calibration certificates and the pycnometer calibration that it
    used, in their corrected form. With `reselect_calibrations`, the run instead takes those that
    the current records show as valid on the run's date.
    """
    _apply_certificates(ledger, load_run(ledger, run_id), reason, reselect=reselect_calibrations)
    run = load_run(ledger, run_id)
    if not run.result:
        basis = run.basis(ledger, date.max)
    else:
        basis = run.basis(ledger, run.day) if reselect_calibrations else run.current_basis(ledger)
    failed = {step: list(_repeat_checks(ledger, run, step, basis)) for step in run.done.values()}
    if run.result or run.next is CONFIRM_RESULT:
        run.calculate_result(ledger, basis)  # raises any error before a deviation is stored
    _update_deviations(ledger, run, failed, reason)
    if not run.result or not _is_outdated(ledger, run, basis):
        return [load_run(ledger, run_id)]
    former_dependent_ids = sorted({result.run_id for result in run.dependent_results(ledger)})
    has_new_basis = basis != run.basis_used and (
        reselect_calibrations or run.uses_apparatus_certificate
    )
    if has_new_basis and not _was_revised(ledger, run):
        ledger.add(RetractionRow(record_id=run.finished_result.id, reason=reason))
    recording.store_result(ledger, run, basis)
    dependent_ids = [
        other_id
        for other_id in former_dependent_ids
        if (basis_run := load_run(ledger, other_id).basis_run(ledger)) and basis_run.id == run_id
    ]
    return [load_run(ledger, run_id), *recalculate_runs(ledger, dependent_ids, reason)]


def recalculate_runs(ledger: Ledger, run_ids: Iterable[int], reason: str) -> list[Run]:
    """Recalculate the runs that were not abandoned, and return them.

    A run that cannot be recalculated keeps its result, and its findings report a blocking error.
    """
    active_ids = [run_id for run_id in run_ids if not load_run(ledger, run_id).abandonment]
    for run_id in active_ids:
        with suppress(Refused, OutsideMethod):
            recalculate_run(ledger, run_id, reason)
    return [load_run(ledger, run_id) for run_id in active_ids]


def _was_revised(records: Records, run: Run) -> bool:
    return any(revision.id > run.finished_result.id for revision in run.revisions(records))


def _is_outdated(records: Records, run: Run, basis: int | None) -> bool:
    if _was_revised(records, run):
        return True
    recalculated = run.calculate_result(records, basis).data_values
    compared = recalculated.keys() - {"software", "warnings"}
    return any(recalculated[key] != run.finished_result.data_values[key] for key in compared)


def _apply_certificates(ledger: Ledger, run: Run, reason: str, *, reselect: bool) -> None:
    applied = {}
    for step in run.done.values():
        certificate_id = certification.replacement_entry_id(
            ledger, step.certificate_id, step.performed_on
        )
        if reselect and (item := recording.instrument_equipment(ledger, step)):
            in_force = certification.certificate_in_force(ledger, item, step.performed_on)
            certificate_id = in_force.id if in_force else None
        correction = certification.calibration_correction(
            ledger, certificate_id, not_none(step.value), is_check=not run.withdrawable
        )
        applied[step] = certificate_id, correction
    for step, (certificate_id, correction) in applied.items():
        ledger.revise(step, StepRow.certificate_id, certificate_id, reason)
        if correction != step.correction:
            ledger.revise(step, StepRow.correction, correction, reason)


def _repeat_checks(records: Records, run: Run, step: StepRow, basis: int | None) -> Iterable[Check]:
    run.validate_manual_inputs(step)
    yield from run.check_basis(records, basis, step.performed_on)
    yield from recording.failed_checks(records, run, step, basis)


def _update_deviations(
    ledger: Ledger, run: Run, failed: dict[StepRow, list[Check]], reason: str
) -> None:
    """Retract the deviations that no longer apply, and record the checks that now fail."""
    current = {check.text: (step, check) for step, checks in failed.items() for check in checks}
    step_ids = {step.id for step in failed}
    stored = [
        row for row in run.deviations if row.step_id in step_ids and row.code not in WAIT_CODES
    ]
    for row in stored:
        if not any(_is_same_deviation(ledger, row, check) for _, check in current.values()):
            ledger.retract(row, reason)
    for step, check in current.values():
        if not any(_is_same_deviation(ledger, row, check) for row in stored):
            ledger.add(DeviationRow(step_id=step.id, code=check.code, text=check.text, reason=None))


def _is_same_deviation(records: Records, row: DeviationRow, check: Check) -> bool:
    """Return whether a stored deviation has the code, equipment and numbers of a failed check.

    The words are not compared, because an earlier release may have stored the deviation, and
    replacing the deviation would lose its reason. For the same reason, one text may state numbers
    that the other omits, and renamed equipment is ignored.
    """
    if row.code != check.code or _names_replaced_equipment(records, row):
        return False
    stored, current = (
        Counter(_NUMBER.findall(register.remove_renamed_names(records, text)))
        for text in (row.text, check.text)
    )
    return stored <= current or current <= stored


def _names_replaced_equipment(records: Records, row: DeviationRow) -> bool:
    """Return whether a deviation names equipment that a correction has removed from its step."""

    def equipment_names(view: Records) -> dict[int, str]:
        step = view.get(StepRow, row.step_id)
        apparatus = view.get(EquipmentRow, view.get(RunRow, step.run_id).equipment_id)
        items = (apparatus, recording.instrument_equipment(view, step))
        return {item.id: item.name for item in items if item}

    original, current = equipment_names(records.as_of(row.id)), equipment_names(records)
    return any(original[item_id] in row.text for item_id in original.keys() - current.keys())
