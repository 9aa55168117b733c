"""The `doctor` command."""

import os
from decimal import Decimal
from pathlib import Path

import pytest
import serial

from drivers.sim.server import Simulator
from tests.drivers.fakes import WEIGHT, FakeInstrument, mettler_responder, needs_pty, with_parity


def run_doctor(cli, port, *flags, expect=3, timeout_s=2):
    arguments = "--protocol", "mt-sics", "--port", port, "--timeout", timeout_s, "--json", *flags
    (report,) = cli("doctor", *arguments, expect=expect).json["instruments"]
    return report


def test_every_instrument_of_the_lab_is_tested_and_its_bytes_are_shown(cli, folder):
    folder.mkdir()
    with (
        Simulator("fluke-150x", Decimal(20)) as simulator,
        FakeInstrument(mettler_responder(b"S +\r\n")) as fake,
    ):
        (folder / "lab.toml").write_text(f"""
            [instruments]
            balance = {{ protocol = "mt-sics", port = "{fake.port}" }}
            thermometer = {{ protocol = "fluke-150x", port = "{simulator.port}" }}
            glass = {{ protocol = "manual" }}
        """)
        out = cli("doctor", expect=3).out
        assert cli("doctor", "thermometer", "--json").json["ok"]
    for expected_text in (r"'S +\r\n'", "overloaded", "20.000 °C (simulated)", "glass: manual"):
        assert expected_text in out
    assert set(fake.commands) == {"I2", "I3", "I4", "SI"}
    assert "balance, thermometer, glass" in cli("doctor", "scale", expect=2).err


@pytest.mark.parametrize(
    ("respond", "cause"),
    [
        (lambda _: b"", "silence"),
        (lambda _: with_parity(b"ET\r\n", odd=False), "parity"),
        (lambda _: b"\xf8\x80x\x00x\x00x\xf8", "baud-rate"),
        (lambda _: b"ST,+025.1234  g\r\n", "wrong-protocol"),
        (lambda _: b"EC,E01\r\n", "wrong-protocol"),
        (lambda _: b"ES\r\n", "refused"),
        (mettler_responder(b"S S      25.12 g\r\n"), "too-coarse"),
    ],
)
def test_the_likely_cause_is_named(cli, respond, cause):
    with FakeInstrument(respond) as fake:
        timeout_s = 0.1 if cause == "silence" else 2  # no reply can be late if there is none
        assert run_doctor(cli, fake.port, timeout_s=timeout_s)["cause"] == cause


def test_missing_port_is_reported(cli, tmp_path):
    assert run_doctor(cli, tmp_path / "ttyUSB0")["cause"] == "no-port"


# pyserial's messages on Windows.
UNCONFIGURED = "Cannot configure port, something went wrong. Original message: "
UNOPENED = "could not open port 'COM3': "
NOT_FUNCTIONING = (
    "PermissionError(13, 'A device attached to the system is not functioning.', None, 31)"
)


def fail_to_open(monkeypatch, failure_at, otherwise=None):
    """Make pyserial fail as it does with a faulty adapter, which no test computer has."""
    real = serial.serial_for_url

    def open_port(name, baudrate, **_):
        if failure := failure_at(baudrate):
            raise serial.SerialException(failure)
        return real(otherwise, do_not_open=True, timeout=0)

    monkeypatch.setattr(serial, "serial_for_url", open_port)


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        (UNOPENED + "PermissionError(13, 'Access is denied.', None, 5)", "port-busy"),
        (UNOPENED + "PermissionError(13, 'Zugriff verweigert', None, 32)", "port-busy"),
        (UNOPENED + "FileNotFoundError(2, 'The system cannot find it.', None, 2)", "no-port"),
        (UNOPENED + NOT_FUNCTIONING, "no-port"),
        (UNCONFIGURED + NOT_FUNCTIONING, "line-refused"),
        (UNCONFIGURED + "OSError(22, 'The parameter is incorrect.', None, 87)", "line-refused"),
    ],
)
def test_windows_errors_are_mapped_to_their_cause(cli, monkeypatch, failure, cause):
    fail_to_open(monkeypatch, lambda baud: failure)
    report = run_doctor(cli, "COM3", "--search")
    assert (report["cause"], report["answers_at"]) == (cause, None)


def test_search_skips_settings_that_the_adapter_rejects(cli, monkeypatch):
    with FakeInstrument(mettler_responder(WEIGHT)) as fake:
        refusal = UNCONFIGURED + NOT_FUNCTIONING
        fail_to_open(monkeypatch, lambda baud: baud != 1200 and refusal, fake.port)
        assert run_doctor(cli, "COM3", "--search", expect=0)["answers_at"]["baud"] == 1200


@needs_pty
def test_busy_port_is_reported(cli):
    with FakeInstrument(mettler_responder(WEIGHT), pty=True) as fake, fake.open():
        assert run_doctor(cli, fake.port, "--search")["cause"] == "port-busy"


@needs_pty
def test_missing_permission_is_reported(cli):
    with FakeInstrument(mettler_responder(WEIGHT), pty=True) as fake:
        Path(fake.port).chmod(0)
        if os.access(fake.port, os.R_OK):
            pytest.skip("this user may open anything")
        assert run_doctor(cli, fake.port)["cause"] == "no-permission"


@needs_pty
def test_the_search_finds_the_baud_rate_with_queries_alone(cli):
    import termios

    def at_2400_baud(command):
        terminal = os.open(fake.port, os.O_RDONLY | os.O_NOCTTY)
        speed = termios.tcgetattr(terminal)[4]
        os.close(terminal)
        return mettler_responder(WEIGHT)(command) if speed == termios.B2400 else b"\xf8\x80\x00"

    with FakeInstrument(at_2400_baud, pty=True) as fake:
        report = run_doctor(cli, fake.port, "--search", expect=0, timeout_s=1)
    assert (report["answers_at"], report["value"]) == ({"baud": 2400, "framing": "8N1"}, "25.1234")
    assert set(fake.commands) == {"I2", "I3", "I4", "SI"}


def test_doctor_requires_both_port_and_protocol(cli):
    assert "both --protocol and --port" in cli("doctor", "--port", "COM3", expect=2).err
    assert "pycnolab init" in cli("doctor", expect=2).err
