"""Start a wait, and check the balance's zero. Both are optional, and neither is a step."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

from pydantic import Field

from daq.engine.acquisition import OnReading, acquire, manual_acquisition, require_resolution
from daq.engine.run_changes import TURN_DESCRIPTION, repeat_obstacle, require_turn
from daq.engine.search import find_run, last_step_id_with
from daq.engine.steps import identify_instrument
from daq.engine.storing import StoreAsChange, store_bench_record
from daq.equipment.instruments import Connect, commands_since, settings_of
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.lab.requests import Count, Number, RequestModel
from daq.messages import Message, Operation, set_options, suggest
from daq.runs.run import Run
from daq.runs.waits import LOADED_G
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import EquipmentRow, InstrumentRow, RepeatRow, StepRow, WaitRow, ZeroCheckRow
from drivers.instrument import open_instrument
from drivers.reading import Source

_ZERO_CHECK_OFFERED_FOR = timedelta(hours=1)  # after the weighing that finished a run


class StartWaitRequest(RequestModel):
    """A request to start the wait before a run's next step."""

    turn: Count | None = Field(None, title="Turn", description=TURN_DESCRIPTION)


class ZeroCheckRequest(RequestModel):
    """A request to check the balance's zero after a run's last weighing."""

    turn: Count | None = Field(None, title="Turn", description=TURN_DESCRIPTION)
    value: Number | None = Field(
        None, title="Zero reading (g)", description="The zero reading of a manual balance, in g"
    )


def start_wait(lab: Lab, name: str, request: StartWaitRequest | None = None) -> Run:
    """Record that the pycnometer is now in the balance case or in the bath."""
    with lab.writing() as ledger:
        run = find_run(ledger, name)
        require_turn(run, request.turn if request else None)
        if not (
            run.next and (run.next.action.waits_in_balance_case or run.next.action.waits_in_bath)
        ):
            raise Refused(
                "The next step of {run} has no waiting time, so there is no wait to start. Show "
                "the run to see what to do next.",
                suggest(Operation.SHOW_RUN, run.name),
                run=run.name,
            )
        ledger.add(WaitRow(run_id=run.id))
        return run.load(ledger, run.id)


def _weighing_to_check(records: Records, run: Run) -> StepRow:
    """Return the last weighing, or raise Refused if its zero can no longer be checked.

    A manually entered zero reading can be corrected by entering another.
    """
    if not run.weighings or run.imported or run.abandonment:
        raise Refused(
            "{run} has no weighing to check. The balance's zero can be checked only after a "
            "weighing.",
            run=run.name,
        )
    weighing = run.weighings[-1]
    failed = (check for check in run.zero_checks if check.id > weighing.id and check.moved)
    if any(check.step_id != weighing.id or check.source != Source.MANUAL for check in failed):
        raise Conflict(
            "The balance's zero has drifted since the last weighing of {run}. Repeat the weighing.",
            run=run.name,
        )
    instrument = records.get(InstrumentRow, not_none(weighing.instrument_id))
    balance = records.get(EquipmentRow, instrument.equipment_id)
    if commands := commands_since(records, balance, weighing.id):
        raise Refused(
            "The balance received a {command} command after the last weighing of {run}, so it is "
            "too late to check the zero for that weighing. If the mass may be wrong, repeat the "
            "weighing.",
            command=commands[0].command,
            run=run.name,
        )
    if last_step_id_with(records, instrument) > weighing.id:
        raise Refused(
            "The balance was used for another weighing after the last weighing of {run}, so "
            "the zero for {run} cannot be checked. If the mass may be wrong, repeat the "
            "weighing.",
            run=run.name,
        )
    return weighing


def can_check_zero(records: Records, run: Run) -> bool:
    """Return whether a zero reading would still apply to the run's last weighing."""
    try:
        _weighing_to_check(records, run)
    except Refused:
        return False
    return True


def awaits_zero(records: Records, run: Run) -> bool:
    """Return whether the last step was a weighing whose zero has not been checked yet."""
    if not run.weighings or run.weighings[-1] != run.last_step:
        return False
    is_recent = datetime.now(UTC) - run.last_step.recorded_at < _ZERO_CHECK_OFFERED_FOR
    is_unchecked = not run.zero_check_after(run.last_step)
    return bool(run.next or is_recent) and is_unchecked and can_check_zero(records, run)


def check_zero(
    lab: Lab,
    name: str,
    request: ZeroCheckRequest | None = None,
    *,
    connect: Connect = open_instrument,
    on_reading: OnReading | None = None,
    store_as_change: StoreAsChange | None = None,
) -> Run:
    """Record a zero reading. If the zero has moved, repeat the last weighing where possible."""
    request = request or ZeroCheckRequest.parse()
    with lab.reading() as records:
        run = find_run(records, name)
        require_turn(run, request.turn)
        weighing = _weighing_to_check(records, run)
    step = run.step_of(weighing)
    settings = settings_of(lab, run.instrument_name(step), "balance")
    if request.value is None:
        if settings.kind is None:
            raise Refused(
                "The balance is not connected. Enter the zero reading from its display, with the "
                "pan empty.",
                set_options(value=None),
            )
        acquisition = acquire(settings, run, connect, on_reading)
    else:
        if settings.kind is not None:
            raise Refused("The balance is connected. Check the zero without entering a value.")
        entered_g = text.parse_number(request.value, "The zero reading")
        require_resolution(step.action, entered_g)
        acquisition = manual_acquisition(step.action, entered_g)
    if acquisition.error:
        raise acquisition.error
    reading = next(
        row for row in acquisition.readings if row.counted and row.value == acquisition.value
    )
    reading_g = not_none(reading.value)
    if reading_g > LOADED_G:
        raise Refused(
            "The pan is not empty: the balance reads {reading_g} g. Remove the load and try again.",
            reading_g=reading_g,
        )

    has_moved = zero_has_moved(run, reading_g)

    def add_check(ledger: Ledger) -> Run:
        current = run.load(ledger, run.id)
        require_turn(current, run.turn)
        _weighing_to_check(ledger, current)
        identify_instrument(ledger, current, step, settings, acquisition)
        check = ZeroCheckRow(
            run_id=run.id,
            step_id=weighing.id,
            source=reading.source,
            sent=reading.sent,
            received=reading.received,
            reading_g=reading_g,
            moved=has_moved,
        )
        if ledger.add(check).moved and not repeat_obstacle(ledger, current):
            reason = f"the zero reading after the weighing was {reading_g * 1000:+.1f} mg"
            ledger.add(RepeatRow(run_id=run.id, step_id=weighing.id, reason=reason))
        return run.load(ledger, run.id)

    has_drift = has_moved or any(check.moved for check in run.zero_checks)
    alters_result = bool(run.result) and has_drift
    return store_bench_record(lab, run, add_check, store_as_change, alters_result=alters_result)


def zero_has_moved(run: Run, reading_g: Decimal) -> bool:
    """Return whether a zero reading is outside the run's tolerance."""
    return abs(reading_g) * 1000 > Decimal(str(run.settings.zero_tolerance_mg))


def describe_zero_check(run: Run) -> Message:
    """Describe the outcome of the run's latest zero check."""
    check = run.zero_checks[-1]
    if not check.moved:
        template = "The zero check passed: the zero reading is {mg:+z.1f} mg."
    elif run.next:
        template = (
            "The zero has drifted: the empty balance reads {mg:+z.1f} mg. Zero the balance, and "
            "weigh again."
        )
    else:
        template = (
            "The zero has drifted: the empty balance reads {mg:+z.1f} mg. Zero the balance, and "
            "start a new run."
        )
    return Message(template, mg=check.reading_g * 1000)
