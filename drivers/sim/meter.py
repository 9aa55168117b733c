"""A simulated Anton Paar DMA M, which measures on command and sends each result once."""

from decimal import Decimal
from time import monotonic

from drivers.protocols.anton_paar_dma import live_line
from drivers.protocols.base import Protocol
from drivers.sim.device import Device
from drivers.sim.sensors import Cell, MeterPhysics, Sensor
from drivers.water import water_density_g_ml

_COLUMNS = {
    "getdatahead": (
        "data head: ",
        "Density;Specific Gravity;Density Temperature;Density Condition",
    ),
    "getdataunit": ("data unit: ", "g/cm³;-;°C;-".encode("cp850").decode("latin-1")),
}


class MeterDevice(Device):
    """A simulated density meter, with the commands to start, poll and read a measurement."""

    def __init__(self, protocol: Protocol, sensor: Sensor | Decimal) -> None:
        super().__init__(protocol, sensor)
        self.started = 0  # the number of measurements started
        self._results_lost = 0
        self._done_at: float | None = None
        old_g_ml = self._physics.old_result_g_ml
        self.unread_result = self._format_result(Decimal(f"{old_g_ml:.6f}")) if old_g_ml else None
        self._state = "finished" if self.unread_result else "not started"

    @property
    def _physics(self) -> MeterPhysics:
        return self.sensor.physics if isinstance(self.sensor, Cell) else MeterPhysics()

    def _execute(self, command: str) -> bytes:
        if self._done_at is not None and monotonic() >= self._done_at:
            self._done_at, self._state = None, "finished"
            self.unread_result = self._format_result(self.sensor.sample().value)
        return self._encode_line(self._reply(command.replace(" ", "").lower()))

    def _reply(self, command: str) -> str:
        physics, running = self._physics, self._done_at is not None
        match command:
            case "getrawdata":
                return live_line(self.sensor.sample().value, physics.cell_c)
            case "finished":
                return f"{'m' if physics.prefixed else 'M'}easurement {self._state}"
            case "start" if not running:
                self.started += 1
                self._done_at, self._state = monotonic() + physics.measuring_s, "not finished"
                return "measurement started"
            case "start":
                return "measurement already started"
            case "abort":
                self._done_at, self._state = None, "not started"
                return "measurement aborted" if running else "measurement not started"
            case "getdatahead" | "getdataunit":
                prefix, columns = _COLUMNS[command]
                has_result = self._state == "finished" or self.unread_result
                return (
                    prefix * bool(physics.prefixed) + columns if has_result else "no data available"
                )
            case "getdata":
                return self._take_result()
        return self._spec.fixed_replies.get(command, "")

    def _take_result(self) -> str:
        result, self.unread_result = self.unread_result, None
        if result is None:
            return "no new data available"
        if self.started and self._results_lost < self._physics.lost_results:
            self._results_lost += 1
            return ""
        return "data: " * bool(self._physics.prefixed) + result

    def _format_result(self, density_g_ml: Decimal) -> str:
        physics = self._physics
        gravity = float(density_g_ml) / water_density_g_ml(physics.cell_c)
        condition = "invalid" if physics.invalid else "valid"
        return f"{density_g_ml:f};{gravity:.6f};{physics.cell_c:.3f};{condition}"
