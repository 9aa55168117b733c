"""Doing a run's next step.

The instrument is read outside any transaction, since that can take a minute. The step is then
stored under the write lock, and only if the run still stands where it stood.
"""

from collections.abc import Mapping
from datetime import UTC, date, datetime

from daq.engine.amend import require_turn
from daq.engine.instrument_status import blocking_reason
from daq.engine.observing import OnReading, Taken, read_entry, take_from, take_typed
from daq.engine.recording import record_failure, record_step, store_result
from daq.engine.search import find_run
from daq.equipment import register
from daq.equipment.instruments import Connect, record_instrument, settings_of
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.findings import UnresolvedFindings
from daq.lab.folder import Lab
from daq.methods.errors import OutsideMethod
from daq.runs import checks, scanned_text
from daq.runs.checks import Check
from daq.runs.run import Run
from daq.runs.steps import GIVE_VERDICT, Entry, Step
from daq.runs.waits import PanLog, check_wait
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import EquipmentRow, InstrumentRow, StepRow
from drivers.errors import InstrumentError
from drivers.instrument import open_instrument
from drivers.settings import InstrumentSettings


def do_step(
    lab: Lab,
    name: str,
    entry: Entry,
    *,
    accept: Mapping[str, str] | None = None,
    turn: int | None = None,
    look_first: bool = False,
    pan: PanLog | None = None,
    connect: Connect = open_instrument,
    on_reading: OnReading | None = None,
) -> Run:
    """Do the next step, and return the run once the step is on disk.

    `accept` gives a reason for each soft check by its code, or for all under checks.ANY.
    `turn` is the run's turn as the caller last saw it. `look_first` is for a person, who sees a
    calibration's points before its verdict is stored, and who can be asked to confirm an entry.
    `pan` is the log of the run's balance, if that balance is read continuously.
    """
    reasons = {code: text.line(reason, "The reason") for code, reason in (accept or {}).items()}
    asked_at = datetime.now(UTC)
    with lab.reading() as records:
        run = find_run(records, name)
    step = _next_step(run, turn)
    if step is GIVE_VERDICT:
        return _give_verdict(lab, run, entry)

    def check_before_reading(records: Records, current: Run) -> tuple[int | None, list[Check]]:
        register.require_in_service(records, current.equipment)
        basis = current.basis(records, date.max)
        return basis, [
            *check_wait(current, step, asked_at, pan, interactive=look_first),
            *current.check_basis(records, basis, text.today()),
        ]

    with lab.reading() as records:
        settings = settings_of(lab, run.instrument_name(step), step.action.instrument)
        if look_first:
            scanned_text.reject_sample_ids(records, reasons.values())
            checks.reasons_for(run, scanned_text.check_readings(records, entry), reasons)
        seen = read_entry(run, step, entry, manual=settings.kind is None)
        checks.reasons_for(run, check_before_reading(records, run)[1], reasons)

    if seen.value is None:
        taken = take_from(settings, run, connect, on_reading)
        seen.cell_c = taken.cell_c
    else:
        taken = take_typed(step.action, seen.value)
    seen.value, seen.performed_on = taken.value, text.today()
    seen.watched_s, seen.slope_per_min = taken.course or (None, None)
    try:
        if taken.error:
            raise taken.error
        with lab.writing() as ledger:
            current = run.load(ledger, run.id)
            _next_step(current, run.turn)
            basis, met = check_before_reading(ledger, current)
            seen.instrument_id = fit_instrument(ledger, current, step, settings, taken).id
            return record_step(
                ledger,
                current,
                seen,
                taken.readings,
                basis=basis,
                met=met,
                accept=reasons,
                look_first=look_first,
            )
    except Conflict:
        raise
    except (Refused, OutsideMethod, InstrumentError) as error:
        _keep_failure(lab, run, step, settings, taken, seen, error)
        if isinstance(error, OutsideMethod):
            raise Refused(
                "{error} {run} stays open: try again, or `repeat` an earlier step.",
                error=error,
                run=run.name,
            ) from error
        raise


def _give_verdict(lab: Lab, run: Run, entry: Entry) -> Run:
    read_entry(run, GIVE_VERDICT, entry, manual=False)  # it takes no values
    with lab.writing() as ledger:
        current = run.load(ledger, run.id)
        _next_step(current, run.turn)
        return store_result(ledger, current, current.basis(ledger, date.max))


def _next_step(run: Run, turn: int | None) -> Step:
    require_turn(run, turn)
    if run.next is None:
        raise Conflict(
            "{run} is {state}, and has no next step. See `pycnolab show {run}`.",
            run=run.name,
            state=run.state,
        )
    return run.next


def fit_instrument(
    ledger: Ledger, run: Run, step: Step, settings: InstrumentSettings, taken: Taken
) -> InstrumentRow:
    """The record of the instrument that answered, provided that this run may use it."""
    kind, name = step.action.instrument, run.instrument_name(step)
    instrument = record_instrument(ledger, name, kind, settings, not_none(taken.identity))
    for attempt in run.attempts:
        if attempt.failure is None and run.step_of(attempt).action.instrument == kind:
            first = ledger.get(InstrumentRow, not_none(attempt.instrument_id))
            if _who(first) != _who(instrument):
                raise InstrumentError(
                    f"{run.name} began with another {kind}: {_describe(first)}, and this is "
                    f"{_describe(instrument)}. Bring that one back, or abandon the run."
                )
    item = ledger.get(EquipmentRow, instrument.equipment_id)
    if item.kind == run.apparatus and item != run.equipment:
        raise InstrumentError(
            f"{run.name} is with the {register.in_words(run.equipment)}, and this is {item.name}: "
            f"{_describe(instrument)}. Bring that one back, or abandon the run and start another."
        )
    if why := blocking_reason(ledger, item, type(run)):
        raise Refused(why)
    return instrument


def _who(found: InstrumentRow) -> tuple[object, ...]:
    return found.equipment_id, found.protocol, found.serial_number, found.simulated


def _describe(instrument: InstrumentRow) -> str:
    serial = instrument.serial_number
    return f"{instrument.model or instrument.protocol} with " + (
        f"serial number {serial}" if serial else "no serial number"
    )


def _keep_failure(
    lab: Lab,
    run: Run,
    step: Step,
    settings: InstrumentSettings,
    taken: Taken,
    seen: StepRow,
    error: Exception,
) -> None:
    with lab.writing() as ledger:
        instrument = None
        if taken.identity is not None:
            # Whatever `equipment` says, this may be the wrong instrument, and is kept as itself.
            name, kind = run.instrument_name(step), step.action.instrument
            try:
                instrument = record_instrument(ledger, name, kind, settings, taken.identity)
            except (Refused, InstrumentError):
                as_found = settings.model_copy(update={"equipment": None})
                instrument = record_instrument(ledger, name, kind, as_found, taken.identity)
        failure = error.texts if isinstance(error, checks.SoftCheck) else str(error)
        if isinstance(error, UnresolvedFindings):
            failure = " ".join(each.fact for each in error.findings)
        seen.instrument_id = instrument.id if instrument else None
        record_failure(ledger, seen, taken.readings, failure)
