"""The sensors of simulated instruments: a balance pan, a bath and a density meter's cell."""

import math
import random
import typing
from dataclasses import dataclass
from decimal import Decimal
from time import monotonic


class SensorValue(typing.NamedTuple):
    """A sensor's value at one moment, and whether the instrument marks it as stable."""

    value: Decimal
    stable: bool = True


class Sensor(typing.Protocol):
    """The source of a simulated instrument's values."""

    def sample(self) -> SensorValue:
        """Return the current value."""


@dataclass(frozen=True)
class ConstantSensor:
    """A sensor whose value is constant and stable."""

    value: Decimal

    def sample(self) -> SensorValue:
        """Return the constant value."""
        return SensorValue(self.value)


@dataclass(frozen=True)
class PanPhysics:
    """The behaviour of a balance and its load. The field names are public simulator options."""

    settling_s: float = 1.0
    display_hz: float = 0.0  # the display's update rate; 0 updates at every request
    noise_mg: float = 0.04
    creep_mg: float = 0.0  # the initial error after the balance reports stability
    creep_s: float = 10.0  # the time constant
    evaporation_mg_min: float = 0.0
    draught_mg: float = 0.0
    zero_drift_mg_min: float = 0.0
    silent: bool = False  # the balance replies only when it is stable


@dataclass(frozen=True)
class BathPhysics:
    """The behaviour of a bath. The field names are public simulator options."""

    noise_c: float = 0.002
    cycle_c: float = 0.0  # the amplitude of the temperature cycle
    cycle_s: float = 60.0
    ramp_c_min: float = 0.0


class Pan:
    """A balance pan whose reading oscillates, settles at the load's mass, and then has noise."""

    def __init__(self, seed: int, physics: PanPhysics, mass_g: float = 0.0) -> None:
        self.physics = physics
        self._seeds = random.Random(seed)
        self._switched_on_at = monotonic()
        self._mass_g = 0.0
        self.place(mass_g)

    def place(self, mass_g: float) -> None:
        """Replace the load, and start to settle again."""
        self._step_g = self._mass_g - mass_g
        self._mass_g = mass_g
        self._placed_at = monotonic()
        # Each load has its own generator, so that earlier polling does not affect its readings.
        self._noise = random.Random(self._seeds.random())
        self._draught_waves = [
            (self._seeds.uniform(1, 4), self._seeds.uniform(0, 6)) for _ in range(2)
        ]
        self._displayed: tuple[float, SensorValue] | None = None

    @property
    def mass_g(self) -> float:
        """The true mass of the load now, after evaporation."""
        lost_mg = self.physics.evaporation_mg_min * (monotonic() - self._placed_at) / 60
        return self._mass_g and self._mass_g - lost_mg / 1000

    def sample(self) -> SensorValue:
        """Return the value that the balance displays now."""
        elapsed_s, hz = monotonic() - self._placed_at, self.physics.display_hz
        update_number = math.floor(elapsed_s * hz)
        if not (hz and self._displayed and self._displayed[0] == update_number):
            self._displayed = update_number, self._measure(elapsed_s)
        return self._displayed[1]

    def _measure(self, elapsed_s: float) -> SensorValue:
        physics = self.physics
        if elapsed_s < physics.settling_s:
            progress = elapsed_s / physics.settling_s
            swing_g = self._step_g * math.exp(-12 * progress) * math.cos(15 * progress)
            return SensorValue(Decimal(f"{self._mass_g + swing_g:z.4f}"), stable=False)
        error_mg = physics.zero_drift_mg_min * (monotonic() - self._switched_on_at) / 60
        if self._mass_g:
            error_mg += physics.creep_mg * math.exp(
                (physics.settling_s - elapsed_s) / physics.creep_s
            )
        for frequency, phase in self._draught_waves if physics.draught_mg else ():
            error_mg += physics.draught_mg / 2 * math.sin(frequency * elapsed_s + phase)
        mass_g = self._noise.gauss(self.mass_g + error_mg / 1000, physics.noise_mg / 1000)
        return SensorValue(Decimal(f"{mass_g:z.4f}"))


class Bath:
    """A bath whose temperature has noise, and optionally a cycle and a ramp."""

    def __init__(self, seed: int, temperature_c: float, physics: BathPhysics) -> None:
        self.physics = physics
        self.temperature_c = temperature_c
        self._noise = random.Random(seed)
        self._started_at = monotonic()

    def sample(self) -> SensorValue:
        """Return the current temperature."""
        physics, elapsed_s = self.physics, monotonic() - self._started_at
        now_c = self.temperature_c + physics.ramp_c_min * elapsed_s / 60
        now_c += physics.cycle_c * math.sin(math.tau * elapsed_s / physics.cycle_s)
        return SensorValue(Decimal(f"{self._noise.gauss(now_c, physics.noise_c):z.3f}"))


@dataclass(frozen=True)
class MeterPhysics:
    """The behaviour and faults of a density meter. The field names are public simulator options."""

    cell_c: float = 20.0
    measuring_s: float = 0.3
    noise_g_ml: float = 0.000005
    offset_g_ml: float = 0.0  # an error such as a film in the cell causes
    old_result_g_ml: float = 0.0  # an earlier result that has not been read
    lost_results: float = 0  # the number of results that are lost in transmission
    invalid: bool = False
    prefixed: bool = False  # replies start with a prefix such as "data: ", as in some firmware


class Cell:
    """A density meter's cell, filled with a liquid of the given density."""

    def __init__(self, seed: int, density_g_ml: float, physics: MeterPhysics) -> None:
        self.physics = physics
        self.density_g_ml = density_g_ml
        self._noise = random.Random(seed)

    def sample(self) -> SensorValue:
        """Return the measured density, with offset and noise."""
        physics = self.physics
        measured_g_ml = self._noise.gauss(
            self.density_g_ml + physics.offset_g_ml, physics.noise_g_ml
        )
        return SensorValue(Decimal(f"{measured_g_ml:z.6f}"))
