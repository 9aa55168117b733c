"""Measure the drift of an instrument's most recent readings."""

from collections import deque
from statistics import linear_regression
from time import monotonic
from typing import NamedTuple

from drivers.reading import Reading


class Drift(NamedTuple):
    """The duration and least-squares slope of a series of readings, in the readings' unit."""

    duration_s: float
    slope_per_min: float

    @property
    def change(self) -> float:
        """The change of the fitted line over the duration."""
        return self.slope_per_min * self.duration_s / 60


class ReadingWindow:
    """The shortest series of latest readings that covers `span_s` and has `min_readings`."""

    def __init__(self, span_s: float, min_readings: int) -> None:
        self.span_s = span_s
        self._min_readings = min_readings
        self._timed: deque[tuple[float, Reading]] = deque()

    def add(self, reading: Reading) -> None:
        """Add a reading at the current time, and drop those that are no longer needed."""
        now = monotonic()
        self._timed.append((now, reading))
        while len(self._timed) > self._min_readings and now - self._timed[1][0] >= self.span_s:
            self._timed.popleft()

    def clear(self) -> None:
        """Remove all readings."""
        self._timed.clear()

    @property
    def readings(self) -> list[Reading]:
        """The readings in the window, oldest first."""
        return [reading for _, reading in self._timed]

    @property
    def is_full(self) -> bool:
        """Whether the window has enough readings and covers its span."""
        return len(self._timed) >= self._min_readings and self._duration_s >= self.span_s

    @property
    def drift(self) -> Drift:
        """The drift of the readings. The slope is 0 if the span or the duration is 0."""
        if not (self.span_s and self._duration_s):
            return Drift(self._duration_s, 0.0)
        times, values = (
            [time_s for time_s, _ in self._timed],
            [float(reading.value) for reading in self.readings],
        )
        return Drift(self._duration_s, 60 * linear_regression(times, values).slope)

    @property
    def _duration_s(self) -> float:
        return self._timed[-1][0] - self._timed[0][0]
