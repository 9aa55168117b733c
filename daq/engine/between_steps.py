"""Starting a wait, and reading the empty pan. Neither is a step, and a run may do without."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

from daq.engine.amend import require_turn, why_not_repeated
from daq.engine.observing import OnReading, check_typed, take_from, take_typed
from daq.engine.search import find_run, last_read_with
from daq.engine.steps import fit_instrument
from daq.equipment.instruments import Connect, commands_since, settings_of
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.runs.run import Run
from daq.runs.waits import LOADED_G
from db.records import Records
from db.rows import not_none
from db.schema import EquipmentRow, InstrumentRow, RepeatRow, StepRow, WaitRow, ZeroCheckRow
from drivers.instrument import open_instrument
from drivers.reading import Source

_ZERO_CHECK_OFFERED = timedelta(hours=1)  # after the weighing that finished a run


def start_wait(lab: Lab, name: str, *, turn: int | None = None) -> Run:
    """The vessel hangs in the balance case, or stands in the bath, from now on."""
    with lab.writing() as ledger:
        run = find_run(ledger, name)
        require_turn(run, turn)
        if not (run.next and (run.next.action.waits or run.next.action.soaks)):
            raise Refused("{run} has nothing to wait for. See `pycnolab show {run}`.", run=run.name)
        ledger.add(WaitRow(run_id=run.id))
        return run.load(ledger, run.id)


def last_weighing(records: Records, run: Run) -> StepRow:
    """The one whose zero can still be checked. A typed check may be put right by another."""
    if not run.weighings or run.imported or run.abandonment:
        raise Refused(
            "{run} has no weighing to check. The empty pan is read after one.", run=run.name
        )
    weighing = run.weighings[-1]
    later = (each for each in run.zero_checks if each.id > weighing.id and each.moved)
    if any(each.step_id != weighing.id or each.source != Source.MANUAL for each in later):
        raise Conflict(
            "The zero has moved since the last weighing of {run}. Weigh again.", run=run.name
        )
    instrument = records.get(InstrumentRow, not_none(weighing.instrument_id))
    balance = records.get(EquipmentRow, instrument.equipment_id)
    since = [f"a {each.command}" for each in commands_since(records, balance, weighing.id)]
    since += ["another weighing"] * (last_read_with(records, instrument) > weighing.id)
    if since:
        raise Refused(
            f"There has been {since[0]} on the balance since the last weighing of {run.name}, so "
            "its pan now says nothing of that one. If in doubt, weigh again."
        )
    return weighing


def can_check_zero(records: Records, run: Run) -> bool:
    """Return whether the empty pan can still show the zero at the run's last weighing."""
    try:
        last_weighing(records, run)
    except Refused:
        return False
    return True


def awaits_zero(records: Records, run: Run) -> bool:
    """Return whether the last step was a weighing, and the empty pan is still to be read."""
    if not run.weighings or run.weighings[-1] != run.last_step:
        return False
    is_recent = datetime.now(UTC) - run.last_step.recorded_at < _ZERO_CHECK_OFFERED
    is_unchecked = not run.zero_after(run.last_step)
    return bool(run.next or is_recent) and is_unchecked and can_check_zero(records, run)


def check_zero(
    lab: Lab,
    name: str,
    value: str | None = None,
    *,
    turn: int | None = None,
    connect: Connect = open_instrument,
    on_reading: OnReading | None = None,
) -> Run:
    """If the zero has moved, the run's last weighing is set aside, where it can be done again."""
    with lab.reading() as records:
        run = find_run(records, name)
        require_turn(run, turn)
        weighing = last_weighing(records, run)
    step = run.step_of(weighing)
    settings = settings_of(lab, run.instrument_name(step), "balance")
    if (value is None) == (settings.kind is None):
        raise Refused(
            "Give what the empty pan reads, with --value."
            if value is None
            else "The balance is read over its port, so this takes no --value."
        )
    if value is None:
        taken = take_from(settings, run, connect, on_reading)
    else:
        check_typed(step.action, typed_g := text.number(value, "The empty pan (--value)"))
        taken = take_typed(step.action, typed_g)
    if taken.error:
        raise taken.error
    reading = next(each for each in taken.readings if each.counted and each.value == taken.value)
    reading_g = not_none(reading.value)
    if reading_g > LOADED_G:
        raise Refused(
            "The pan is not empty: it reads {reading_g} g. Take the load off, and try again.",
            reading_g=reading_g,
        )

    with lab.writing() as ledger:
        now = run.load(ledger, run.id)
        require_turn(now, run.turn)
        last_weighing(ledger, now)
        fit_instrument(ledger, now, step, settings, taken)
        check = ZeroCheckRow(
            run_id=run.id,
            step_id=weighing.id,
            source=reading.source,
            sent=reading.sent,
            received=reading.received,
            reading_g=reading_g,
            moved=has_moved(run, reading_g),
        )
        if ledger.add(check).moved and not why_not_repeated(ledger, now):
            reason = f"the empty pan then read {reading_g * 1000:+.1f} mg"
            ledger.add(RepeatRow(run_id=run.id, step_id=weighing.id, reason=reason))
        return run.load(ledger, run.id)


def has_moved(run: Run, reading_g: Decimal) -> bool:
    return abs(reading_g) * 1000 > Decimal(str(run.settings.zero_tolerance_mg))


def zero_in_words(run: Run) -> str:
    """Of its latest check."""
    check = run.zero_checks[-1]
    read = f"the empty pan reads {check.reading_g * 1000:+z.1f} mg"
    if not check.moved:
        return f"The zero has held: {read}."
    again = "weigh again" if run.next else "do the run again"
    return f"The zero has moved: {read}. Zero the balance, and {again}."
