"""A simulated instrument on a port, served by a thread."""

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
from drivers.sim.sources import Sensor

_TICK_S = 0.02
_STREAM_INTERVAL_S = 0.1
_BITS_A_CHARACTER = 10
_SPIN_S = 0.002


class Simulator:
    """With `baud`, each reply takes as long as it and its command would on such a line."""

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
        # What cannot say that it is simulated, or will not be asked, has a port that says so.
        marked = stream or not protocol.identity
        self._endpoint = PseudoTerminal(marked) if pty else Loopback(marked)
        self._stream = stream
        self._character_s = _BITS_A_CHARACTER / baud if baud else 0.0
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def port(self) -> str:
        return self._endpoint.port

    @property
    def value(self) -> Decimal:
        return self.device.sensor.sample().value

    @value.setter
    def value(self, value: Decimal) -> None:
        self.device.sensor = self.device.steady(value)

    def start(self) -> None:
        """Start, or come back: on the same TCP port, or on a new pseudo-terminal."""
        if self._thread is None:
            self._endpoint.open()
            self._stopping.clear()
            self._thread = threading.Thread(target=self._serve, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Vanish, as an unplugged adapter does."""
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
                began = monotonic()
                earlier = unfinished.pop(client, b"")
                if heard := endpoint.receive(client):
                    reply, unfinished[client] = self.device.answer(earlier + heard)
                    if self._character_s:
                        _wait_until(began + (len(heard) + len(reply)) * self._character_s)
                    endpoint.send(client, reply)
            unasked = self.device.once_settled()
            if self._stream and monotonic() >= stream_at:
                stream_at = monotonic() + _STREAM_INTERVAL_S
                unasked += self.device.unasked()
            for client in endpoint.clients if unasked else ():
                endpoint.send(client, unasked)


def _wait_until(moment: float) -> None:
    """A sleep overshoots by a good part of a character, so the last stretch is spun."""
    sleep(max(0.0, moment - monotonic() - _SPIN_S))
    while monotonic() < moment:
        pass
