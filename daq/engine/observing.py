"""Taking a step's readings: from an instrument, or from what the operator typed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

from daq.equipment.instruments import Connect
from daq.lab import text
from daq.lab.errors import Refused
from daq.methods.rounding import last_digit
from daq.runs.run import Run
from daq.runs.steps import Action, Entry, Step
from db.schema import ReadingRow, StepRow
from drivers import meter
from drivers.balance import weigh
from drivers.course import Course
from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.reading import Identity, Kind, Reading, Source
from drivers.settings import InstrumentSettings
from drivers.thermometer import watch_bath

OnReading = Callable[[Reading], None]

_NO_STEP_YET = 0


def read_entry(run: Run, step: Step, entry: Entry, *, manual: bool) -> StepRow:
    """The step as far as it was typed: what was read by eye, and a manual instrument's value."""
    action, wanted = step.action, step.action.needs(manual=manual)
    given = {name: typed for name, typed in vars(entry).items() if typed is not None}
    if given.keys() != wanted.keys():
        takes = " and ".join(f"--{name}" for name in wanted) or "no typed values"
        wired = "value" in given and not manual
        why = f" The {action.instrument} is read over its port." if wired else ""
        raise Refused(f"The next step of {run.name} is {action.name}, which takes {takes}.{why}")
    numbers = {
        name: text.number(typed, f"{wanted[name]} (--{name})") for name, typed in given.items()
    }
    seen = StepRow(
        run_id=run.id,
        name=action.name,
        filling=step.filling,
        performed_on=text.today(),
        value=numbers.get("value"),
    )
    for sighting in (*action.sightings, *action.alongside * manual):
        setattr(seen, sighting.column.name, numbers[sighting.field])
    run.check_sightings(seen)
    if seen.value is not None:
        check_typed(action, seen.value)
    return seen


def check_typed(action: Action, value: Decimal) -> None:
    if action.unit != "C" and last_digit(value) > action.coarsest:
        least = f"{float(action.coarsest) * 1000:g} mg" if action.unit == "g" else action.coarsest
        raise Refused(
            "{value} {unit} is coarser than {least}. Type all that the {instrument} "
            "shows, in {unit}, trailing zeros too.",
            value=value,
            unit=action.unit,
            least=least,
            instrument=action.instrument,
        )


@dataclass(frozen=True)
class Taken:
    """The outcome of turning to an instrument: a value, or the error that came instead."""

    identity: Identity | None
    readings: Sequence[ReadingRow]
    value: Decimal | None = None
    error: InstrumentError | None = None
    course: Course | None = None
    cell_c: Decimal | None = None


def written(action: Action, value: Decimal, source: Source) -> ReadingRow:
    """A value that a person wrote, at the bench or in a sheet."""
    return ReadingRow(
        step_id=_NO_STEP_YET,
        source=source,
        taken_at=datetime.now(UTC) if source is Source.MANUAL else None,
        sent=b"",
        received=format(value, "f").encode(),
        value=value,
        unit=action.unit,
        stable=None,
        counted=True,
    )


def take_typed(action: Action, value: Decimal) -> Taken:
    return Taken(Identity(), [written(action, value, Source.MANUAL)], value)


def take_from(
    settings: InstrumentSettings, run: Run, connect: Connect, on_reading: OnReading | None
) -> Taken:
    identity = None
    try:
        with connect(settings) as instrument:
            identity = instrument.identity
            if settings.kind is Kind.METER:
                return _measured(instrument)
            if settings.kind is Kind.BALANCE:
                weighing = weigh(instrument, run.settings.stability_span_s, on_reading=on_reading)
                value, readings, counted = weighing.mass_g, weighing.readings, weighing.counted
                course = weighing.course if run.settings.stability_span_s else None
            else:
                bath = watch_bath(instrument, run.settings.bath_window_s, on_reading=on_reading)
                value, readings, counted = bath.temperature_c, bath.readings, bath.readings
                course = bath.course if run.settings.bath_window_s else None
            identity = instrument.identity
    except InstrumentError as error:
        rows = [_row(reading, counted=False) for reading in error.readings]
        if error.sent or error.received:
            rows.append(_no_reading(error, simulated=bool(identity and identity.simulated)))
        return Taken(identity, rows, error=error)
    rows = [_row(reading, counted=any(reading is each for each in counted)) for reading in readings]
    return Taken(identity, rows, value, course=course)


def _measured(instrument: Instrument) -> Taken:
    """What the meter still held of earlier work is kept, but as no reading."""
    found, simulated = meter.measure(instrument), instrument.identity.simulated
    old = (
        _no_reading(InstrumentError("", sent=b"getdata\r", received=frame), simulated=simulated)
        for frame in found.discarded
    )
    rows = [*old, _row(found.reading, counted=True)]
    return Taken(instrument.identity, rows, found.reading.value, cell_c=found.temperature_c)


def _row(reading: Reading, *, counted: bool) -> ReadingRow:
    return ReadingRow(
        step_id=_NO_STEP_YET,
        source=reading.source,
        taken_at=reading.taken_at,
        sent=reading.sent,
        received=reading.received,
        value=reading.value,
        unit=reading.unit,
        stable=reading.stable,
        counted=counted,
    )


def _no_reading(error: InstrumentError, *, simulated: bool) -> ReadingRow:
    return ReadingRow(
        step_id=_NO_STEP_YET,
        source=Source.SIMULATED if simulated else Source.SERIAL,
        taken_at=datetime.now(UTC),
        sent=error.sent,
        received=error.received,
        value=None,
        unit=None,
        stable=None,
        counted=False,
    )
