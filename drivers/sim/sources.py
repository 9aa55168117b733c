"""What a simulated instrument senses."""

import math
import random
import typing
from dataclasses import dataclass
from decimal import Decimal
from time import monotonic


class Sample(typing.NamedTuple):
    value: Decimal
    stable: bool = True


class Sensor(typing.Protocol):
    def sample(self) -> Sample: ...


@dataclass(frozen=True)
class Steady:
    value: Decimal

    def sample(self) -> Sample:
        return Sample(self.value)


class Pan:
    """A load that rings down to its mass, and is then read with a little noise."""

    NOISE_G = 0.00004

    def __init__(self, seed: int, settling_s: float, mass_g: float = 0.0) -> None:
        self._seeds = random.Random(seed)
        self._settling_s = settling_s
        self._mass_g = 0.0
        self.place(mass_g)

    def place(self, mass_g: float) -> None:
        self._step_g = self._mass_g - mass_g
        self._mass_g = mass_g
        self._placed_at = monotonic()
        # A stream of its own, so that settled readings do not depend on how often it was polled.
        self._noise = random.Random(self._seeds.random())

    def sample(self) -> Sample:
        elapsed_s = monotonic() - self._placed_at
        if elapsed_s < self._settling_s:
            progress = elapsed_s / self._settling_s
            swing_g = self._step_g * math.exp(-12 * progress) * math.cos(15 * progress)
            return Sample(Decimal(f"{self._mass_g + swing_g:z.4f}"), stable=False)
        return Sample(Decimal(f"{self._noise.gauss(self._mass_g, self.NOISE_G):z.4f}"))


class Bath:
    NOISE_C = 0.002

    def __init__(self, seed: int, temperature_c: float) -> None:
        self._noise = random.Random(seed)
        self.temperature_c = temperature_c

    def sample(self) -> Sample:
        return Sample(Decimal(f"{self._noise.gauss(self.temperature_c, self.NOISE_C):z.3f}"))
