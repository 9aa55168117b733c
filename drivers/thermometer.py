"""A bath's temperature: the mean over a window in which it held still."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from time import monotonic, sleep
from typing import TYPE_CHECKING

from drivers.course import Course, Watch
from drivers.errors import Drifting, InstrumentError, TooCoarse, Transient, Unsuitable
from drivers.reading import Kind, Reading
from drivers.units import to_microdegrees

if TYPE_CHECKING:
    from drivers.instrument import Instrument

STEADY_C = Decimal("0.1")  # ISO 5281 holds the bath, and reads it, to 0.1 °C
_FEWEST = 3  # even with no window, so that one changed digit stands out
_RETRIES = 2
# The liquid lags behind a bath that moves. At this rate, each minute of lag is 0.00005 g/mL.
TREND_C_PER_MIN = 0.05
_LEAST_TREND_C = 0.01  # over a short window, less than this is noise
_LONGEST_WINDOWS = 4


@dataclass(frozen=True)
class BathWatch:
    temperature_c: Decimal
    readings: tuple[Reading, ...]
    course: Course


def mean_temperature_c(readings: Sequence[Reading]) -> Decimal:
    if not readings or any(reading.unit != "C" for reading in readings):
        raise Unsuitable("A bath temperature takes readings in °C. Read the bath again.")
    if (step_c := max(reading.resolution for reading in readings)) > STEADY_C:
        raise TooCoarse(
            f"The thermometer reads to {step_c:f} °C, and the method needs 0.1 °C. "
            "Set it to show more digits."
        )
    values = [reading.value for reading in readings]
    mean_c = sum(values, Decimal(0)) / len(values)
    if not _holds(readings):
        raise Drifting(
            f"The bath is drifting: it read from {min(values):f} to {max(values):f} °C, and must "
            "stay within 0.1 °C of its mean. Let it settle, and read it and the levels again."
        )
    return to_microdegrees(mean_c)


def watch_bath(
    instrument: "Instrument",
    window_s: float,
    *,
    on_reading: Callable[[Reading], None] | None = None,
) -> BathWatch:
    if instrument.kind is not Kind.THERMOMETER:
        name = instrument.settings.protocol_name
        raise Unsuitable(f"{name} is a {instrument.kind}'s protocol. Name a bath thermometer.")
    count = max(_FEWEST, math.ceil(window_s) + 1)
    readings, watch = list[Reading](), Watch(window_s, _FEWEST)
    try:
        readings.append(_patient_reading(instrument))
        started = monotonic()
        while True:
            watch.add(readings[-1])
            if on_reading:
                on_reading(readings[-1])
            if abs(readings[-1].value - readings[0].value) > 2 * STEADY_C:
                break  # no mean can be near both, and the arms were read at the first
            # A bath that only cycles soon turns, and in time comes back about its mean.
            too_long = monotonic() - started > _LONGEST_WINDOWS * window_s
            if watch.is_full and not _trends(watch) and (too_long or _holds(readings)):
                break
            if watch.is_full and too_long:
                raise Drifting(
                    f"The bath is drifting, by {watch.course.slope_per_min:+.2f} °C a minute, and "
                    "the liquid lags behind it. Let it settle, and read it again."
                )
            sleep(max(0.0, started + len(readings) * window_s / (count - 1) - monotonic()))
            readings.append(_patient_reading(instrument))
        mean_temperature_c(readings)  # all must hold, though only so many are kept
        kept = readings[:: math.ceil(len(readings) / (count + 1))]
        return BathWatch(mean_temperature_c(kept), tuple(kept), watch.course)
    except InstrumentError as error:
        error.readings = tuple(readings)
        raise


def _holds(readings: Sequence[Reading]) -> bool:
    mean_c = sum((reading.value for reading in readings), Decimal(0)) / len(readings)
    return all(abs(reading.value - mean_c) <= STEADY_C for reading in readings)


def _trends(watch: Watch) -> bool:
    least_c = max(_LEAST_TREND_C, float(watch.readings[-1].resolution) / 2)
    return abs(watch.course.slope_per_min) > TREND_C_PER_MIN and abs(watch.course.change) > least_c


def _patient_reading(instrument: "Instrument") -> Reading:
    for _ in range(_RETRIES):
        with suppress(Transient):
            return instrument.read()
    return instrument.read()
