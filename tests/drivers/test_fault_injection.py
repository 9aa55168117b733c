"""Ten thousand exchanges with injected transmission faults must record no wrong weighing."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from drivers.balance import weigh
from drivers.errors import InstrumentError
from tests.drivers.fakes import SERIAL, FakeInstrument

TIMEOUT_S = 0.02
FAULT_RATE = 0.08
FAULTS = ("delay", "drop", "insert", "split", "duplicate", "change")
# Each balance's request, frame and other replies. They cover fixed widths, variable widths, and a
# protocol without an identity.
BALANCES = {
    "mt-sics": ("SI", "S S {:>10} g\r\n", {"I4": SERIAL}),
    "ohaus": ("IP", "{:>11} g\r\n", {"PSN": b"B123456789\r\n"}),
    "kern-18": ("w", "  {:>10} g  \r\n", {}),
}


class FaultyConnection:
    def __init__(self, protocol, seed):
        self.request, self.layout, self.others = BALANCES[protocol]
        self.random = random.Random(seed)
        self.mass_g = Decimal("25.1234")
        self.exchanges = 0
        self.faults = Counter()

    def __call__(self, command):
        if command != self.request:
            reply = self.others.get(command, b"ES\r\n")
        else:
            reply = self.layout.format(self.mass_g).encode()
            self.exchanges += 1
        if not self.exchanges or self.random.random() >= FAULT_RATE:
            return reply
        fault = self.random.choice(FAULTS)
        self.faults[fault] += 1
        return inject_fault(self.random, reply, fault)


def inject_fault(generator, reply, fault, timeout_s=TIMEOUT_S):
    """Return a reply with one transmission fault, as bytes or as a script for a fake instrument."""
    position = generator.randrange(len(reply))
    digits = [place for place, byte in enumerate(reply) if chr(byte).isdigit()]
    match fault:
        case "delay":
            return [timeout_s * generator.uniform(0.5, 2.5), reply]
        case "drop":
            return reply[:position] + reply[position + generator.choice([1, 1, 1, 2, 99]) :]
        case "insert":
            byte = generator.choice([*b"0123456789-. \r\n", generator.randrange(256)])
            return reply[:position] + bytes([byte]) + reply[position:]
        case "split":
            return [reply[:position], timeout_s * generator.uniform(0, 1.3), reply[position:]]
        case "duplicate":
            return [reply, generator.uniform(0, 0.002), reply]
        case _ if digits:
            position = generator.choice(digits)
            digit = generator.choice([d for d in b"0123456789" if d != reply[position]])
            return reply[:position] + bytes([digit]) + reply[position + 1 :]
    return reply


@pytest.mark.parametrize(
    ("protocol", "exchanges"), [("mt-sics", 7000), ("ohaus", 2000), ("kern-18", 1000)]
)
def test_no_weighing_is_wrong_and_most_weighings_complete(protocol, exchanges, record_property):
    connection, loads = FaultyConnection(protocol, seed=5281), random.Random(1)
    outcomes = Counter()
    with (
        FakeInstrument(connection, letters=protocol == "kern-18") as fake,
        fake.open(protocol, timeout_s=TIMEOUT_S) as balance,
    ):
        while connection.exchanges < exchanges:
            # A new load each time, so that any stale reply would be a wrong one.
            connection.mass_g = Decimal(loads.randrange(50_000, 1_500_000)).scaleb(-4)
            try:
                outcomes["right" if weigh(balance).mass_g == connection.mass_g else "wrong"] += 1
            except InstrumentError:
                outcomes["error"] += 1
    record_property("outcomes", {**outcomes, "faults": connection.faults.total()})
    assert set(connection.faults) == set(FAULTS)
    assert outcomes["wrong"] == 0
    assert outcomes["right"] > 0.9 * outcomes.total()
