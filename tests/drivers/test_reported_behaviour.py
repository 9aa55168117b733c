"""Instrument behaviour that manuals and users have reported, tested on real ports."""

import socket
import threading
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial
from serial import rfc2217

from drivers import errors
from drivers.balance import stable_reading, weigh
from drivers.diagnosis import diagnose
from drivers.instrument import open_instrument
from drivers.replay import decode_stored_frame
from drivers.settings import InstrumentSettings
from drivers.zeroing import set_to_zero
from tests.drivers.fakes import (
    LONG_TIMEOUT_S,
    WEIGHT,
    FakeInstrument,
    mettler_responder,
    replay_transcript,
    responder,
)

SBI = b"+  25.1234 g  \r\n"
SBI_IDENTITY = {"\x1bx2_": b"12345678\r\n", "\x1bx1_": b"CP224S\r\n"}
LAKE_SHORE = {"*IDN?": b"LSCI,MODEL218,12345,1.0\r\n"}
BLOCK = [
    *(b"    18.5826     g N\r\n", 0.02, b"Gross:    28.5826     g G\r\n", 0.02),
    *(b"Net:      18.5826     g N\r\n", 0.02, b"Tare:     10.0000     g T\r\n\r\n\r\n"),
]
SLOW_BLOCK = [BLOCK[2], b"Net:  ", 0.3, b"    18.58", 0.3, b"26     g N\r\n"]


@pytest.mark.parametrize(
    ("protocol", "frame", "value", "stable"),
    [
        ("kern-18", b"     -29.186 g  \r\n", "-29.186", True),
        ("ohaus", b"    19.8 kg   ?G\r\n", "19800", False),
        (
            "and",
            b"SAMPLE-0123-4,No,012,2020/07/01,12:34:56,ST,+01.234567,  g\r\n",
            "1.234567",
            True,
        ),
        ("and", b"12:34:56,US,+01.234567,  g\r\n", "1.234567", False),
        ("and", b"ST,N ,+01.234567,  g\r\n", "1.234567", True),
        ("radwag", b"SI     18.343[20] g  \r\n", "18.34320", True),
        ("radwag", b"SI    18.343[20] g  \r\n", "18.34320", True),
    ],
)
def test_reported_frame_is_decoded(protocol, frame, value, stable):
    decoded = decode_stored_frame(protocol, None, b"", frame)
    assert (decoded.value, decoded.stable) == (Decimal(value), stable)


@pytest.mark.parametrize(
    ("protocol", "frame", "expected_text"),
    [
        ("ohaus", b"EL\r\n", "standby"),
        ("ohaus", b"IP I\r\n", "busy"),
        ("sbi", b"Stat     Cal.Run.   \r\n", "adjusting"),
        ("sbi", b"Stat     Cal.End    \r\n", "adjusting"),
        ("sbi", b"Stat                \r\n", "did not settle"),
        ("and", b"ST,T ,+01.234567,  g\r\n", "not a reading in the protocol and"),
        ("kern-18", b" -   -29.186 g  \r\n", "not a reading in the protocol kern-18"),
    ],
)
def test_frame_without_a_value_reports_its_cause(protocol, frame, expected_text):
    with pytest.raises(errors.InstrumentError, match=expected_text):
        decode_stored_frame(protocol, None, b"", frame)


@pytest.mark.parametrize(
    "metadata", [b"16-Mar-2026 10:15:02", b"2026/03/16", b"10:15 AM", b"No.012", b"Balance ID: B12"]
)
@pytest.mark.parametrize(
    ("protocol", "request_", "frame"),
    [
        ("sbi", "\x1bP", SBI),
        ("and", "Q", b"ST,+025.1234  g\r\n"),
        ("ohaus", "IP", b"25.1234 g\r\n"),
    ],
)
def test_date_time_and_id_lines_are_skipped(protocol, request_, frame, metadata):
    with (
        FakeInstrument(responder(request_, metadata + b"\r\n" + frame)) as fake,
        fake.open(protocol, timeout_s=0.2) as balance,
    ):
        assert stable_reading(balance).value == Decimal("25.1234")


@pytest.mark.parametrize("block", [BLOCK, BLOCK[2:], SLOW_BLOCK])
def test_multiline_printout_gives_only_the_net_value(block):
    with FakeInstrument(responder("IP", block, unknown=b"ES\r\n")) as fake:
        with fake.open("ohaus") as balance:
            assert {balance.read().value for _ in range(2)} == {Decimal("18.5826")}
        with fake.open("ohaus", mode="print-key", timeout_s=0.8) as balance:
            fake.send_unrequested([0.4, *block])
            assert balance.read().value == Decimal("18.5826")
            with pytest.raises(errors.NoReply):
                balance.read()


def test_disabled_input_is_not_read_as_a_temperature():
    others = LAKE_SHORE | {"RDGST? A": b"000\r\n"}
    with (
        FakeInstrument(responder("CRDG? A", b"+0.0000\r\n", others=others)) as fake,
        fake.open("lakeshore") as thermometer,
        pytest.raises(errors.Faulty, match="channel"),
    ):
        thermometer.read()


@pytest.mark.parametrize(
    ("protocol", "identity", "expected_text"),
    [
        ("lakeshore", LAKE_SHORE, "1 to 8 on a model 218"),
        ("fluke-150x", {"*IDN?": b"FLUKE,1524,A123,1.0\r\n"}, "READ? 1"),
        ("sbi", SBI_IDENTITY, 'mode to "stream"'),
    ],
)
def test_advice_omits_the_cable_if_the_instrument_sent_its_identity(
    protocol, identity, expected_text
):
    with FakeInstrument(responder("", b"", others=identity)) as fake:
        diagnosis = diagnose(InstrumentSettings(protocol=protocol, port=fake.port, timeout_s=0.3))
    assert (diagnosis.cause, diagnosis.port_settings_may_be_wrong) == ("no-reading", False)
    assert expected_text in diagnosis.message
    assert not any(word in diagnosis.message for word in ("cable", "switched on"))


def test_fluke_1521_works_without_an_identity_reply():
    with (
        FakeInstrument(responder("T", b"t: 20.012 C\r\n")) as fake,
        fake.open("fluke-1521", timeout_s=0.2) as thermometer,
    ):
        assert thermometer.read().value == Decimal("20.012")


@pytest.mark.parametrize(
    ("protocol", "recovery_s", "replies"),
    [
        ("kern-18", 0.3, {"w": b"     25.1234 g  \r\n"}),
        ("lakeshore", 0.045, LAKE_SHORE | {"CRDG? A": b"+25.1234\r\n", "RDGST? A": b"000\r\n"}),
    ],
)
def test_requests_wait_for_the_recovery_time_after_a_reply(protocol, recovery_s, replies, clock):
    answered_at, missed = [0.0], []

    def respond(command):
        if clock.monotonic() - answered_at[0] < recovery_s:
            missed.append(command)
        fake.play([0.04])
        answered_at[0] = clock.monotonic()
        return replies[command]

    with (
        FakeInstrument(respond, letters=protocol == "kern-18") as fake,
        open_instrument(InstrumentSettings(protocol=protocol, port=fake.port)) as instrument,
    ):
        assert [instrument.read().value for _ in range(2)] == [Decimal("25.1234")] * 2
    assert missed == []


def test_telnet_options_and_cr_nul_are_ignored():
    frame = [b"t:   20.012 C\r", 0.01, b"\0"]
    others = {"*IDN?": b"\xff\xfb\x03\xff\xfd\x00HART,1502A,A12345,1.10\r\0"}
    with (
        FakeInstrument(responder("T", frame, others=others)) as fake,
        fake.open("fluke-150x") as bath,
    ):
        assert [bath.read().value for _ in range(2)] == [Decimal("20.012")] * 2


def test_self_adjustment_during_a_weighing_is_an_error():
    replies = SBI, SBI, b"Stat     Cal.Run.   \r\n", b"+  25.1264 g  \r\n"
    with (
        FakeInstrument(responder("\x1bP", *replies, others=SBI_IDENTITY)) as fake,
        fake.open("sbi") as balance,
        pytest.raises(errors.Adjusting, match="zero the balance"),
    ):
        weigh(balance, 1)


def test_print_key_weighing_tolerates_a_flickering_digit():
    presses = [0.7, SBI, 0.6, SBI, 0.6, b"+  25.1235 g  \r\n"]
    with FakeInstrument() as fake, fake.open("sbi", mode="print-key", timeout_s=2) as balance:
        fake.send_unrequested(presses)
        assert weigh(balance, 1).mass_g == Decimal("25.1234")


@pytest.mark.parametrize("identity", [{}, SBI_IDENTITY])
def test_streaming_sartorius_is_not_sent_the_request_that_stops_the_stream(identity):
    with FakeInstrument(responder("", b"", others=identity), stream=lambda: SBI) as fake:
        diagnosis = diagnose(InstrumentSettings(protocol="sbi", port=fake.port, timeout_s=0.3))
    assert (diagnosis.reading.value, diagnosis.streams) == (Decimal("25.1234"), True)
    assert "\x1bP" not in fake.commands


@pytest.mark.parametrize(
    ("protocol", "command", "request_", "accepted_command", "layout"),
    [
        ("sbi", "zero", "\x1bP", "\x1bf3_", "+   {} g  \r\n"),
        ("and", "tare", "Q", "TR", "ST,+00{}  g\r\n"),
        ("sbi", "zero", "\x1bP", None, "+   {} g  \r\n"),
    ],
)
def test_unacknowledged_zero_is_confirmed_by_reading_back(
    protocol, command, request_, accepted_command, layout
):
    def respond(received_command):
        shown = "0.0000" if accepted_command in fake.commands else "0.0042"
        return layout.format(shown).encode() if received_command == request_ else b""

    with FakeInstrument(respond) as fake, fake.open(protocol, timeout_s=0.2) as balance:
        if accepted_command:
            assert set_to_zero(balance, command).confirmed
        else:
            with pytest.raises(errors.Unsuitable, match=r"still reads 0\.0042 g"):
                set_to_zero(balance, command)


def read_value_at(port):
    settings = InstrumentSettings(protocol="mt-sics", port=port, timeout_s=LONG_TIMEOUT_S)
    with open_instrument(settings) as balance:
        return balance.read().value


def advised_port(port):
    with pytest.raises(errors.PortError) as caught:
        read_value_at(port)
    return str(caught.value).split()[-1].rstrip(".")


def test_address_without_a_scheme_suggests_a_working_port():
    with FakeInstrument(mettler_responder(WEIGHT)) as fake:
        assert read_value_at(advised_port(fake.port.removeprefix("socket://"))) == Decimal(
            "25.1234"
        )


def test_raw_port_entered_as_rfc2217_suggests_a_working_port(real_clock):
    with FakeInstrument(mettler_responder(WEIGHT)) as fake:
        port = fake.port.replace("socket", "rfc2217") + "?timeout=0.3"
        assert read_value_at(advised_port(port)) == Decimal("25.1234")


@contextmanager
def device_server(serve):
    def accept():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as client, suppress(ConnectionError):
                    serve(client)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"


def test_server_that_does_not_confirm_control_lines_is_usable(real_clock, monkeypatch):
    # pyserial calls this only for the confirmation that never comes. Other waits stay long.
    wait = rfc2217.TelnetSubnegotiation.wait
    monkeypatch.setattr(rfc2217.TelnetSubnegotiation, "wait", lambda self, _: wait(self, 0.01))

    def serve(client):
        def write(data):
            if rfc2217.COM_PORT_OPTION + rfc2217.SERVER_SET_CONTROL not in data:
                client.sendall(data)

        telnet = rfc2217.PortManager(serial.serial_for_url("loop://"), SimpleNamespace(write=write))
        while data := client.recv(1024):
            if command := b"".join(telnet.filter(data)).decode().strip():
                client.sendall(mettler_responder(WEIGHT)(command))

    with device_server(serve) as address:
        assert read_value_at(f"rfc2217://{address}?timeout={LONG_TIMEOUT_S}") == Decimal("25.1234")


@pytest.mark.parametrize("url", ["socket://{}", "rfc2217://{}"])
def test_server_port_in_use_is_reported_as_busy(url, real_clock, monkeypatch):
    def serve(client):
        client.sendall(b"Port already in use\r\n")
        client.shutdown(socket.SHUT_WR)
        while client.recv(1024):
            pass

    def has_reader_ended():
        return not any("RFC 2217 reader" in thread.name for thread in threading.enumerate())

    # pyserial's negotiation ends once it has read all that the server sent, not after some time.
    monkeypatch.setattr(rfc2217, "Timeout", lambda _: SimpleNamespace(expired=has_reader_ended))

    with device_server(serve) as address, pytest.raises(errors.PortBusy):
        read_value_at(url.format(address))


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("data/transcripts/*.json")))
def test_replayed_transcript_matches_the_displayed_values(path):
    scenes = replay_transcript(path)
    assert [Decimal(read) for _, read in scenes] == [Decimal(shown) for shown, _ in scenes] != []
