"""Working results out again, after what they rest on was corrected. The old results stay."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from daq.engine import recording
from daq.engine.search import load_run
from daq.equipment import certification, register
from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.runs.checks import WAITS, Check
from daq.runs.run import Run
from daq.runs.steps import GIVE_VERDICT
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import DeviationRow, RetractionRow, StepRow


def rework(ledger: Ledger, run_id: int, reason: str, *, afresh: bool = False) -> list[Run]:
    """Check a run's steps again and work it out, and then all that rests on it. Gives those runs.

    `afresh` takes the certificates and the calibration that were in force on its day, as far as
    the lab now knows. Otherwise it keeps its own, unless they were corrected.
    """
    _apply_certificates(ledger, load_run(ledger, run_id), reason, afresh=afresh)
    run = load_run(ledger, run_id)
    if not run.result:
        basis = run.basis(ledger, date.max)
    else:
        basis = run.basis(ledger, run.day) if afresh else run.basis_now(ledger)
    met = {step: list(_check_again(ledger, run, step, basis)) for step in run.done.values()}
    if run.result or run.next is GIVE_VERDICT:
        run.calculate_result(ledger, basis)  # whatever would be refused, before anything is stored
    _restate_deviations(ledger, run, met, reason)
    if not run.result or not _is_outdated(ledger, run, basis):
        return [load_run(ledger, run_id)]
    relying = {each.run_id for each in run.relied_on_by(ledger)}
    if basis != run.basis_used and (afresh or run.certified) and not _was_revised(ledger, run):
        ledger.add(RetractionRow(record_id=run.found.id, reason=reason))
    recording.store_result(ledger, run, basis)
    resting = (load_run(ledger, each) for each in sorted(relying))
    still = [
        each.id for each in resting if (behind := each.rests_on(ledger)) and behind.id == run_id
    ]
    return [load_run(ledger, run_id), *rework_all(ledger, still, reason)]


def rework_all(ledger: Ledger, run_ids: Iterable[int], reason: str) -> list[Run]:
    """One that cannot be worked out again is left as it is, and its findings then stop it."""
    ids = [each for each in run_ids if not load_run(ledger, each).abandonment]
    for run_id in ids:
        with suppress(Refused, OutsideMethod):
            rework(ledger, run_id, reason)
    return [load_run(ledger, run_id) for run_id in ids]


def _was_revised(records: Records, run: Run) -> bool:
    return any(each.id > run.found.id for each in run.revisions(records))


def _is_outdated(records: Records, run: Run, basis: int | None) -> bool:
    if _was_revised(records, run):
        return True
    again = run.calculate_result(records, basis).stated
    return any(
        again[key] != run.found.stated[key] for key in again.keys() - {"software", "warnings"}
    )


def _apply_certificates(ledger: Ledger, run: Run, reason: str, *, afresh: bool) -> None:
    applied = {}
    for step in run.done.values():
        certificate_id = certification.successor(ledger, step.certificate_id, step.performed_on)
        if afresh and (item := recording.read_with(ledger, step)):
            in_force = certification.in_force(ledger, item, step.performed_on)
            certificate_id = in_force.id if in_force else None
        correction = certification.correction(
            ledger, certificate_id, not_none(step.value), is_check=not run.withdrawable
        )
        applied[step] = certificate_id, correction
    for step, (certificate_id, correction) in applied.items():
        ledger.revise(step, StepRow.certificate_id, certificate_id, reason)
        if correction != step.correction:
            ledger.revise(step, StepRow.correction, correction, reason)


def _check_again(records: Records, run: Run, step: StepRow, basis: int | None) -> Iterable[Check]:
    run.check_sightings(step)
    yield from run.check_basis(records, basis, step.performed_on)
    yield from recording.check(records, run, step, basis)


def _restate_deviations(
    ledger: Ledger, run: Run, met: dict[StepRow, list[Check]], reason: str
) -> None:
    """A deviation that the correction undoes is struck out, and one that it brings is added."""

    def key(text: str) -> str:  # a rename must not replace a deviation and lose its reason
        return register.without_renamed(ledger, text)

    now = {key(check.text): (step, check) for step, checks in met.items() for check in checks}
    counted = {step.id for step in met}
    before = [row for row in run.deviations if row.step_id in counted and row.code not in WAITS]
    for row in before:
        if key(row.text) not in now:
            ledger.retract(row, reason)
    for text, (step, check) in now.items():
        if all(key(row.text) != text for row in before):
            ledger.add(DeviationRow(step_id=step.id, code=check.code, text=check.text, reason=None))
