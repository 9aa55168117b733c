"""Serve a simulated instrument on a port, from a background thread."""

import threading
from decimal import Decimal
from select import select
from time import monotonic, sleep
from typing import Self

from drivers.protocols import protocol_named
from drivers.reading import Kind
from drivers.sim.device import Device
from drivers.sim.endpoints import Loopback, PseudoTerminal
from drivers.sim.meter import MeterDevice
from drivers.sim.sensors import Sensor

_TICK_S = 0.02
_STREAM_INTERVAL_S = 0.1
_BITS_PER_CHARACTER = 10
_SPIN_S = 0.002


class Simulator:
    """A simulated instrument on a port. If `baud` is set, replies are delayed as at that rate."""

    def __init__(
        self,
        protocol_name: str,
        value: Decimal | Sensor,
        *,
        pty: bool = False,
        stream: bool = False,
        baud: int | None = None,
    ) -> None:
        protocol = protocol_named(protocol_name)
        self.device = (MeterDevice if protocol.kind is Kind.METER else Device)(protocol, value)
        # If the identity is unavailable or is not queried, the port's name marks the simulator.
        marked = stream or not protocol.identity
        self._endpoint = PseudoTerminal(marked) if pty else Loopback(marked)
        self._stream = stream
        self._character_s = _BITS_PER_CHARACTER / baud if baud else 0.0
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def port(self) -> str:
        """The port name that a client opens."""
        return self._endpoint.port

    @property
    def value(self) -> Decimal:
        """The sensor's current value. Setting it replaces the sensor with a constant."""
        return self.device.sensor.sample().value

    @value.setter
    def value(self, value: Decimal) -> None:
        self.device.sensor = self.device.constant_sensor(value)

    def start(self) -> None:
        """Start serving. A restart uses the same TCP port, or a new pseudo-terminal."""
        if self._thread is None:
            self._endpoint.open()
            self._stopping.clear()
            self._thread = threading.Thread(target=self._serve, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Stop serving. To a client, this is the same as an unplugged adapter."""
        if self._thread is not None:
            self._stopping.set()
            self._thread.join()
            self._thread = None
            self._endpoint.close()

    def _serve(self) -> None:
        endpoint = self._endpoint
        unfinished: dict[int, bytes] = {}
        stream_at = 0.0
        while not self._stopping.is_set():
            for client in select(endpoint.waitable, [], [], _TICK_S)[0]:
                started = monotonic()
                earlier = unfinished.pop(client, b"")
                if received := endpoint.receive(client):
                    reply, unfinished[client] = self.device.respond(earlier + received)
                    if self._character_s:
                        _wait_until(started + (len(received) + len(reply)) * self._character_s)
                    endpoint.send(client, reply)
            output = self.device.reply_if_settled()
            if self._stream and monotonic() >= stream_at:
                stream_at = monotonic() + _STREAM_INTERVAL_S
                output += self.device.unrequested_frame()
            for client in endpoint.clients if output else ():
                endpoint.send(client, output)


def _wait_until(deadline: float) -> None:
    """Wait precisely. `sleep` can overshoot by most of a character, so the end is a busy wait."""
    sleep(max(0.0, deadline - monotonic() - _SPIN_S))
    while monotonic() < deadline:
        pass
