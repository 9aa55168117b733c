"""Checking what a step observed, and writing it down, for live runs and sheets alike."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from daq.equipment import certification
from daq.lab.findings import Severity, UnresolvedFindings
from daq.runs import checks
from daq.runs.checks import Check
from daq.runs.run import Run
from daq.runs.steps import GIVE_VERDICT, corrected
from db.ledger import Ledger
from db.records import LAST_ID, Records
from db.rows import not_none
from db.schema import DeviationRow, EquipmentRow, InstrumentRow, ReadingRow, StepRow


def record_step(
    ledger: Ledger,
    run: Run,
    seen: StepRow,
    readings: Sequence[ReadingRow],
    *,
    basis: int | None,
    met: Iterable[Check] = (),
    accept: Mapping[str, str] | None,
    look_first: bool = False,
) -> Run:
    """Append a step that passes its checks, and the result if it was the last.

    `met` are the checks that it has met already. With `accept` None, as for a sheet's finished
    work, every check is recorded and none needs a reason. With `look_first`, a result that has a
    preview waits for one more step, and the procedure's questions must be confirmed.
    """
    seen, item = seen.of(dict(vars(seen))), read_with(ledger, seen)
    certificate = certification.in_force(ledger, item) if item else None
    seen.certificate_id = certificate.id if certificate else None
    seen.correction = certification.correction(
        ledger, seen.certificate_id, not_none(seen.value), is_check=not run.withdrawable
    )

    found = [*met, *check(ledger, run, seen, basis)]
    if accept is not None:
        _refuse_a_stop(ledger, run, seen)
    if look_first:
        found += run.questions(ledger, seen, basis)
    reasons = dict.fromkeys(found) if accept is None else checks.reasons_for(run, found, accept)
    attempt = _append(ledger, seen, readings)
    deviations = [
        ledger.add(DeviationRow(step_id=attempt.id, code=each.code, text=each.text, reason=reason))
        for each, reason in reasons.items()
        if not each.confirmation
    ]
    run = run.with_step(attempt, deviations)
    if run.next is not GIVE_VERDICT or (look_first and run.preview(ledger)):
        return run
    return store_result(ledger, run, basis)


def _refuse_a_stop(records: Records, run: Run, seen: StepRow) -> None:
    would_be = run.with_step(seen.of(vars(seen) | {"id": LAST_ID}))
    if stops := [each for each in would_be.own_findings(records) if each.severity is Severity.STOP]:
        raise UnresolvedFindings(stops, "No reason passes this, so the step is still to be done.")


def read_with(records: Records, seen: StepRow) -> EquipmentRow | None:
    instrument = records.optional(InstrumentRow, seen.instrument_id)
    return records.get(EquipmentRow, instrument.equipment_id) if instrument else None


def check(records: Records, run: Run, seen: StepRow, basis: int | None) -> Iterator[Check]:
    yield from run.check_step(records, seen, basis)
    if item := read_with(records, seen):
        yield from checks.overdue_certificate(records, seen.certificate_id, seen.performed_on)
        if item.kind == "thermometer" and run.annex_thermometer:
            yield from checks.thermometer(item, corrected(seen), not_none(seen.correction))
        elif item.kind == "balance":
            yield from checks.tare(records, run, item, seen.id or LAST_ID)


def store_result(ledger: Ledger, run: Run, basis: int | None) -> Run:
    result = ledger.add(run.calculate_result(ledger, basis))
    for part in run.calculate_parts(ledger, result.id):
        ledger.add(part)
    return run.with_result(result)


def record_failure(
    ledger: Ledger, seen: StepRow, readings: Sequence[ReadingRow], failure: str
) -> None:
    seen.failure = failure
    for reading in readings:
        reading.counted = False
    _append(ledger, seen, readings)


def _append(ledger: Ledger, seen: StepRow, readings: Sequence[ReadingRow]) -> StepRow:
    attempt = ledger.add(seen)
    for reading in readings:
        reading.step_id = attempt.id
        ledger.add(reading)
    return attempt
