"""Run the real drivers on a simulated clock, with a simulated instrument and a faulty line."""

import io
import random
from collections import deque
from contextlib import ExitStack, contextmanager
from unittest import mock

from drivers import balance, drift, exchange, identify, instrument, link, thermometer
from drivers.protocols import protocol_named
from drivers.settings import InstrumentSettings
from drivers.sim import sensors
from drivers.sim.device import Device
from tests.drivers.test_fault_injection import FAULTS, inject_fault

EXCHANGE_S = 0.025  # at 9600 baud


class VirtualBench:
    """A simulated clock, and a serial port with pyserial's interface."""

    def __init__(self, protocol, seed, fault_rate):
        self.now_s, self.dice, self.fault_rate = 0.0, random.Random(seed), fault_rate
        self.device = Device(protocol_named(protocol), sensors.ConstantSensor(0))
        self._pending_bytes = deque()

    def sleep(self, seconds):
        self.now_s += seconds

    def write(self, command):
        self.sleep(EXCHANGE_S)
        reply, _ = self.device.respond(command)
        if reply and self.dice.random() < self.fault_rate:
            reply = inject_fault(self.dice, reply, self.dice.choice(FAULTS), timeout_s=2)
        at_s = max(self.now_s, self._pending_bytes[-1][0] if self._pending_bytes else 0)
        for part in [reply] if isinstance(reply, bytes) else reply:
            if isinstance(part, bytes):
                self._pending_bytes.append((at_s, part))
            else:
                at_s += part

    def read(self, _):
        data = self.device.reply_if_settled()
        while self._pending_bytes and self._pending_bytes[0][0] <= self.now_s:
            data += self._pending_bytes.popleft()[1]
        return data

    def fileno(self):
        raise io.UnsupportedOperation

    def close(self):
        pass


@contextmanager
def virtual_bench(protocol="mt-sics", seed=5281, fault_rate=0.0):
    """Yield the bench and the open instrument. The caller sets `bench.device.sensor`."""
    bench = VirtualBench(protocol, seed, 0)
    replacements = {"monotonic": lambda: bench.now_s, "sleep": bench.sleep}
    with ExitStack() as stack:
        for module in (balance, drift, exchange, identify, instrument, link, thermometer, sensors):
            for name in replacements.keys() & vars(module).keys():
                stack.enter_context(mock.patch.object(module, name, replacements[name]))
        stack.enter_context(mock.patch.multiple(link, open_port=lambda *_: bench, _POLL_S=0.02))
        settings = InstrumentSettings(protocol=protocol, port=f"virtual-{seed}")
        opened = stack.enter_context(instrument.open_instrument(settings))
        bench.fault_rate = fault_rate
        yield bench, opened
