"""A weighing: three consecutive stable readings that agree."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from time import monotonic, sleep
from typing import TYPE_CHECKING

from drivers.errors import (
    Busy,
    InstrumentError,
    NoReply,
    TooCoarse,
    Transient,
    Unstable,
    Unsuitable,
)
from drivers.reading import Kind, Reading

if TYPE_CHECKING:
    from drivers.instrument import Instrument

COUNTED = 3
AGREEMENT_G = Decimal("0.0002")
COARSEST_G = Decimal("0.0001")  # ISO 5281 weighs to 0.1 mg
_KEPT = 20
_POLL_S = 0.05
_FAILURES_IN_A_ROW = 5
_PACED_REQUESTS = 4  # their pauses do not count against the time to settle
_SETTLE = "Close its doors, and look for draughts, vibration, static or evaporation."


@dataclass(frozen=True)
class Weighing:
    mass_g: Decimal
    readings: tuple[Reading, ...]
    counted: tuple[Reading, ...]


def settled_mass_g(readings: Sequence[Reading]) -> Decimal:
    """The median of the three readings that count."""
    if len(readings) != COUNTED or not all(r.stable and r.unit == "g" for r in readings):
        raise Unstable(f"A weighing takes {COUNTED} stable readings in grams. Weigh again.")
    if (step_g := max(reading.resolution for reading in readings)) > COARSEST_G:
        raise TooCoarse(
            f"The balance reads to {step_g.scaleb(3):f} mg, and the method needs 0.1 mg. "
            "Switch its last digit on and its unit to g, or use an analytical balance."
        )
    lightest, median, heaviest = sorted(reading.value for reading in readings)
    if heaviest - lightest > AGREEMENT_G:
        raise Unstable(
            f"The balance is unstable: readings from {lightest:f} to {heaviest:f} g do not agree "
            f"within 0.2 mg. {_SETTLE}"
        )
    return median


def weigh(
    instrument: "Instrument", *, on_reading: Callable[[Reading], None] | None = None
) -> Weighing:
    if instrument.kind is not Kind.BALANCE:
        name = instrument.settings.protocol_name
        raise Unsuitable(f"{name} is a thermometer's protocol. Name a balance to weigh with.")
    kept: deque[Reading] = deque(maxlen=_KEPT)
    in_a_row: deque[Reading] = deque(maxlen=COUNTED)
    try:
        for reading in _readings_while_settling(instrument):
            if reading:
                kept.append(reading)
                if on_reading:
                    on_reading(reading)
            if not (reading and reading.stable):
                in_a_row.clear()
                continue
            in_a_row.append(reading)
            if len(in_a_row) == COUNTED and (mass_g := _agreed_mass_g(in_a_row)) is not None:
                return Weighing(mass_g, tuple(kept), tuple(in_a_row))
        raise _never_settled(instrument, kept)
    except InstrumentError as error:
        error.readings = tuple(kept)
        raise


def stable_reading(instrument: "Instrument") -> Reading:
    """The next reading that the instrument calls stable. A thermometer's always are."""
    last: deque[Reading] = deque(maxlen=1)
    for reading in filter(None, _readings_while_settling(instrument)):
        if reading.stable:
            return reading
        last.append(reading)
    raise _never_settled(instrument, last)


def _agreed_mass_g(readings: Sequence[Reading]) -> Decimal | None:
    try:
        return settled_mass_g(readings)
    except Unstable:
        return None
    except TooCoarse:
        if all(reading.resolution > COARSEST_G for reading in readings):
            raise
        return None  # one frame has lost a digit


def _readings_while_settling(instrument: "Instrument") -> Iterator[Reading | None]:
    """Readings until the time is up, with None for each exchange that failed."""
    settings = instrument.settings
    pauses_s = _PACED_REQUESTS * settings.wire_protocol.pacing_s
    deadline = monotonic() + settings.settling_timeout_s + pauses_s
    failures: list[Transient] = []
    any_reading = False
    while monotonic() < deadline:
        try:
            reading = instrument.read(by=deadline)
        except Transient as error:
            if isinstance(error, NoReply) and monotonic() >= deadline and (any_reading or failures):
                break  # only cut short, which says nothing of the instrument
            failures.append(error)
            if isinstance(error, Busy):
                sleep(_POLL_S)
            elif len(failures) >= _FAILURES_IN_A_ROW:
                raise
            yield None
        else:
            failures.clear()
            any_reading = True
            yield reading
            if not reading.stable:
                sleep(_POLL_S)
    if failures:
        raise failures[-1]


def _never_settled(instrument: "Instrument", readings: Sequence[Reading]) -> Unstable:
    settings = instrument.settings
    last = readings[-1] if readings else None
    return Unstable(
        f"The balance is unstable: it did not settle within {settings.settling_timeout_s:g} s"
        + (f" (last reading {last.value:f} g). " if last else ". ")
        + ("Press its print key three times. " if settings.mode == "print-key" else "")
        + _SETTLE,
        sent=last.sent if last else b"",
        received=last.received if last else b"",
    )
