"""The commands `ports`, `read` and `simulate`."""

import json
import subprocess
import sys
from decimal import Decimal
from types import SimpleNamespace

import pytest

from drivers.sim.server import Simulator
from tests.drivers.fakes import WEIGHT, FakeInstrument, mettler_responder, needs_pty


def test_read_prints_only_stable_readings_as_one_object_per_line(cli, folder):
    with FakeInstrument(mettler_responder(b"S D    24.9000 g\r\n", WEIGHT)) as fake:
        out = cli("read", "--protocol", "mt-sics", "--port", fake.port, "--count", 2, "--json").out
    reading = {"value": "25.1234", "unit": "g", "stable": True, "raw": WEIGHT.decode()}
    assert list(map(json.loads, out.splitlines())) == [{**reading, "source": "serial"}] * 2
    assert not folder.exists()


def test_read_marks_a_simulated_reading(cli):
    with Simulator("fluke-150x", Decimal("20.012")) as simulator:
        out = cli("read", "--protocol", "fluke-150x", "--port", simulator.port).out
    assert out == "20.012 °C (simulated)\n"


@pytest.mark.parametrize(
    ("reply", "expected_text"), [(b"S D    25.1234 g\r\n", "unstable"), (b"S +\r\n", "overloaded")]
)
def test_no_stable_reading_is_an_instrument_fault(cli, reply, expected_text):
    with FakeInstrument(mettler_responder(reply)) as fake:
        flags = "--protocol", "mt-sics", "--port", fake.port, "--timeout", 2
        outcome = cli("read", *flags, expect=3)
    assert expected_text in outcome.err
    assert outcome.out == ""


def test_missing_port_suggests_listing_the_ports(cli, tmp_path):
    outcome = cli("read", "--protocol", "sbi", "--port", tmp_path / "ttyUSB0", expect=3)
    assert "pycnolab ports" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "expected_text"),
    [
        ("read --protocol mtsics --port COM3", "Did you mean mt-sics"),
        ("read --protocol manual --port COM3", "cannot read them from a port"),
        ("read --protocol sbi --port COM3 --timeout nan", "--timeout"),
        ("read --protocol sbi --port socket://nowhere", "socket://host:4001"),
        ("simulate mt-sics --value nan", "not a plain number"),
        ("simulate mt-sics --with {x}=1", "parameter {x}=1 is not valid"),
        ("simulate mt-sics --with creep_s=0", "must be greater than 0"),
        ("simulate sbi --value 123456.789", "has too many digits"),
        ("simulate mettler", "mt-sics"),
    ],
)
def test_invalid_input_is_rejected(cli, arguments, expected_text):
    assert expected_text in cli(*arguments.split(), expect=2).err


@pytest.mark.parametrize("flags", [[], pytest.param(["--pty"], marks=needs_pty)])
def test_simulate_prints_its_port_first_and_gives_exactly_the_value(cli, flags):
    command = [sys.executable, "-m", "daq", "simulate", "mt-sics", "--value", "-0.0082", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            port = simulator.stdout.readline().strip()
            for _ in range(2):
                reading = cli("read", "--protocol", "mt-sics", "--port", port, "--json").json
                assert (reading["value"], reading["source"]) == ("-0.0082", "simulated")
        finally:
            simulator.terminate()


def test_ports_shows_the_permanent_name_of_a_usb_adapter(cli, monkeypatch):
    adapter = SimpleNamespace(
        device="COM7", description="FT232R", vid=0x403, pid=0x6001, serial_number="A50285BI"
    )
    listing = SimpleNamespace(comports=lambda: [adapter])  # Wine cannot even import the real one
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", listing)
    assert "usb:A50285BI" in cli("ports").out
    assert cli("ports", "--json").json["ports"] == [
        {
            "name": "COM7",
            "description": "FT232R",
            "usb_id": "0403:6001",
            "usb_serial_number": "A50285BI",
        }
    ]
    listing.comports = list
    assert "No serial ports" in cli("ports").out


def test_meter_measures_only_with_the_measure_option(cli):
    with Simulator("anton-paar-dma", Decimal("0.86682")) as simulator:
        flags = "--protocol", "anton-paar-dma", "--port", simulator.port
        assert "0.866820 g/mL (live display, not a result)" in cli("read", *flags).out
        assert cli("doctor", *flags, "--json").json["ok"]
        assert simulator.device.started == 0
        result = cli("read", *flags, "--measure", "--json").json
    assert (result["value"], result["temperature_c"], result["stable"]) == (
        "0.866820",
        "20.000",
        True,
    )
