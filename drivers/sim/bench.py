"""A simulated balance, bath thermometer and density meter that run together."""

from typing import Self

from drivers.sim.physics import AIR_G_ML, true_density_g_ml
from drivers.sim.sensors import Bath, BathPhysics, Cell, MeterPhysics, Pan, PanPhysics
from drivers.sim.server import Simulator


class SimulatedBench:
    """Three simulated instruments on loopback ports. They run inside a `with` block."""

    def __init__(self, seed: int = 5281, bath_c: float = 20.0, settling_s: float = 0.3) -> None:
        self._pan = Pan(seed, PanPhysics(settling_s))
        self._bath = Bath(seed, bath_c, BathPhysics())
        self.balance = Simulator("mt-sics", self._pan)
        self.thermometer = Simulator("fluke-150x", self._bath)
        self.cell = Cell(seed, AIR_G_ML, MeterPhysics(measuring_s=settling_s))
        self.meter = Simulator("anton-paar-dma", self.cell)

    def __enter__(self) -> Self:
        self.balance.start()
        self.thermometer.start()
        self.meter.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.balance.stop()
        self.thermometer.stop()
        self.meter.stop()

    def inject(self, liquid: str) -> None:
        """Fill the density meter's cell, which is empty at first, with a liquid."""
        self.cell.density_g_ml = true_density_g_ml(liquid, self.cell.physics.cell_c)
        self.meter.device.sensor = self.cell

    def place(self, mass_g: float) -> None:
        """Put a load on the pan that the balance will read as this mass."""
        self._pan.place(float(mass_g))
        self.balance.device.sensor = self._pan

    @property
    def bath_c(self) -> float:
        """The temperature of the bath."""
        return self._bath.temperature_c

    @bath_c.setter
    def bath_c(self, temperature_c: float) -> None:
        self._bath.temperature_c = float(temperature_c)
        self.thermometer.device.sensor = self._bath
