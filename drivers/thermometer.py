"""A bath's temperature: the mean over a window in which it held still."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from time import monotonic, sleep
from typing import TYPE_CHECKING

from drivers.errors import Drifting, InstrumentError, TooCoarse, Transient, Unsuitable
from drivers.reading import Kind, Reading
from drivers.units import to_microdegrees

if TYPE_CHECKING:
    from drivers.instrument import Instrument

STEADY_C = Decimal("0.1")  # ISO 5281 holds the bath, and reads it, to 0.1 °C
_FEWEST = 3  # even with no window, so that one changed digit stands out
_RETRIES = 2


@dataclass(frozen=True)
class BathWatch:
    temperature_c: Decimal
    readings: tuple[Reading, ...]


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
    if any(abs(value - mean_c) > STEADY_C for value in values):
        raise Drifting(
            f"The bath is drifting: it read from {min(values):f} to {max(values):f} °C, and must "
            "stay within 0.1 °C of its mean. Let it settle, and read it again."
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
        raise Unsuitable(f"{name} is a balance's protocol. Name a thermometer for the bath.")
    interval_s = window_s / max(_FEWEST - 1, math.ceil(window_s))
    readings: list[Reading] = []
    try:
        readings.append(_patient_reading(instrument))
        started = monotonic()
        while True:
            if on_reading:
                on_reading(readings[-1])
            if len(readings) >= _FEWEST and monotonic() - started >= window_s:
                break
            if abs(readings[-1].value - readings[0].value) > 2 * STEADY_C:
                break  # no mean can be near both
            sleep(max(0.0, started + len(readings) * interval_s - monotonic()))
            readings.append(_patient_reading(instrument))
        return BathWatch(mean_temperature_c(readings), tuple(readings))
    except InstrumentError as error:
        error.readings = tuple(readings)
        raise


def _patient_reading(instrument: "Instrument") -> Reading:
    for _ in range(_RETRIES):
        with suppress(Transient):
            return instrument.read()
    return instrument.read()
