"""Doing a run's next step.

The instrument is read outside any transaction, since that can take a minute. The step is then
stored under the write lock, and only if the run still stands where it stood.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime

from daq.bench.amend import require_turn
from daq.bench.observing import Entry, OnReading, Taken, read_entry, take_from, take_typed
from daq.bench.recording import Observation, record_failure, record_step
from daq.equipment import register as equipment
from daq.equipment.instruments import Connect, record_instrument, settings_of
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.methods.errors import OutsideMethod
from daq.runs import checks, standing
from daq.runs.checks import Finding
from daq.runs.history import Run, RunKind, Step, find_run, load_run
from db import schema
from db.ledger import Ledger
from db.records import Record, Records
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
    connect: Connect = open_instrument,
    on_reading: OnReading | None = None,
) -> Run:
    """Do the next step, and return the run once the step is on disk.

    `accept` gives a reason for each soft check by its code, or for all under checks.ANY.
    `turn` is the run's turn as the caller last saw it.
    """
    reasons = {code: text.line(reason, "The reason") for code, reason in (accept or {}).items()}
    asked_at = datetime.now(UTC)
    with lab.reading() as records:
        run = find_run(records, name)
        step = _next_step(run, turn)
        settings = settings_of(lab, run.instrument_name(step), step.action.instrument)
        by_eye, typed = read_entry(run, step, entry, manual=settings.kind is None)
        checks.reasons_for(run, _ready(records, run, step, asked_at)[1], reasons)

    taken = (
        take_from(settings, run, connect, on_reading) if typed is None else take_typed(step, typed)
    )
    seen = Observation(text.today(), taken.value, taken.readings, by_eye=by_eye)
    try:
        if taken.error:
            raise taken.error
        with lab.writing() as ledger:
            current = load_run(ledger, run.id)
            _next_step(current, run.turn)
            line, findings = _ready(ledger, current, step, asked_at)
            seen = replace(seen, instrument=_fit_instrument(ledger, current, step, settings, taken))
            return record_step(
                ledger, current, step, seen, line=line, findings=findings, accept=reasons
            )
    except Conflict:
        raise
    except (Refused, OutsideMethod, InstrumentError) as error:
        _keep_failure(lab, run, step, settings, taken, seen, error)
        if isinstance(error, OutsideMethod):
            raise Refused(
                f"{error} {run.name} stays open: try again, or `repeat` an earlier step."
            ) from error
        raise


def _next_step(run: Run, turn: int | None) -> Step:
    require_turn(run, turn)
    if run.next is None:
        raise Conflict(
            f"{run.name} is {run.state}, and has no next step. See `pycnolab show {run.name}`."
        )
    return run.next


def _ready(
    records: Records, run: Run, step: Step, asked_at: datetime
) -> tuple[Record | None, list[Finding]]:
    """The checks that need no reading, and the calibration that a determination would use."""
    standing.require_in_service(records, run.equipment)
    today = text.today()
    findings = list(checks.wait(run, step, asked_at))
    if run.kind is not RunKind.PYCNOMETER:
        certificate = equipment.certificate_of(records, run.equipment)
        return None, [*findings, *checks.overdue_certificate(run.equipment, certificate, today)]
    line = standing.usable_calibration(records, run.equipment)
    return line, [*findings, *checks.overdue_calibration(run, line, today)]


def _fit_instrument(
    ledger: Ledger, run: Run, step: Step, settings: InstrumentSettings, taken: Taken
) -> Record:
    """The record of the instrument that answered, provided that this run may use it."""
    assert taken.identity is not None
    kind = step.action.instrument
    instrument = record_instrument(
        ledger, run.instrument_name(step), kind, settings, taken.identity
    )
    for attempt in run.attempts:
        if attempt.failure is None and Step.of(attempt).action.instrument == kind:
            first = ledger.get(schema.instruments, attempt.instrument_id)
            if _who(first) != _who(instrument):
                raise InstrumentError(
                    f"{run.name} began with another {kind}: {_describe(first)}, and this is "
                    f"{_describe(instrument)}. Bring that one back, or abandon the run."
                )
    item = ledger.get(schema.equipment, instrument.equipment_id)
    standing.require_in_service(ledger, item)
    if run.kind is not RunKind.BALANCE_CHECK:
        standing.require_passed_check(ledger, item)
    return instrument


def _who(instrument: Record) -> tuple[object, ...]:
    return (
        instrument.equipment_id,
        instrument.protocol,
        instrument.serial_number,
        instrument.simulated,
    )


def _describe(instrument: Record) -> str:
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
    seen: Observation,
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
        record_failure(ledger, run, step, replace(seen, instrument=instrument), failure)
