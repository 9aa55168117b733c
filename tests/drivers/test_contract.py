"""The contract that every protocol must satisfy, tested with its simulator on a real port."""

from decimal import Decimal

import pytest
from labmcp.transports import open_transport
from labmcp_mettler_toledo.driver import MTSICSBalance

from drivers import errors
from drivers.balance import weigh
from drivers.instrument import open_instrument
from drivers.protocols import NAMES, protocol_named
from drivers.reading import Kind, Source
from drivers.replay import decode_stored_frame
from drivers.settings import InstrumentSettings
from drivers.sim.sensors import Pan, PanPhysics, SensorValue
from drivers.sim.server import Simulator
from drivers.zeroing import set_to_zero
from tests.drivers.fakes import LONG_TIMEOUT_S, needs_pty

BALANCES = [name for name in NAMES if protocol_named(name).kind is Kind.BALANCE]


def open_simulated(name, simulator, on_traffic=None, **overrides):
    settings = InstrumentSettings(protocol=name, port=simulator.port, request_gap_s=0, **overrides)
    return open_instrument(settings, on_traffic=on_traffic)


@pytest.mark.parametrize("name", NAMES)
def test_readings_are_fresh_marked_replayable_and_only_queries_are_sent(name):
    protocol, traffic = protocol_named(name), []
    with (
        Simulator(name, Decimal("25.123")) as simulator,
        open_simulated(name, simulator, lambda *entry: traffic.append(entry)) as instrument,
    ):
        assert instrument.read().value == Decimal("25.123")
        simulator.value = Decimal("-10.082")
        reading = instrument.read()
    assert (reading.value, reading.stable) == (Decimal("-10.082"), protocol.kind != Kind.METER)
    assert (reading.unit, reading.source) == (protocol.kind.unit, Source.SIMULATED)
    assert instrument.identity.serial_number == ("SIMULATED1" if protocol.identity else None)
    assert reading.received.endswith((b"\r\n", b"\r"))
    replayed_value = decode_stored_frame(name, None, reading.sent, reading.received)
    assert replayed_value == (reading.value, reading.unit, reading.resolution, reading.stable)
    sent = {protocol.frame_text(data) for direction, data in traffic if direction == "sent"}
    assert not sent & set(protocol.simulator_spec.zeroing)


class UnstableSensor:
    def sample(self):
        return SensorValue(Decimal("25.1234"), stable=False)


@pytest.mark.parametrize("name", BALANCES)
def test_balance_reports_instability_overload_and_tare(name):
    with Simulator(name, UnstableSensor()) as simulator, open_simulated(name, simulator) as balance:
        assert not balance.read().stable
        simulator.value = Decimal("25.1234")
        assert weigh(balance).mass_g == Decimal("25.1234")
        assert set_to_zero(balance, "tare").confirmed
        assert balance.read().value == 0
        if protocol_named(name).simulator_spec.overload_reply:
            simulator.value = Decimal("1e12")
            with pytest.raises((errors.OutOfRange, errors.Faulty)):
                balance.read()


@pytest.mark.parametrize(
    ("name", "sent", "received"),
    [
        ("mt-sics", b"Z\r\n", b"Z A\r\n"),
        ("radwag", b"Z\r\n", b"Z A\r\nZ D\r\n"),
        ("sbi", b"\x1bV\r\n", b"+   0.0000 g  \r\n"),
    ],
)
def test_zero_returns_the_bytes_sent_and_received(name, sent, received):
    with (
        Simulator(name, Decimal("0.0031")) as simulator,
        open_simulated(name, simulator) as balance,
    ):
        receipt = set_to_zero(balance, "zero")
        assert (receipt.sent, receipt.received, balance.read().value) == (sent, received, 0)


def test_a_thermometer_is_never_sent_a_tare():
    with (
        Simulator("fluke-150x", Decimal(20)) as simulator,
        open_simulated("fluke-150x", simulator) as thermometer,
        pytest.raises(errors.Unsuitable, match="no tare command"),
    ):
        set_to_zero(thermometer, "tare")


@needs_pty
@pytest.mark.parametrize("name", ["mt-sics", "and", "kern-18"])
def test_pty_serves_consecutive_clients_with_any_parity(name):
    with Simulator(name, Decimal("25.1234"), pty=True) as simulator:
        for _ in range(2):
            with open_simulated(name, simulator) as balance:
                reading = balance.read()
            assert (reading.value, reading.source) == (Decimal("25.1234"), Source.SIMULATED)


@pytest.mark.parametrize("mode", ["stream", "request"])
def test_streaming_balance_gives_the_current_mass(mode):
    with (
        Simulator("sbi", Decimal("11.1111"), stream=True) as simulator,
        open_simulated("sbi", simulator, mode=mode, timeout_s=0.4) as balance,
    ):
        balance.read()
        simulator.value = Decimal("25.1234")
        weighing = weigh(balance)
    assert weighing.mass_g == Decimal("25.1234")
    assert {reading.source for reading in weighing.readings} == {Source.SIMULATED}


def test_an_independent_client_reads_the_simulator(real_clock):
    with Simulator("mt-sics", Pan(1, PanPhysics(settling_s=0.1), 28.5826)) as simulator:
        transport = open_transport(
            simulator.port.replace("socket", "tcp"),
            read_termination="\r\n",
            write_termination="\r\n",
            timeout=LONG_TIMEOUT_S,
        )
        peer = MTSICSBalance(transport)
        weight = peer.weight(stable=True)
        assert (weight.value, weight.unit) == (pytest.approx(28.5826, abs=2e-4), "g")
        assert peer.identify()["serial"] == "SIMULATED1"
        assert peer.zero()
        transport.close()
