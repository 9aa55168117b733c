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


@dataclass(frozen=True)
class PanPhysics:
    """How a balance and its load behave. `simulate --with` names these."""

    settling_s: float = 1.0
    display_hz: float = 0.0  # how often its value is renewed; 0 is at every request
    noise_mg: float = 0.04
    creep_mg: float = 0.0  # how far out it first is, though it calls itself stable
    creep_s: float = 10.0  # the time constant
    evaporation_mg_min: float = 0.0
    draught_mg: float = 0.0
    zero_drift_mg_min: float = 0.0
    silent: bool = False  # it answers a request only once it is stable


@dataclass(frozen=True)
class BathPhysics:
    noise_c: float = 0.002
    cycle_c: float = 0.0  # either way
    cycle_s: float = 60.0
    ramp_c_min: float = 0.0


class Pan:
    """A load that rings down to its mass, and is then read with a little noise."""

    def __init__(self, seed: int, physics: PanPhysics, mass_g: float = 0.0) -> None:
        self.physics = physics
        self._seeds = random.Random(seed)
        self._switched_on_at = monotonic()
        self._mass_g = 0.0
        self.place(mass_g)

    def place(self, mass_g: float) -> None:
        self._step_g = self._mass_g - mass_g
        self._mass_g = mass_g
        self._placed_at = monotonic()
        # A stream of its own, so that settled readings do not depend on how often it was polled.
        self._noise = random.Random(self._seeds.random())
        self._gusts = [(self._seeds.uniform(1, 4), self._seeds.uniform(0, 6)) for _ in range(2)]
        self._shown: tuple[float, Sample] | None = None

    @property
    def mass_g(self) -> float:
        """What is truly on it now."""
        lost_mg = self.physics.evaporation_mg_min * (monotonic() - self._placed_at) / 60
        return self._mass_g and self._mass_g - lost_mg / 1000

    def sample(self) -> Sample:
        elapsed_s, hz = monotonic() - self._placed_at, self.physics.display_hz
        renewal = math.floor(elapsed_s * hz)
        if not (hz and self._shown and self._shown[0] == renewal):
            self._shown = renewal, self._sense(elapsed_s)
        return self._shown[1]

    def _sense(self, elapsed_s: float) -> Sample:
        physics = self.physics
        if elapsed_s < physics.settling_s:
            progress = elapsed_s / physics.settling_s
            swing_g = self._step_g * math.exp(-12 * progress) * math.cos(15 * progress)
            return Sample(Decimal(f"{self._mass_g + swing_g:z.4f}"), stable=False)
        off_mg = physics.zero_drift_mg_min * (monotonic() - self._switched_on_at) / 60
        if self._mass_g:
            off_mg += physics.creep_mg * math.exp(
                (physics.settling_s - elapsed_s) / physics.creep_s
            )
        for pace, phase in self._gusts if physics.draught_mg else ():
            off_mg += physics.draught_mg / 2 * math.sin(pace * elapsed_s + phase)
        mass_g = self._noise.gauss(self.mass_g + off_mg / 1000, physics.noise_mg / 1000)
        return Sample(Decimal(f"{mass_g:z.4f}"))


class Bath:
    def __init__(self, seed: int, temperature_c: float, physics: BathPhysics) -> None:
        self.physics = physics
        self.temperature_c = temperature_c
        self._noise = random.Random(seed)
        self._since = monotonic()

    def sample(self) -> Sample:
        physics, elapsed_s = self.physics, monotonic() - self._since
        now_c = self.temperature_c + physics.ramp_c_min * elapsed_s / 60
        now_c += physics.cycle_c * math.sin(math.tau * elapsed_s / physics.cycle_s)
        return Sample(Decimal(f"{self._noise.gauss(now_c, physics.noise_c):z.3f}"))


@dataclass(frozen=True)
class MeterPhysics:
    """How a density meter behaves, and misbehaves. `simulate --with` names these."""

    cell_c: float = 20.0
    measuring_s: float = 0.3
    noise_g_ml: float = 0.000005
    offset_g_ml: float = 0.0  # as a film in the cell gives
    old_result_g_ml: float = 0.0  # one that nobody has fetched
    lost_results: float = 0  # so many are given, and never arrive
    invalid: bool = False
    prefixed: bool = False  # "data: " and the like, as some firmware writes


class Cell:
    def __init__(self, seed: int, density_g_ml: float, physics: MeterPhysics) -> None:
        self.physics = physics
        self.density_g_ml = density_g_ml
        self._noise = random.Random(seed)

    def sample(self) -> Sample:
        physics = self.physics
        found_g_ml = self._noise.gauss(self.density_g_ml + physics.offset_g_ml, physics.noise_g_ml)
        return Sample(Decimal(f"{found_g_ml:z.6f}"))
