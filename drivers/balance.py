"""Take a weighing: stable readings that agree, and do not creep, for a set time."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from time import monotonic, sleep
from typing import TYPE_CHECKING

from drivers.drift import Drift, ReadingWindow
from drivers.errors import (
    Adjusting,
    Busy,
    InstrumentError,
    NoReading,
    NoReply,
    TooCoarse,
    TransientError,
    Unstable,
    Unsuitable,
)
from drivers.reading import Kind, Reading

if TYPE_CHECKING:
    from drivers.instrument import Instrument

COUNTED_READINGS = 3
AGREEMENT_G = Decimal("0.0002")
MAX_RESOLUTION_G = Decimal("0.0001")  # ISO 5281 weighs to 0.1 mg
# The largest change of the fitted line over the span. If it is exceeded, the span is doubled,
# because the scatter would otherwise eventually hide the end of a creep.
CREEP_G = 0.00008
EXTENDED_CREEP_G = 0.00012
_EARLIER_READINGS_KEPT = 17
_POLL_S = 0.05
_SAMPLE_INTERVAL_S = 0.25  # a balance updates its value 5 to 10 times a second
_MAX_CONSECUTIVE_FAILURES = 5
_PACED_REQUESTS = 4  # the pauses of this many requests are added to the settling time
_STABILITY_ADVICE = (
    "Close the balance doors. Check for draughts, vibration, static and evaporation."
)


@dataclass(frozen=True)
class Weighing:
    """The result of a weighing, with its readings and their drift."""

    mass_g: Decimal
    readings: tuple[Reading, ...]
    counted: tuple[Reading, ...]  # the lightest, median and heaviest reading in the span
    drift: Drift


def settled_mass_g(readings: Sequence[Reading]) -> Decimal:
    """Return the median of three stable readings, which must agree within 0.2 mg."""
    if len(readings) != COUNTED_READINGS or not all(
        reading.stable and reading.unit == "g" for reading in readings
    ):
        raise Unstable(
            f"A weighing needs {COUNTED_READINGS} stable readings in grams. Weigh again."
        )
    if (resolution_g := max(reading.resolution for reading in readings)) > MAX_RESOLUTION_G:
        raise TooCoarse(
            f"The balance's resolution is {resolution_g.scaleb(3):f} mg, but the method needs 0.1 "
            "mg. Set the balance to show its last digit and to use grams, or use an analytical "
            "balance."
        )
    lightest, median, heaviest = sorted(reading.value for reading in readings)
    if heaviest - lightest > AGREEMENT_G:
        raise Unstable(
            f"The balance is unstable: readings from {lightest:f} to {heaviest:f} g do not agree "
            f"within 0.2 mg. {_STABILITY_ADVICE}"
        )
    return median


def weigh(
    instrument: "Instrument",
    span_s: float = 0,
    *,
    on_reading: Callable[[Reading], None] | None = None,
) -> Weighing:
    """Read a balance until its readings are stable and agree for `span_s` seconds.

    If `span_s` is 0, three consecutive readings are enough. An InstrumentError carries the readings
    that were taken before it.
    """
    if instrument.kind is not Kind.BALANCE:
        name = instrument.settings.protocol_name
        raise Unsuitable(
            f"The protocol {name} is for a {instrument.kind}. Select a balance for weighing."
        )
    kept: deque[Reading] = deque(
        maxlen=COUNTED_READINGS + _EARLIER_READINGS_KEPT + int(2 * span_s / _SAMPLE_INTERVAL_S)
    )
    window, recent = (
        ReadingWindow(span_s, COUNTED_READINGS),
        ReadingWindow(span_s, COUNTED_READINGS),
    )
    uses_print_key = instrument.settings.mode == "print-key"
    # With only three key presses, a flickering last digit would look like a creep.
    limit_g = math.inf if uses_print_key else CREEP_G
    try:
        for reading in _readings_while_settling(instrument, 2 * span_s):
            if isinstance(reading, TransientError):
                _handle_transient(reading, window, has_started=bool(kept))
                continue
            kept.append(reading)
            if on_reading:
                on_reading(reading)
            recent.add(reading)
            window.add(reading) if reading.stable else window.clear()
            if result := _stable_result(window, limit_g):
                return Weighing(result[0], tuple(kept), result[1], window.drift)
            if window.is_full and not uses_print_key:
                window.span_s, limit_g = 2 * span_s, EXTENDED_CREEP_G
            if span_s and not uses_print_key:
                sleep(_SAMPLE_INTERVAL_S)
        raise _unstable_error(
            instrument, kept, recent.drift if span_s and kept else None, 2 * span_s
        )
    except InstrumentError as error:
        error.readings = tuple(kept)
        raise


def _handle_transient(error: TransientError, window: ReadingWindow, *, has_started: bool) -> None:
    """Restart the window after a failed exchange if necessary, or raise a fatal error."""
    if isinstance(error, Adjusting) and has_started:  # it adjusted with the load on the pan
        raise error
    # A lost reply does not mean that the load changed, so a timed window continues.
    if isinstance(error, Busy) or not window.span_s:
        window.clear()


def _stable_result(
    window: ReadingWindow, limit_g: float
) -> tuple[Decimal, tuple[Reading, ...]] | None:
    """Return the mass and the readings that give it, or None unless the whole window is stable."""
    if len(readings := window.readings) >= COUNTED_READINGS and all(map(_is_coarse, readings)):
        settled_mass_g(readings[-COUNTED_READINGS:])  # raises TooCoarse
    if not window.is_full or any(map(_is_coarse, readings)):  # a frame may have lost a digit
        return None
    by_mass = sorted(readings, key=lambda reading: reading.value)
    if by_mass[-1].value - by_mass[0].value > AGREEMENT_G:
        return None
    if window.span_s and abs(window.drift.change) > limit_g:
        return None
    chosen = by_mass[0], by_mass[len(by_mass) // 2], by_mass[-1]
    counted = tuple(reading for reading in readings if any(reading is other for other in chosen))
    return settled_mass_g(counted), counted


def _is_coarse(reading: Reading) -> bool:
    return reading.resolution > MAX_RESOLUTION_G


def stable_reading(instrument: "Instrument") -> Reading:
    """Return the next reading that is marked as stable. A thermometer's readings always are."""
    last: deque[Reading] = deque(maxlen=1)
    for reading in _readings_while_settling(instrument, 0):
        if isinstance(reading, Reading):
            if reading.stable:
                return reading
            last.append(reading)
    raise _unstable_error(instrument, last, None)


def _readings_while_settling(
    instrument: "Instrument", span_s: float
) -> Iterator[Reading | TransientError]:
    """Yield each reading, or each failed exchange's error, until the settling time ends."""
    settings, protocol = instrument.settings, instrument.settings.wire_protocol
    pauses_s = _PACED_REQUESTS * protocol.pacing_s
    deadline = monotonic() + settings.settling_timeout_s + span_s + pauses_s
    failures: list[TransientError] = []
    any_reading = False
    while monotonic() < deadline:
        try:
            reading = instrument.read(by=deadline)
        except TransientError as error:
            if isinstance(error, NoReply) and monotonic() >= deadline and (any_reading or failures):
                break  # the deadline shortened the wait, so the instrument is not at fault
            failures.append(error)
            # Some balances do not reply until they are stable.
            may_be_settling = isinstance(failures[0], NoReading) and not protocol.always_answers
            if isinstance(error, Busy):
                sleep(_POLL_S)
            elif len(failures) >= _MAX_CONSECUTIVE_FAILURES and not may_be_settling:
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
            f"The {protocol.kind} sent its identity, but no value within "
            f"{settings.settling_timeout_s:g} s. {protocol.no_reading_advice}",
            sent=failures[0].sent,
        )
    if failures:
        raise failures[-1]


def _unstable_error(
    instrument: "Instrument", readings: Sequence[Reading], drift: Drift | None, extra_s: float = 0
) -> Unstable:
    settings = instrument.settings
    last, waited_s = readings[-1] if readings else None, settings.settling_timeout_s + extra_s
    sentences = [f"The balance is unstable: it did not settle within {waited_s:g} s."]
    if last:
        sentences.append(f"The last reading was {last.value:f} g.")
    if drift and abs(drift.change) > CREEP_G:
        sentences.append(f"The drift was {drift.slope_per_min * 1000:+.1f} mg per minute.")
    if settings.mode == "print-key":
        sentences.append("Press the balance's print key three times, a few seconds apart.")
    return Unstable(
        " ".join([*sentences, _STABILITY_ADVICE]),
        sent=last.sent if last else b"",
        received=last.received if last else b"",
    )
