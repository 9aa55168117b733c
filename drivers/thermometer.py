"""Measure a bath temperature: the mean of readings over a period in which they were stable."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from time import monotonic, sleep
from typing import TYPE_CHECKING

from drivers.drift import Drift, ReadingWindow
from drivers.errors import Drifting, InstrumentError, TooCoarse, TransientError, Unsuitable
from drivers.reading import Kind, Reading
from drivers.units import round_to_microdegrees

if TYPE_CHECKING:
    from drivers.instrument import Instrument

TOLERANCE_C = Decimal("0.1")  # ISO 5281 holds the bath, and reads it, to 0.1 °C
_MIN_READINGS = 3  # even with no window, so that one corrupted digit is detected
_RETRIES = 2
# The liquid lags behind a changing bath. At this rate, each minute of lag is 0.00005 g/mL.
TREND_C_PER_MIN = 0.05
_MIN_TREND_C = 0.01  # over a short window, less than this is noise
_MAX_WINDOWS = 4


@dataclass(frozen=True)
class BathTemperature:
    """A bath's mean temperature, with the readings and their drift."""

    temperature_c: Decimal
    readings: tuple[Reading, ...]
    drift: Drift


def mean_temperature_c(readings: Sequence[Reading]) -> Decimal:
    """Return the mean of the readings. Raise Drifting unless all are within 0.1 °C of the mean."""
    if not readings or any(reading.unit != "C" for reading in readings):
        raise Unsuitable(
            "The thermometer gave no readings, or its readings were not in °C. Read the bath "
            "temperature again."
        )
    if (resolution_c := max(reading.resolution for reading in readings)) > TOLERANCE_C:
        raise TooCoarse(
            f"The thermometer's resolution is {resolution_c:f} °C, but the method needs 0.1 °C. "
            "Set the thermometer to show more digits."
        )
    values = [reading.value for reading in readings]
    mean_c = sum(values, Decimal(0)) / len(values)
    if not _is_within_tolerance(readings):
        raise Drifting(
            f"The bath is drifting: the readings range from {min(values):f} to {max(values):f} "
            "°C, but must stay within 0.1 °C of their mean. Wait until the bath is stable, and "
            "read the temperature and the levels again."
        )
    return round_to_microdegrees(mean_c)


def measure_bath_temperature(
    instrument: "Instrument",
    window_s: float,
    *,
    on_reading: Callable[[Reading], None] | None = None,
) -> BathTemperature:
    """Read a thermometer for at least `window_s` seconds, until the temperature has no trend.

    Raise Drifting if the bath is not stable. An InstrumentError carries the readings that were
    taken before it.
    """
    if instrument.kind is not Kind.THERMOMETER:
        name = instrument.settings.protocol_name
        raise Unsuitable(
            f"The protocol {name} is for a {instrument.kind}. Select a bath thermometer."
        )
    count = max(_MIN_READINGS, math.ceil(window_s) + 1)
    readings, window = list[Reading](), ReadingWindow(window_s, _MIN_READINGS)
    try:
        readings.append(_read_with_retries(instrument))
        started = monotonic()
        while True:
            window.add(readings[-1])
            if on_reading:
                on_reading(readings[-1])
            if abs(readings[-1].value - readings[0].value) > 2 * TOLERANCE_C:
                break  # no mean is within tolerance of both, and the arms were read at the first
            # A bath that is only cycling soon reverses, and eventually returns to its mean.
            too_long = monotonic() - started > _MAX_WINDOWS * window_s
            if (
                window.is_full
                and not _has_trend(window)
                and (too_long or _is_within_tolerance(readings))
            ):
                break
            if window.is_full and too_long:
                raise Drifting(
                    f"The bath is drifting by {window.drift.slope_per_min:+.2f} °C per minute, "
                    "and the liquid's temperature lags behind. Wait until the bath is stable, "
                    "and read the temperature again."
                )
            sleep(max(0.0, started + len(readings) * window_s / (count - 1) - monotonic()))
            readings.append(_read_with_retries(instrument))
        mean_temperature_c(readings)  # checks every reading, although only some are stored
        kept = readings[:: math.ceil(len(readings) / (count + 1))]
        return BathTemperature(mean_temperature_c(kept), tuple(kept), window.drift)
    except InstrumentError as error:
        error.readings = tuple(readings)
        raise


def _is_within_tolerance(readings: Sequence[Reading]) -> bool:
    mean_c = sum((reading.value for reading in readings), Decimal(0)) / len(readings)
    return all(abs(reading.value - mean_c) <= TOLERANCE_C for reading in readings)


def _has_trend(window: ReadingWindow) -> bool:
    min_change_c = max(_MIN_TREND_C, float(window.readings[-1].resolution) / 2)
    return (
        abs(window.drift.slope_per_min) > TREND_C_PER_MIN
        and abs(window.drift.change) > min_change_c
    )


def _read_with_retries(instrument: "Instrument") -> Reading:
    for _ in range(_RETRIES):
        with suppress(TransientError):
            return instrument.read()
    return instrument.read()
