"""Taking a step's readings: from an instrument, or from what the operator typed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

from daq.bench.results import Columns
from daq.equipment import register as equipment
from daq.equipment.instruments import Connect
from daq.lab import text
from daq.lab.errors import Refused
from daq.runs.history import Action, Run, Step
from drivers.balance import COARSEST_G, weigh
from drivers.errors import InstrumentError
from drivers.reading import Identity, Kind, Reading, Source
from drivers.settings import InstrumentSettings
from drivers.thermometer import watch_bath

OnReading = Callable[[Reading], None]

PROMPTS = {
    "left": "Left arm",
    "right": "Right arm",
    "reading": "Hydrometer reading, g/mL",
}


@dataclass(frozen=True)
class Entry:
    """What the operator gives a step, as typed."""

    left: str | None = None
    right: str | None = None
    reading: str | None = None
    value: str | None = None


def needs(step: Step, *, manual: bool) -> dict[str, str]:
    """The fields of Entry that the step needs, each with its label."""
    by_eye = {Action.READ_BATH: ("left", "right"), Action.READ_HYDROMETER: ("reading",)}
    wanted = {name: PROMPTS[name] for name in by_eye.get(step.action, ())}
    if manual:
        wanted["value"] = (
            "Balance reading, g" if step.action.instrument == "balance" else "Temperature, °C"
        )
    return wanted


def read_entry(
    run: Run, step: Step, entry: Entry, *, manual: bool
) -> tuple[dict[str, Decimal], Decimal | None]:
    """What was read by eye, under the names of its columns, and a manual instrument's value."""
    wanted = needs(step, manual=manual)
    given = {name: typed for name, typed in vars(entry).items() if typed is not None}
    if given.keys() != wanted.keys():
        takes = " and ".join(f"--{name}" for name in wanted) or "no typed values"
        wired = "value" in given and not manual
        why = f" The {step.action.instrument} is read over its port." if wired else ""
        raise Refused(f"The next step of {run.name} is {step.action}, which takes {takes}.{why}")
    numbers = {
        name: text.number(typed, f"{wanted[name]} (--{name})") for name, typed in given.items()
    }

    by_eye = {}
    if step.action is Action.READ_BATH:
        for side in ("left", "right"):
            equipment.scale_of(run.equipment).check_arm(side, numbers[side])
            by_eye[f"{side}_arm"] = numbers[side]
    elif step.action is Action.READ_HYDROMETER:
        equipment.check_hydrometer_reading(numbers["reading"])
        by_eye["hydrometer_reading"] = numbers["reading"]

    value = numbers.get("value")
    if value is not None and step.action.instrument == "balance":
        last_digit_g = Decimal(1).scaleb(int(value.as_tuple().exponent))
        if last_digit_g > COARSEST_G:
            raise Refused(
                f"{value} g is coarser than 0.1 mg. Type all that the balance shows, trailing "
                "zeros too; ISO 5281 needs four decimals."
            )
    return by_eye, value


@dataclass(frozen=True)
class Taken:
    """The outcome of turning to an instrument: a value, or the error that came instead."""

    identity: Identity | None
    readings: Sequence[Columns]
    value: Decimal | None = None
    error: InstrumentError | None = None


def take_typed(step: Step, value: Decimal) -> Taken:
    reading = {
        "source": Source.MANUAL,
        "taken_at": datetime.now(UTC),
        "sent": b"",
        "received": format(value, "f").encode(),
        "value": value,
        "unit": Kind(step.action.instrument).unit,
        "counted": True,
    }
    return Taken(Identity(), [reading], value)


def take_from(
    settings: InstrumentSettings, run: Run, connect: Connect, on_reading: OnReading | None
) -> Taken:
    identity = None
    try:
        with connect(settings) as instrument:
            identity = instrument.identity
            if settings.kind is Kind.BALANCE:
                weighing = weigh(instrument, on_reading=on_reading)
                value, readings, counted = weighing.mass_g, weighing.readings, weighing.counted
            else:
                bath = watch_bath(instrument, run.procedure.bath_window_s, on_reading=on_reading)
                value, readings, counted = bath.temperature_c, bath.readings, bath.readings
            identity = instrument.identity
    except InstrumentError as error:
        rows = [_columns(reading, counted=False) for reading in error.readings]
        if error.sent or error.received:
            source = Source.SIMULATED if identity and identity.simulated else Source.SERIAL
            rows.append(
                {
                    "source": source,
                    "taken_at": datetime.now(UTC),
                    "sent": error.sent,
                    "received": error.received,
                }
            )
        return Taken(identity, rows, error=error)
    rows = [
        _columns(reading, counted=any(reading is each for each in counted)) for reading in readings
    ]
    return Taken(identity, rows, value)


def _columns(reading: Reading, *, counted: bool) -> Columns:
    kept = ("source", "taken_at", "sent", "received", "value", "unit", "stable")
    return {name: getattr(reading, name) for name in kept} | {"counted": counted}
