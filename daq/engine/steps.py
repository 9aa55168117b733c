"""Perform a run's next step.

The instrument is read outside any transaction, because a reading can take a minute. The step is
then stored under the write lock, provided that the run has not changed in the meantime.
"""

from collections.abc import Mapping
from datetime import UTC, date, datetime

from pydantic import Field

from daq.engine.acquisition import Acquisition, OnReading, acquire, manual_acquisition, parse_entry
from daq.engine.instrument_status import blocking_reason
from daq.engine.recording import record_failure, record_step, store_result
from daq.engine.run_changes import TURN_DESCRIPTION, require_turn
from daq.engine.search import find_run
from daq.engine.storing import StoreAsChange, store_bench_record
from daq.equipment import register
from daq.equipment.instruments import Connect, record_instrument, settings_of
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.findings import UnresolvedFindings
from daq.lab.folder import Lab
from daq.lab.requests import LenientCount, Line, Number, RequestModel
from daq.messages import Message, Operation, sentences, suggest
from daq.methods.errors import OutsideMethod
from daq.runs import checks, scanned_text
from daq.runs.checks import Check
from daq.runs.run import Run
from daq.runs.steps import CONFIRM_RESULT, Step, StepEntry
from daq.runs.waits import PanLog, check_wait
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import EquipmentRow, InstrumentRow, StepRow
from drivers.errors import InstrumentError
from drivers.instrument import open_instrument
from drivers.settings import InstrumentSettings


class StepRequest(RequestModel):
    """The entered values of a run's next step. The run's `needs` lists the required values."""

    turn: LenientCount | None = Field(None, title="Turn", description=TURN_DESCRIPTION)
    left: Number | None = Field(None, description="The reading of the left arm")
    right: Number | None = Field(None, description="The reading of the right arm")
    reading: Number | None = Field(None, description="The hydrometer reading, in g/mL")
    value: Number | None = Field(
        None, description="The reading of a manual instrument, in g, °C or g/mL"
    )
    temperature: Number | None = Field(
        None, description="The cell temperature of a manual density meter, in °C"
    )
    accept: Line | None = Field(
        None,
        description="The reason to continue although a check failed. Each failed check is "
        "recorded as a deviation",
    )

    @property
    def entry(self) -> StepEntry:
        """The readings that the operator entered manually."""
        return StepEntry(self.left, self.right, self.reading, self.value, self.temperature)

    @property
    def reasons(self) -> dict[str, str]:
        """The operator's reason to continue despite failed checks, keyed by check code.

        The one reason in `accept` applies to every overridable check.
        """
        return {} if self.accept is None else {checks.ANY_CHECK: self.accept}


def perform_step(
    lab: Lab,
    name: str,
    entry: StepEntry,
    *,
    accept: Mapping[str, str] | None = None,
    turn: int | None = None,
    interactive: bool = False,
    pan: PanLog | None = None,
    connect: Connect = open_instrument,
    on_reading: OnReading | None = None,
    store_as_change: StoreAsChange | None = None,
) -> Run:
    """Perform the next step, and return the run after the step is committed.

    `accept` maps the code of an overridable check, or `checks.ANY_CHECK`, to a reason. `turn` is
    the run's turn as the caller last saw it. If `interactive` is true, a person sees a
    calibration's points before its result is stored, and can be asked to confirm an entry. `pan` is
    the log of the run's balance, if that balance is read continuously.
    """
    reasons = {
        code: text.parse_line(reason, "The reason") for code, reason in (accept or {}).items()
    }
    requested_at = datetime.now(UTC)
    with lab.reading() as records:
        run = find_run(records, name)
    step = _require_next_step(run, turn)
    if step is CONFIRM_RESULT:
        return _store_previewed_result(lab, run, entry, store_as_change)

    def check_before_reading(records: Records, current: Run) -> tuple[int | None, list[Check]]:
        register.require_in_service(records, current.equipment)
        basis = current.basis(records, date.max)
        return basis, [
            *check_wait(
                current,
                step,
                requested_at,
                pan,
                interactive=interactive,
                has_reason=checks.ANY_CHECK in reasons,
            ),
            *current.check_basis(records, basis, text.today()),
        ]

    with lab.reading() as records:
        settings = settings_of(lab, run.instrument_name(step), step.action.instrument)
        if interactive:
            scanned_text.reject_sample_ids(records, reasons.values())
            checks.require_reasons(run, scanned_text.check_readings(records, entry), reasons)
        attempt = parse_entry(run, step, entry, manual=settings.kind is None)
        checks.require_reasons(run, check_before_reading(records, run)[1], reasons)

    if attempt.value is None:
        acquisition = acquire(settings, run, connect, on_reading)
        attempt.cell_c = acquisition.cell_c
    else:
        acquisition = manual_acquisition(step.action, attempt.value)
    attempt.value, attempt.performed_on = acquisition.value, text.today()
    attempt.watched_s, attempt.slope_per_min = acquisition.drift or (None, None)

    def add_step(ledger: Ledger) -> Run:
        current = run.load(ledger, run.id)
        _require_next_step(current, run.turn)
        basis, failed = check_before_reading(ledger, current)
        instrument = identify_instrument(ledger, current, step, settings, acquisition)
        attempt.instrument_id = instrument.id
        return record_step(
            ledger,
            current,
            attempt,
            acquisition.readings,
            basis=basis,
            already_failed=failed,
            accept=reasons,
            interactive=interactive,
        )

    try:
        if acquisition.error:
            raise acquisition.error
        return store_bench_record(lab, run, add_step, store_as_change)
    except Conflict:
        raise
    except (Refused, OutsideMethod, InstrumentError) as error:
        _store_failed_attempt(lab, run, step, settings, acquisition, attempt, error)
        if isinstance(error, OutsideMethod):
            advice = Message(
                "{run} remains open, so you can continue the run. Try this step again, or repeat "
                "an earlier step.",
                suggest(Operation.REPEAT_STEP, run.name),
                run=run.name,
            )
            raise Refused(sentences(str(error), advice)) from error
        raise


def _store_previewed_result(
    lab: Lab, run: Run, entry: StepEntry, store_as_change: StoreAsChange | None
) -> Run:
    parse_entry(run, CONFIRM_RESULT, entry, manual=False)  # rejects any entered value

    def add_result(ledger: Ledger) -> Run:
        current = run.load(ledger, run.id)
        _require_next_step(current, run.turn)
        return store_result(ledger, current, current.basis(ledger, date.max))

    return store_bench_record(lab, run, add_result, store_as_change)


def _require_next_step(run: Run, turn: int | None) -> Step:
    require_turn(run, turn)
    if run.next is None:
        raise Conflict(
            "{run} is {state}, and has no next step.",
            suggest(Operation.SHOW_RUN, run.name),
            run=run.name,
            state=run.state,
        )
    return run.next


def identify_instrument(
    ledger: Ledger, run: Run, step: Step, settings: InstrumentSettings, acquisition: Acquisition
) -> InstrumentRow:
    """Return the record of the instrument that was read. Raise if the run must not use it."""
    kind, name = step.action.instrument, run.instrument_name(step)
    instrument = record_instrument(ledger, name, kind, settings, not_none(acquisition.identity))
    for attempt in run.attempts:
        if attempt.failure is None and run.step_of(attempt).action.instrument == kind:
            earlier = ledger.get(InstrumentRow, not_none(attempt.instrument_id))
            if _instrument_identity_fields(earlier) != _instrument_identity_fields(instrument):
                raise InstrumentError(
                    Message(
                        "{run} began with another {kind} ({earlier}). A different {kind} is now "
                        "in use ({current}). Use the original {kind}, or abandon the run.",
                        run=run.name,
                        kind=kind,
                        earlier=_describe_instrument(earlier),
                        current=_describe_instrument(instrument),
                    )
                )
    item = ledger.get(EquipmentRow, instrument.equipment_id)
    if item.kind == run.apparatus and item != run.equipment:
        raise InstrumentError(
            Message(
                "{run} was started with the {expected}, but the instrument is now “{item}” "
                "({current}). Use the original instrument, or abandon the run and start a new run.",
                run=run.name,
                expected=register.kind_and_name(run.equipment),
                item=item.name,
                current=_describe_instrument(instrument),
            )
        )
    if reason := blocking_reason(ledger, item, type(run)):
        raise Refused(reason)
    return instrument


def _instrument_identity_fields(row: InstrumentRow) -> tuple[object, ...]:
    return row.equipment_id, row.protocol, row.serial_number, row.simulated


def _describe_instrument(instrument: InstrumentRow) -> str:
    model, serial = instrument.model or instrument.protocol, instrument.serial_number
    return f"{model} with serial number {serial}" if serial else f"{model} with no serial number"


def _store_failed_attempt(
    lab: Lab,
    run: Run,
    step: Step,
    settings: InstrumentSettings,
    acquisition: Acquisition,
    attempt: StepRow,
    error: Exception,
) -> None:
    with lab.writing() as ledger:
        instrument = None
        if (identity := acquisition.identity) is not None:
            name, kind = run.instrument_name(step), step.action.instrument
            try:
                instrument = record_instrument(ledger, name, kind, settings, identity)
            except (Refused, InstrumentError):
                # The instrument is not the linked equipment, so record it under its own identity.
                unlinked = settings.model_copy(update={"equipment": None})
                instrument = record_instrument(ledger, name, kind, unlinked, identity)
        failure = error.description if isinstance(error, checks.ReasonRequired) else str(error)
        if isinstance(error, UnresolvedFindings):
            failure = " ".join(finding.fact for finding in error.findings)
        attempt.instrument_id = instrument.id if instrument else None
        record_failure(ledger, attempt, acquisition.readings, failure)
