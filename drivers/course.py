"""How an instrument's readings moved over the last few seconds."""

from collections import deque
from statistics import linear_regression
from time import monotonic
from typing import NamedTuple

from drivers.reading import Reading


class Course(NamedTuple):
    """The least-squares line through some readings, in their own unit."""

    watched_s: float
    slope_per_min: float

    @property
    def change(self) -> float:
        return self.slope_per_min * self.watched_s / 60


class Watch:
    """The fewest latest readings that cover a span of time."""

    def __init__(self, span_s: float, fewest: int) -> None:
        self.span_s = span_s
        self._fewest = fewest
        self._timed: deque[tuple[float, Reading]] = deque()

    def add(self, reading: Reading) -> None:
        now = monotonic()
        self._timed.append((now, reading))
        while len(self._timed) > self._fewest and now - self._timed[1][0] >= self.span_s:
            self._timed.popleft()

    def clear(self) -> None:
        self._timed.clear()

    @property
    def readings(self) -> list[Reading]:
        return [reading for _, reading in self._timed]

    @property
    def is_full(self) -> bool:
        return len(self._timed) >= self._fewest and self._watched_s >= self.span_s

    @property
    def course(self) -> Course:
        if not (self.span_s and self._watched_s):
            return Course(self._watched_s, 0.0)
        times, values = [at for at, _ in self._timed], [float(r.value) for r in self.readings]
        return Course(self._watched_s, 60 * linear_regression(times, values).slope)

    @property
    def _watched_s(self) -> float:
        return self._timed[-1][0] - self._timed[0][0]
