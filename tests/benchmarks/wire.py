"""Compare reads per second on a pty with the fastest other library and with the line's limit."""

import multiprocessing
import statistics
import time
from contextlib import closing, contextmanager
from decimal import Decimal

from labmcp.transports import open_transport
from labmcp_mettler_toledo.driver import MTSICSBalance

from drivers.instrument import open_instrument
from drivers.settings import InstrumentSettings
from drivers.sim.server import Simulator

MASS_G = Decimal("25.1234")
BAUD = 9600
BITS_PER_EXCHANGE = 10 * len(b"SI\r\n" + b"S S    25.1234 g\r\n")
ROUNDS = 21


def _serve(pipe, baud):
    with Simulator("mt-sics", MASS_G, pty=True, baud=baud) as simulator:
        pipe.send(simulator.port)
        pipe.recv()


@contextmanager
def _simulator(baud=None):
    """Run a simulator in a separate process, so that the client shares no interpreter lock."""
    context = multiprocessing.get_context("spawn")
    near, far = context.Pipe()
    process = context.Process(target=_serve, args=(far, baud), daemon=True)
    process.start()
    try:
        yield near.recv()
    finally:
        near.send(None)
        process.join()


def _rate(read_g, count):
    began = time.perf_counter()
    values = [read_g() for _ in range(count)]
    elapsed_s = time.perf_counter() - began
    assert set(map(float, values)) == {float(MASS_G)}
    return count / elapsed_s


def _pycnolab_rate(port, count):
    with open_instrument(InstrumentSettings(protocol="mt-sics", port=port)) as balance:
        return _rate(lambda: balance.read().value, count)


def _labmcp_rate(port, count):
    line_ends = {"read_termination": "\r\n", "write_termination": "\r\n"}
    with closing(open_transport(port, **line_ends)) as transport:
        balance = MTSICSBalance(transport)
        return _rate(lambda: balance.weight(stable=False).value, count)


def measure():
    with _simulator() as port:
        # The clients alternate, so that a busy machine slows both equally.
        ratios = [_pycnolab_rate(port, 200) / _labmcp_rate(port, 200) for _ in range(3 * ROUNDS)]
    with _simulator(BAUD) as port:
        paced = statistics.median(_pycnolab_rate(port, 10) for _ in range(ROUNDS))
    return [
        (
            "Reads a second on a pty",
            "labmcp-mettler-toledo",
            statistics.median(ratios),
            "at least 1",
        ),
        (
            f"Reads a second at {BAUD} baud",
            "the line's limit",
            paced * BITS_PER_EXCHANGE / BAUD,
            "at least 0.95",
        ),
    ]
