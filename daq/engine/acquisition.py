"""Acquire a step's readings from a connected instrument, or from manually entered values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

from daq.equipment.instruments import Connect
from daq.lab import text
from daq.lab.errors import Refused
from daq.messages import Message, sentences, set_options
from daq.methods.rounding import last_digit
from daq.runs.run import Run
from daq.runs.steps import Step, StepAction, StepEntry
from db.schema import ReadingRow, StepRow
from drivers import meter
from drivers.balance import weigh
from drivers.drift import Drift
from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.reading import Identity, Kind, Reading, Source
from drivers.settings import InstrumentSettings
from drivers.thermometer import measure_bath_temperature

OnReading = Callable[[Reading], None]

_UNASSIGNED_STEP_ID = 0


def parse_entry(run: Run, step: Step, entry: StepEntry, *, manual: bool) -> StepRow:
    """Validate the manually entered values, and return them as a step that is not yet stored."""
    action, labels = step.action, step.action.required_fields(manual=manual)
    entered = {name: value for name, value in vars(entry).items() if value is not None}
    if entered.keys() != labels.keys():
        requirement = Message(
            "The next step of {run} is “{step}”. Enter these values, and no others: {labels}."
            if labels
            else "The next step of {run} is “{step}”, and you cannot enter a value for this step.",
            set_options(**dict.fromkeys(labels)) if labels else None,
            run=run.name,
            step=action.title,
            labels=", ".join(labels.values()),
        )
        is_connected = "value" in entered and not manual and action.instrument
        cause = Message(
            "The {kind} is connected, so pycnolab reads its value automatically.",
            kind=action.instrument,
        )
        raise Refused(sentences(requirement, cause if is_connected else None))
    numbers = {
        name: text.parse_number(value, f'"{labels[name]}"') for name, value in entered.items()
    }
    attempt = StepRow(
        run_id=run.id,
        name=action.name,
        filling=step.filling,
        performed_on=text.today(),
        value=numbers.get("value"),
    )
    for manual_input in (*action.manual_inputs, *action.secondary_inputs * manual):
        setattr(attempt, manual_input.column.name, numbers[manual_input.field])
    run.validate_manual_inputs(attempt)
    if attempt.value is not None:
        require_resolution(action, attempt.value)
    return attempt


def require_resolution(action: StepAction, value: Decimal) -> None:
    """Reject an entered mass or density that has too few decimal places."""
    if action.unit != "C" and last_digit(value) > action.required_resolution:
        required = (
            f"{float(action.required_resolution) * 1000:g} mg"
            if action.unit == "g"
            else action.required_resolution
        )
        raise Refused(
            "The value {value} {unit} has too few decimals: the method requires a resolution "
            "of {required}. Enter every digit that the {instrument} shows, in {unit}, "
            "including trailing zeros.",
            value=value,
            unit=action.unit,
            required=required,
            instrument=action.instrument,
        )


@dataclass(frozen=True)
class Acquisition:
    """The outcome of reading an instrument: a value, or an error."""

    identity: Identity | None
    readings: Sequence[ReadingRow]
    value: Decimal | None = None
    error: InstrumentError | None = None
    drift: Drift | None = None
    cell_c: Decimal | None = None


def entered_reading(action: StepAction, value: Decimal, source: Source) -> ReadingRow:
    """Return the reading for a value that was entered manually or imported from a spreadsheet."""
    return ReadingRow(
        step_id=_UNASSIGNED_STEP_ID,
        source=source,
        taken_at=datetime.now(UTC) if source is Source.MANUAL else None,
        sent=b"",
        received=format(value, "f").encode(),
        value=value,
        unit=action.unit,
        stable=None,
        counted=True,
    )


def manual_acquisition(action: StepAction, value: Decimal) -> Acquisition:
    """Return the acquisition for a manually entered value."""
    return Acquisition(Identity(), [entered_reading(action, value, Source.MANUAL)], value)


def acquire(
    settings: InstrumentSettings, run: Run, connect: Connect, on_reading: OnReading | None
) -> Acquisition:
    """Read a connected instrument. An instrument error is returned, not raised."""
    identity = None
    try:
        with connect(settings) as instrument:
            identity = instrument.identity
            if settings.kind is Kind.METER:
                return _acquire_density(instrument)
            if settings.kind is Kind.BALANCE:
                weighing = weigh(instrument, run.settings.stability_span_s, on_reading=on_reading)
                value, readings, counted = weighing.mass_g, weighing.readings, weighing.counted
                drift = weighing.drift if run.settings.stability_span_s else None
            else:
                bath = measure_bath_temperature(
                    instrument, run.settings.bath_window_s, on_reading=on_reading
                )
                value, readings, counted = bath.temperature_c, bath.readings, bath.readings
                drift = bath.drift if run.settings.bath_window_s else None
            identity = instrument.identity
    except InstrumentError as error:
        rows = [_reading_row(reading, counted=False) for reading in error.readings]
        if error.sent or error.received:
            rows.append(_frame_row(error, simulated=bool(identity and identity.simulated)))
        return Acquisition(identity, rows, error=error)
    rows = [
        _reading_row(reading, counted=any(reading is used for used in counted))
        for reading in readings
    ]
    return Acquisition(identity, rows, value, drift=drift)


def _acquire_density(instrument: Instrument) -> Acquisition:
    """Read a density meter. Earlier results in its memory are stored as frames without a value."""
    measurement, simulated = meter.measure(instrument), instrument.identity.simulated
    discarded = (
        _frame_row(InstrumentError("", sent=b"getdata\r", received=frame), simulated=simulated)
        for frame in measurement.discarded
    )
    rows = [*discarded, _reading_row(measurement.reading, counted=True)]
    return Acquisition(
        instrument.identity, rows, measurement.reading.value, cell_c=measurement.temperature_c
    )


def _reading_row(reading: Reading, *, counted: bool) -> ReadingRow:
    return ReadingRow(
        step_id=_UNASSIGNED_STEP_ID,
        source=reading.source,
        taken_at=reading.taken_at,
        sent=reading.sent,
        received=reading.received,
        value=reading.value,
        unit=reading.unit,
        stable=reading.stable,
        counted=counted,
    )


def _frame_row(error: InstrumentError, *, simulated: bool) -> ReadingRow:
    return ReadingRow(
        step_id=_UNASSIGNED_STEP_ID,
        source=Source.SIMULATED if simulated else Source.SERIAL,
        taken_at=datetime.now(UTC),
        sent=error.sent,
        received=error.received,
        value=None,
        unit=None,
        stable=None,
        counted=False,
    )
