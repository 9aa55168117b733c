"""A simulated balance and bath thermometer, side by side."""

from typing import Self

from drivers.sim.server import Simulator
from drivers.sim.sources import Bath, BathPhysics, Pan, PanPhysics


class SimulatedBench:
    def __init__(self, seed: int = 5281, bath_c: float = 20.0, settling_s: float = 0.3) -> None:
        self._pan = Pan(seed, PanPhysics(settling_s))
        self._bath = Bath(seed, bath_c, BathPhysics())
        self.balance = Simulator("mt-sics", self._pan)
        self.thermometer = Simulator("fluke-150x", self._bath)

    def __enter__(self) -> Self:
        self.balance.start()
        self.thermometer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.balance.stop()
        self.thermometer.stop()

    def place(self, mass_g: float) -> None:
        """Put on the pan something that the balance will read as this mass."""
        self._pan.place(float(mass_g))
        self.balance.device.sensor = self._pan

    @property
    def bath_c(self) -> float:
        return self._bath.temperature_c

    @bath_c.setter
    def bath_c(self, temperature_c: float) -> None:
        self._bath.temperature_c = float(temperature_c)
        self.thermometer.device.sensor = self._bath
