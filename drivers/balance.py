"""A weighing: stable readings that agree, and do not creep, for some seconds."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from time import monotonic, sleep
from typing import TYPE_CHECKING

from drivers.course import Course, Watch
from drivers.errors import (
    Adjusting,
    Busy,
    InstrumentError,
    NoReading,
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
# How far the line through the readings may move. One that is seen to move further is watched for
# twice the span, or the scatter would sooner or later hide the tail of a creep.
CREEP_G = 0.00008
SECOND_LOOK_CREEP_G = 0.00012
_KEPT_BEFORE = 17
_POLL_S = 0.05
_WATCH_EVERY_S = 0.25  # a display is renewed 5 to 10 times a second
_FAILURES_IN_A_ROW = 5
_PACED_REQUESTS = 4  # their pauses do not count against the time to settle
_SETTLE = "Close its doors, and look for draughts, vibration, static or evaporation."


@dataclass(frozen=True)
class Weighing:
    mass_g: Decimal
    readings: tuple[Reading, ...]
    counted: tuple[Reading, ...]  # of those that were watched: the lightest, median and heaviest
    course: Course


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
    instrument: "Instrument",
    span_s: float = 0,
    *,
    on_reading: Callable[[Reading], None] | None = None,
) -> Weighing:
    """With no span, three readings in a row will do, however soon they come."""
    if instrument.kind is not Kind.BALANCE:
        name = instrument.settings.protocol_name
        raise Unsuitable(f"{name} is a {instrument.kind}'s protocol. Name a balance to weigh with.")
    kept: deque[Reading] = deque(maxlen=COUNTED + _KEPT_BEFORE + int(2 * span_s / _WATCH_EVERY_S))
    watch, lately = Watch(span_s, COUNTED), Watch(span_s, COUNTED)
    by_key = instrument.settings.mode == "print-key"
    limit_g = math.inf if by_key else CREEP_G  # in three presses, a flicker looks like a creep
    try:
        for reading in _readings_while_settling(instrument, 2 * span_s):
            if isinstance(reading, Transient):
                _bear(reading, watch, under_way=bool(kept))
                continue
            kept.append(reading)
            if on_reading:
                on_reading(reading)
            lately.add(reading)
            watch.add(reading) if reading.stable else watch.clear()
            if found := _steady(watch, limit_g):
                return Weighing(found[0], tuple(kept), found[1], watch.course)
            if watch.is_full and not by_key:
                watch.span_s, limit_g = 2 * span_s, SECOND_LOOK_CREEP_G
            if span_s and not by_key:
                sleep(_WATCH_EVERY_S)
        raise _never_settled(
            instrument, kept, lately.course if span_s and kept else None, 2 * span_s
        )
    except InstrumentError as error:
        error.readings = tuple(kept)
        raise


def _bear(error: Transient, watch: Watch, *, under_way: bool) -> None:
    if isinstance(error, Adjusting) and under_way:  # with the load on its pan
        raise error
    if isinstance(error, Busy) or not watch.span_s:  # a lost reply says nothing of the load
        watch.clear()


def _steady(watch: Watch, limit_g: float) -> tuple[Decimal, tuple[Reading, ...]] | None:
    """The mass and the readings that count, if all those of the span agree."""
    if len(readings := watch.readings) >= COUNTED and all(map(_is_coarse, readings)):
        settled_mass_g(readings[-COUNTED:])  # which refuses them
    if not watch.is_full or any(map(_is_coarse, readings)):  # a frame may have lost a digit
        return None
    by_mass = sorted(readings, key=lambda reading: reading.value)
    if by_mass[-1].value - by_mass[0].value > AGREEMENT_G:
        return None
    if watch.span_s and abs(watch.course.change) > limit_g:
        return None
    chosen = by_mass[0], by_mass[len(by_mass) // 2], by_mass[-1]
    counted = tuple(each for each in readings if any(each is other for other in chosen))
    return settled_mass_g(counted), counted


def _is_coarse(reading: Reading) -> bool:
    return reading.resolution > COARSEST_G


def stable_reading(instrument: "Instrument") -> Reading:
    """The next reading that the instrument calls stable. A thermometer's always are."""
    last: deque[Reading] = deque(maxlen=1)
    for reading in _readings_while_settling(instrument, 0):
        if isinstance(reading, Reading):
            if reading.stable:
                return reading
            last.append(reading)
    raise _never_settled(instrument, last, None)


def _readings_while_settling(
    instrument: "Instrument", span_s: float
) -> Iterator[Reading | Transient]:
    """Readings until the time is up, and the error of each exchange that failed."""
    settings, protocol = instrument.settings, instrument.settings.wire_protocol
    pauses_s = _PACED_REQUESTS * protocol.pacing_s
    deadline = monotonic() + settings.settling_timeout_s + span_s + pauses_s
    failures: list[Transient] = []
    any_reading = False
    while monotonic() < deadline:
        try:
            reading = instrument.read(by=deadline)
        except Transient as error:
            if isinstance(error, NoReply) and monotonic() >= deadline and (any_reading or failures):
                break  # only cut short, which says nothing of the instrument
            failures.append(error)
            # Some say nothing at all until they are stable.
            may_be_settling = isinstance(failures[0], NoReading) and not protocol.always_answers
            if isinstance(error, Busy):
                sleep(_POLL_S)
            elif len(failures) >= _FAILURES_IN_A_ROW and not may_be_settling:
                raise
            yield error
        else:
            failures.clear()
            any_reading = True
            yield reading
            if not reading.stable:
                sleep(_POLL_S)
    if failures and isinstance(failures[0], NoReading):
        raise NoReading(
            f"The {protocol.kind} gave its identity, but no value within "
            f"{settings.settling_timeout_s:g} s. {protocol.if_no_reading}",
            sent=failures[0].sent,
        )
    if failures:
        raise failures[-1]


def _never_settled(
    instrument: "Instrument", readings: Sequence[Reading], course: Course | None, more_s: float = 0
) -> Unstable:
    settings = instrument.settings
    last, waited_s = readings[-1] if readings else None, settings.settling_timeout_s + more_s
    seen = [f"last reading {last.value:f} g"] if last else []
    if course and abs(course.change) > CREEP_G:
        seen.append(f"moving by {course.slope_per_min * 1000:+.1f} mg a minute")
    return Unstable(
        f"The balance is unstable: it did not settle within {waited_s:g} s"
        + (f" ({', '.join(seen)}). " if seen else ". ")
        + ("Press its print key three times, some seconds apart. " * (settings.mode == "print-key"))
        + _SETTLE,
        sent=last.sent if last else b"",
        received=last.received if last else b"",
    )
