"""Ten thousand exchanges over a bad line record no wrong weighing."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from drivers.balance import weigh
from drivers.errors import InstrumentError
from tests.drivers.fakes import SERIAL, Fake

TIMEOUT_S = 0.02
FAULT_RATE = 0.08
FAULTS = ("delay", "drop", "insert", "split", "duplicate", "change")
# The request, the frame, and the other answers: fixed widths, free widths, and no identity.
BALANCES = {
    "mt-sics": ("SI", "S S {:>10} g\r\n", {"I4": SERIAL}),
    "ohaus": ("IP", "{:>11} g\r\n", {"PSN": b"B123456789\r\n"}),
    "kern-18": ("w", "  {:>10} g  \r\n", {}),
}


class BadLine:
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
        return damaged(self.random, reply, fault)


def damaged(dice, reply, fault, timeout_s=TIMEOUT_S):
    at = dice.randrange(len(reply))
    digits = [place for place, byte in enumerate(reply) if chr(byte).isdigit()]
    match fault:
        case "delay":
            return [timeout_s * dice.uniform(0.5, 2.5), reply]
        case "drop":
            return reply[:at] + reply[at + dice.choice([1, 1, 1, 2, 99]) :]
        case "insert":
            byte = dice.choice([*b"0123456789-. \r\n", dice.randrange(256)])
            return reply[:at] + bytes([byte]) + reply[at:]
        case "split":
            return [reply[:at], timeout_s * dice.uniform(0, 1.3), reply[at:]]
        case "duplicate":
            return [reply, dice.uniform(0, 0.002), reply]
        case _ if digits:
            at = dice.choice(digits)
            digit = dice.choice([d for d in b"0123456789" if d != reply[at]])
            return reply[:at] + bytes([digit]) + reply[at + 1 :]
    return reply


@pytest.mark.parametrize(
    ("protocol", "exchanges"), [("mt-sics", 7000), ("ohaus", 2000), ("kern-18", 1000)]
)
def test_no_wrong_weighing_and_most_complete(protocol, exchanges, record_property):
    line, loads = BadLine(protocol, seed=5281), random.Random(1)
    outcomes = Counter()
    with (
        Fake(line, letters=protocol == "kern-18") as fake,
        fake.open(protocol, timeout_s=TIMEOUT_S) as balance,
    ):
        while line.exchanges < exchanges:
            # A new load each time, so that any stale reply would be a wrong one.
            line.mass_g = Decimal(loads.randrange(50_000, 1_500_000)).scaleb(-4)
            try:
                outcomes["right" if weigh(balance).mass_g == line.mass_g else "wrong"] += 1
            except InstrumentError:
                outcomes["error"] += 1
    record_property("outcomes", {**outcomes, "faults": line.faults.total()})
    assert set(line.faults) == set(FAULTS)
    assert outcomes["wrong"] == 0
    assert outcomes["right"] > 0.9 * outcomes.total()
