"""Instruments as their manuals and their users describe them, on real ports."""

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
from drivers.examine import examine
from drivers.instrument import open_instrument
from drivers.replay import decode_again
from drivers.settings import InstrumentSettings
from drivers.zeroing import set_to_zero
from tests.drivers.fakes import LONG_TIMEOUT_S, WEIGHT, Fake, answering, mettler, replayed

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
def test_a_reported_frame(protocol, frame, value, stable):
    decoded = decode_again(protocol, None, b"", frame)
    assert (decoded.value, decoded.stable) == (Decimal(value), stable)


@pytest.mark.parametrize(
    ("protocol", "frame", "words"),
    [
        ("ohaus", b"EL\r\n", "standby"),
        ("ohaus", b"IP I\r\n", "busy"),
        ("sbi", b"Stat     Cal.Run.   \r\n", "adjusting"),
        ("sbi", b"Stat     Cal.End    \r\n", "adjusting"),
        ("sbi", b"Stat                \r\n", "did not settle"),
        ("and", b"ST,T ,+01.234567,  g\r\n", "no and reading"),
        ("kern-18", b" -   -29.186 g  \r\n", "no kern-18 reading"),
    ],
)
def test_a_frame_with_no_value_has_its_true_cause(protocol, frame, words):
    with pytest.raises(errors.InstrumentError, match=words):
        decode_again(protocol, None, b"", frame)


@pytest.mark.parametrize(
    "stamp", [b"16-Mar-2026 10:15:02", b"2026/03/16", b"10:15 AM", b"No.012", b"Balance ID: B12"]
)
@pytest.mark.parametrize(
    ("protocol", "request_", "frame"),
    [
        ("sbi", "\x1bP", SBI),
        ("and", "Q", b"ST,+025.1234  g\r\n"),
        ("ohaus", "IP", b"25.1234 g\r\n"),
    ],
)
def test_a_stamp_is_passed_over(protocol, request_, frame, stamp):
    with (
        Fake(answering(request_, stamp + b"\r\n" + frame)) as fake,
        fake.open(protocol, timeout_s=0.2) as balance,
    ):
        assert stable_reading(balance).value == Decimal("25.1234")


@pytest.mark.parametrize("block", [BLOCK, BLOCK[2:], SLOW_BLOCK])
def test_a_printout_gives_one_value(block):
    with Fake(answering("IP", block, unknown=b"ES\r\n")) as fake:
        with fake.open("ohaus") as balance:
            assert {balance.read().value for _ in range(2)} == {Decimal("18.5826")}
        with fake.open("ohaus", mode="print-key", timeout_s=0.8) as balance:
            fake.play_unasked([0.4, *block])
            assert balance.read().value == Decimal("18.5826")
            with pytest.raises(errors.NoReply):
                balance.read()


def test_an_input_that_is_switched_off_is_no_temperature():
    others = LAKE_SHORE | {"RDGST? A": b"000\r\n"}
    with (
        Fake(answering("CRDG? A", b"+0.0000\r\n", others=others)) as fake,
        fake.open("lakeshore") as thermometer,
        pytest.raises(errors.Faulty, match="channel"),
    ):
        thermometer.read()


@pytest.mark.parametrize(
    ("protocol", "identity", "words"),
    [
        ("lakeshore", LAKE_SHORE, "1 to 8 on a 218"),
        ("fluke-150x", {"*IDN?": b"FLUKE,1524,A123,1.0\r\n"}, "READ? 1"),
        ("sbi", SBI_IDENTITY, 'mode = "stream"'),
    ],
)
def test_one_that_gave_its_identity_is_not_told_to_check_its_cable(protocol, identity, words):
    with Fake(answering("", b"", others=identity)) as fake:
        found = examine(InstrumentSettings(protocol=protocol, port=fake.port, timeout_s=0.3))
    assert (found.cause, found.line_may_be_wrong) == ("no-reading", False)
    assert words in found.message
    assert not any(word in found.message for word in ("cable", "switched on"))


def test_a_fluke_1521_need_not_know_its_identity():
    with (
        Fake(answering("T", b"t: 20.012 C\r\n")) as fake,
        fake.open("fluke-1521", timeout_s=0.2) as thermometer,
    ):
        assert thermometer.read().value == Decimal("20.012")


@pytest.mark.parametrize(
    ("protocol", "deaf_s", "replies"),
    [
        ("kern-18", 0.3, {"w": b"     25.1234 g  \r\n"}),
        ("lakeshore", 0.045, LAKE_SHORE | {"CRDG? A": b"+25.1234\r\n", "RDGST? A": b"000\r\n"}),
    ],
)
def test_one_that_is_deaf_after_its_reply_is_paced(protocol, deaf_s, replies, clock):
    answered_at, missed = [0.0], []

    def respond(command):
        if clock.monotonic() - answered_at[0] < deaf_s:
            missed.append(command)
        fake.play([0.04])
        answered_at[0] = clock.monotonic()
        return replies[command]

    with (
        Fake(respond, letters=protocol == "kern-18") as fake,
        open_instrument(InstrumentSettings(protocol=protocol, port=fake.port)) as instrument,
    ):
        assert [instrument.read().value for _ in range(2)] == [Decimal("25.1234")] * 2
    assert missed == []


def test_a_telnet_servers_greeting_and_cr_nul():
    frame = [b"t:   20.012 C\r", 0.01, b"\0"]
    others = {"*IDN?": b"\xff\xfb\x03\xff\xfd\x00HART,1502A,A12345,1.10\r\0"}
    with Fake(answering("T", frame, others=others)) as fake, fake.open("fluke-150x") as bath:
        assert [bath.read().value for _ in range(2)] == [Decimal("20.012")] * 2


def test_a_balance_that_adjusts_itself_under_the_load():
    replies = SBI, SBI, b"Stat     Cal.Run.   \r\n", b"+  25.1264 g  \r\n"
    with (
        Fake(answering("\x1bP", *replies, others=SBI_IDENTITY)) as fake,
        fake.open("sbi") as balance,
        pytest.raises(errors.Adjusting, match="zero it"),
    ):
        weigh(balance, 1)


def test_three_presses_of_the_key_may_flicker():
    presses = [0.7, SBI, 0.6, SBI, 0.6, b"+  25.1235 g  \r\n"]
    with Fake() as fake, fake.open("sbi", mode="print-key", timeout_s=2) as balance:
        fake.play_unasked(presses)
        assert weigh(balance, 1).mass_g == Decimal("25.1234")


@pytest.mark.parametrize("identity", [{}, SBI_IDENTITY])
def test_a_sartorius_that_streams_is_not_sent_what_would_stop_it(identity):
    with Fake(answering("", b"", others=identity), stream=lambda: SBI) as fake:
        found = examine(InstrumentSettings(protocol="sbi", port=fake.port, timeout_s=0.3))
    assert (found.reading.value, found.streams) == (Decimal("25.1234"), True)
    assert "\x1bP" not in fake.commands


@pytest.mark.parametrize(
    ("protocol", "command", "request_", "obeys", "layout"),
    [
        ("sbi", "zero", "\x1bP", "\x1bf3_", "+   {} g  \r\n"),
        ("and", "tare", "Q", "TR", "ST,+00{}  g\r\n"),
        ("sbi", "zero", "\x1bP", None, "+   {} g  \r\n"),
    ],
)
def test_a_zero_is_read_back(protocol, command, request_, obeys, layout):
    def respond(asked):
        shown = "0.0000" if obeys in fake.commands else "0.0042"
        return layout.format(shown).encode() if asked == request_ else b""

    with Fake(respond) as fake, fake.open(protocol, timeout_s=0.2) as balance:
        if obeys:
            assert set_to_zero(balance, command).confirmed
        else:
            with pytest.raises(errors.Unsuitable, match=r"still reads 0\.0042 g"):
                set_to_zero(balance, command)


def value_at(port):
    settings = InstrumentSettings(protocol="mt-sics", port=port, timeout_s=LONG_TIMEOUT_S)
    with open_instrument(settings) as balance:
        return balance.read().value


def advised_port(port):
    with pytest.raises(errors.PortError) as caught:
        value_at(port)
    return str(caught.value).split()[-1].rstrip(".")


def test_an_address_with_no_scheme():
    with Fake(mettler(WEIGHT)) as fake:
        assert value_at(advised_port(fake.port.removeprefix("socket://"))) == Decimal("25.1234")


def test_a_raw_port_that_is_given_as_rfc2217(real_clock):
    with Fake(mettler(WEIGHT)) as fake:
        port = fake.port.replace("socket", "rfc2217") + "?timeout=0.3"
        assert value_at(advised_port(port)) == Decimal("25.1234")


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


def test_a_server_that_confirms_no_control_line(real_clock, monkeypatch):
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
                client.sendall(mettler(WEIGHT)(command))

    with device_server(serve) as address:
        assert value_at(f"rfc2217://{address}?timeout={LONG_TIMEOUT_S}") == Decimal("25.1234")


@pytest.mark.parametrize("url", ["socket://{}", "rfc2217://{}"])
def test_a_server_whose_port_is_taken(url, real_clock, monkeypatch):
    def serve(client):
        client.sendall(b"Port already in use\r\n")
        client.shutdown(socket.SHUT_WR)
        while client.recv(1024):
            pass

    def has_reader_ended():
        return not any("RFC 2217 reader" in each.name for each in threading.enumerate())

    # pyserial's negotiation ends once it has read all that the server sent, not after some time.
    monkeypatch.setattr(rfc2217, "Timeout", lambda _: SimpleNamespace(expired=has_reader_ended))

    with device_server(serve) as address, pytest.raises(errors.PortBusy):
        value_at(url.format(address))


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("data/transcripts/*.json")))
def test_a_transcript_is_read_as_its_display_showed(path):
    scenes = replayed(path)
    assert [Decimal(read) for _, read in scenes] == [Decimal(shown) for shown, _ in scenes] != []
