"""Communication faults of real benches. Each must give the correct value or a typed error."""

import itertools
import socket
import threading
from decimal import Decimal
from types import SimpleNamespace

import pytest
from serial import serial_for_url
from serial.rfc2217 import PortManager

from drivers import errors, instrument
from drivers.balance import weigh
from drivers.instrument import open_instrument
from drivers.ports import Port, port_by_usb_serial
from drivers.reading import Identity, Source
from drivers.settings import InstrumentSettings
from drivers.sim.server import Simulator
from drivers.zeroing import set_to_zero
from tests.drivers.fakes import (
    HAS_PTY,
    LONG_TIMEOUT_S,
    SERIAL,
    STALE,
    WEIGHT,
    FakeInstrument,
    fluke_responder,
    mettler_responder,
    needs_pty,
    reply_sequence,
    responder,
    with_parity,
)

MASS_G = Decimal("25.1234")
OHAUS = b"    25.1234 g\r\n"


@pytest.mark.parametrize(
    "reply",
    [
        WEIGHT,
        [b"S S    25.12", 0.1, b"34 g\r", 0.002, b"\n"],
        b"SI\r\n" + WEIGHT,
        b"\x11S S    25.\x13\x111234 g\r\n",
        b"\r\n\r\nT S    11.1111 g\r\n" + WEIGHT,
        b"S S    25.1234 g\r",
        b"S S    25.1234 g\n",
    ],
    ids=["plain", "split", "echo", "xon-xoff", "ignored-lines", "cr-only", "lf-only"],
)
def test_reply_is_read_despite_splits_echoes_and_line_endings(reply):
    with FakeInstrument(mettler_responder(reply)) as fake, fake.open() as balance:
        readings = [balance.read(), balance.read()]
    assert [(reading.value, reading.source) for reading in readings] == [
        (MASS_G, Source.SERIAL)
    ] * 2


@pytest.mark.parametrize(
    ("reply", "error", "expected_text"),
    [
        (b"", errors.NoReply, "the connection works"),
        (b"S S    25.12", errors.NoReply, "25.12"),
        (b"S S    5.1234 g\r\n", errors.Garbled, "5.1234"),
        (b"S +\r\n", errors.OutOfRange, "overloaded"),
        (b"S S  Error 10b\r\n", errors.Faulty, "10b"),
        (b"\x00\xff" + SERIAL + WEIGHT, errors.Restarted, "new zero"),
        (b"  \xb0\xae\xb0\xb0 kg \r\x8a", errors.Garbled, "7O1"),
        (with_parity(b"ST,+025.1234  g\r\n", odd=False), errors.Garbled, "7E1"),
        (b"\xf8\x80x\x00x\x00x\xf8x\x80\x00\x80\x00", errors.NoReply, "baud"),
        (b"]\xeb\xfd\xfd\xff]W", errors.NoReply, "noise"),
        (b"+  25.1234 g  \r\n", errors.Garbled, "protocol sbi"),
    ],
)
def test_bad_reply_is_a_typed_error_and_the_next_read_is_correct(reply, error, expected_text):
    with (
        FakeInstrument(mettler_responder(reply, WEIGHT)) as fake,
        fake.open(timeout_s=0.2) as balance,
    ):
        with pytest.raises(error, match=expected_text) as caught:
            balance.read()
        assert caught.value.sent == b"SI\r\n"
        assert caught.value.received in reply
        assert balance.read().value == MASS_G


@pytest.mark.parametrize(
    ("protocol", "respond"),
    [
        ("mt-sics", mettler_responder([0.3, STALE], WEIGHT)),
        ("mt-sics", mettler_responder([b"S S    11.11", 0.3, b"11 g\r\n"], WEIGHT)),
        ("shimadzu", responder("D07", [0.3, b"S   11.1111g \r"], b"S   25.1234g \r")),
        ("shimadzu", responder("D07", [0.5, b"S   11.1111g \r"], b"S   25.1234g \r")),
    ],
)
def test_a_late_reply_does_not_answer_the_next_request(protocol, respond):
    with FakeInstrument(respond) as fake, fake.open(protocol, timeout_s=0.2) as balance:
        with pytest.raises(errors.NoReply):
            balance.read()
        assert balance.read().value == MASS_G


def test_a_backlog_is_dropped_on_opening_and_between_readings():
    backlog = [STALE * 25, 0.05, STALE * 25, SERIAL]
    respond = responder("SI", WEIGHT, others={"I4": backlog}, unknown=b"ES\r\n")
    with FakeInstrument(respond) as fake, fake.open() as balance:
        assert balance.read().value == MASS_G
        fake.send(STALE * 500)
        assert balance.read().value == MASS_G


def test_a_frame_that_began_before_the_request_is_dropped():
    respond = responder("IP", OHAUS, OHAUS, b"    5.1234 g\r\n" + OHAUS, unknown=b"ES\r\n")
    with FakeInstrument(respond) as fake, fake.open("ohaus") as balance:
        balance.read()
        fake.send(b"-")
        assert balance.read().received == OHAUS


def test_partial_first_line_of_a_stream_is_discarded():
    tail_of_a_tare = b"+   5.1234 g  \r\n"
    with FakeInstrument() as fake, fake.open("sbi", mode="stream") as balance:
        fake.stream = reply_sequence(*[b""] * 5, tail_of_a_tare, b"+  25.1234 g  \r\n")
        assert balance.read().value == MASS_G
    assert fake.commands == []


def test_unrequested_values_are_accepted_only_in_stream_mode():
    with FakeInstrument(stream=lambda: WEIGHT) as fake:
        with pytest.raises(errors.NoReply, match='mode to "stream"'):
            fake.open(timeout_s=0.2)
        with fake.open(mode="stream") as balance:
            assert balance.read().value == MASS_G


def test_slow_backlog_is_discarded_for_a_protocol_without_identity():
    old = reply_sequence(*[b"S   11.1111g \r"] * 40, b"")
    with (
        FakeInstrument(responder("D07", b"S   25.1234g \r"), stream=old) as fake,
        fake.open("shimadzu") as balance,
    ):
        assert balance.read().value == MASS_G


def test_the_print_key_counts_only_when_pressed_after_the_call():
    with FakeInstrument() as fake, fake.open("radwag", mode="print-key") as balance:
        fake.send(b"     11.1111 g  \r\n")
        fake.stream = reply_sequence(*[b""] * 5, b"     25.1234 g  \r\n")
        assert balance.read().value == MASS_G
    assert fake.commands == []


@pytest.mark.parametrize("damaged", [b"    5.1234 g\r\n", b"    255.1234 g\r\n"])
def test_a_lost_or_gained_digit_is_caught_where_no_width_is_fixed(damaged):
    respond = responder("IP", damaged, OHAUS, OHAUS, damaged, OHAUS, unknown=b"ES\r\n")
    with FakeInstrument(respond) as fake, fake.open("ohaus") as balance:
        assert [balance.read().value for _ in range(3)] == [MASS_G] * 3


def test_weighing_succeeds_if_every_second_request_is_rejected():
    replies = itertools.cycle([b"ES\r\n    11.1111 g\r\n", OHAUS])
    respond = lambda command: next(replies) if command == "IP" else b"ES\r\n"  # noqa: E731
    with FakeInstrument(respond) as fake, fake.open("ohaus") as balance:
        assert weigh(balance).mass_g == MASS_G


@pytest.mark.parametrize("noise", [b"\xf8", b"\r\n" * 2000, b"Z A\r"])
@pytest.mark.parametrize("protocol", ["mt-sics", "shimadzu"])
def test_endless_noise_ends_in_an_error(protocol, noise):
    with (
        FakeInstrument(stream=lambda: noise) as fake,
        pytest.raises(errors.TransientError) as caught,
        fake.open(protocol, timeout_s=0.1) as balance,
    ):
        balance.read()
    assert 0 < len(caught.value.received) <= 512


def test_thermometer_with_echo_and_late_line_endings_is_read():
    replies = [b"T\r\nt:   20.012 C\r", 0.1], b"\nT\r\nt:   20.013 C\r\n"
    with FakeInstrument(fluke_responder(*replies)) as fake, fake.open("fluke-150x") as thermometer:
        assert thermometer.identity.serial_number == "A12345"
        assert [str(thermometer.read().value) for _ in range(2)] == ["20.012", "20.013"]


def test_a_lake_shore_value_counts_only_when_valid():
    others = {"*IDN?": b"LSCI,MODEL336,LSA1234/#######,2.9\r\n", "RDGST? B": b"001\r\n"}
    with (
        FakeInstrument(responder("CRDG? B", b"-273.150\r\n", others=others)) as fake,
        fake.open("lakeshore", channel="b") as thermometer,
        pytest.raises(errors.Faulty, match="probe"),
    ):
        thermometer.read()


def test_a_shimadzu_with_no_stability_mark_is_asked_to_wait_for_stability():
    respond = responder("D07", b"   11.1111g \r", others={"D08": b"   25.1234g \r"})
    with FakeInstrument(respond) as fake, fake.open("shimadzu") as balance:
        reading = balance.read()
    assert (reading.value, reading.stable, reading.sent) == (MASS_G, True, b"D08\r")


def test_a_restart_between_readings_is_reported_once():
    with FakeInstrument(mettler_responder(WEIGHT)) as fake, fake.open() as balance:
        fake.send(SERIAL)
        with pytest.raises(errors.Restarted):
            balance.read()
        assert balance.read().value == MASS_G


def test_a_restart_during_a_silence_stops_the_weighing():
    with (
        FakeInstrument(mettler_responder([0.3, SERIAL], WEIGHT)) as fake,
        fake.open(timeout_s=0.2) as balance,
        pytest.raises(errors.Restarted),
    ):
        weigh(balance)


def test_a_power_on_line_before_opening_is_harmless():
    respond = responder("SI", WEIGHT, others={"I4": SERIAL * 2}, unknown=b"ES\r\n")
    with FakeInstrument(respond) as fake, fake.open() as balance:
        assert balance.read().value == MASS_G


def test_an_instrument_that_declines_to_identify_itself_is_usable():
    with FakeInstrument(responder("SI", WEIGHT, unknown=b"ES\r\n")) as fake:
        with fake.open() as balance:
            assert (balance.identity, balance.read().value) == (Identity(), MASS_G)
        with pytest.raises(errors.WrongInstrument, match="does not report a serial number"):
            fake.open(serial_number="0123456789")


def test_wrong_instrument_is_rejected_on_opening_and_after_an_idle_period(monkeypatch):
    monkeypatch.setattr(instrument, "_IDLE_S", 0)
    others = {"I4": SERIAL}
    with FakeInstrument(responder("SI", WEIGHT, others=others, unknown=b"ES\r\n")) as fake:
        with pytest.raises(errors.WrongInstrument, match=r"0123456789\. The expected .* is B42"):
            fake.open(serial_number="B42")
        with fake.open(serial_number="0123456789") as balance:
            others["I4"] = b'I4 A "B42"\r\n'
            for _ in range(2):
                with pytest.raises(errors.WrongInstrument):
                    balance.read()


def test_rejected_tare_is_an_error_and_is_not_sent_again():
    respond = responder("T", b"T I\r\n", others={"I4": SERIAL}, unknown=b"ES\r\n")
    with FakeInstrument(respond) as fake, fake.open() as balance, pytest.raises(errors.Busy):
        set_to_zero(balance, "tare")
    assert fake.commands.count("T") == 1


def test_reading_resumes_when_the_adapter_is_reconnected():
    with Simulator("mt-sics", MASS_G) as simulator:
        settings = InstrumentSettings(protocol="mt-sics", port=simulator.port)
        with open_instrument(settings) as balance:
            simulator.stop()
            with pytest.raises(errors.PortError):
                balance.read()
            simulator.start()
            assert balance.read().value == MASS_G


def test_adapter_unplugged_during_a_reply_is_an_error():
    def unplug_in_the_reply(direction, data):
        if data.endswith(b"25."):
            fake.unplug()

    with (
        FakeInstrument(mettler_responder(b"S S    25."), pty=HAS_PTY) as fake,
        fake.open(on_traffic=unplug_in_the_reply) as balance,
        pytest.raises(errors.Unplugged),
    ):
        balance.read()


@needs_pty
def test_open_port_is_busy_until_it_is_closed():
    with FakeInstrument(mettler_responder(WEIGHT), pty=True) as fake:
        with fake.open(), pytest.raises(errors.PortBusy, match="another program"):
            fake.open()
        with fake.open() as balance:
            assert balance.read().value == MASS_G


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
def test_rfc_2217_server_is_read_and_receives_the_port_settings(real_clock):
    """Like a COM port, an rfc2217:// port has no file descriptor to wait on."""

    def serve(listener, line):
        client, _ = listener.accept()
        with client:
            manager = PortManager(line, SimpleNamespace(write=client.sendall))
            while data := client.recv(100):
                for command in b"".join(manager.filter(data)).decode().split():
                    client.sendall(mettler_responder(WEIGHT)(command))

    with socket.create_server(("127.0.0.1", 0)) as listener, serial_for_url("loop://") as line:
        threading.Thread(target=serve, args=(listener, line), daemon=True).start()
        port = f"rfc2217://127.0.0.1:{listener.getsockname()[1]}?timeout={LONG_TIMEOUT_S}"
        settings = InstrumentSettings(
            protocol="mt-sics", port=port, baud=2400, framing="7E1", timeout_s=LONG_TIMEOUT_S
        )
        with open_instrument(settings) as balance:
            assert weigh(balance).counted[0].received == WEIGHT
        assert (line.baudrate, line.bytesize, line.parity) == (2400, 7, "E")


def test_the_gap_between_requests_is_kept(clock):
    times = []

    def respond(command):
        times.append(clock.monotonic())
        return mettler_responder(WEIGHT)(command)

    with FakeInstrument(respond) as fake:
        began = clock.monotonic()
        with fake.open(request_gap_s=0.03) as balance:
            balance.read()
    assert times[-1] - began >= 0.03 * (len(times) - 1)


def test_pauses_between_requests_do_not_use_up_the_time_to_settle():
    with (
        FakeInstrument(responder("IP", OHAUS, unknown=b"ES\r\n")) as fake,
        fake.open("ohaus", request_gap_s=0.1, stability_timeout_s=0.3) as balance,
    ):
        assert weigh(balance).mass_g == MASS_G


def test_port_is_found_by_its_usb_serial_number():
    ports = [
        Port("COM1", None, None, None),
        Port("COM7", "FT232R", "0403:6001", "A50285BI"),
        Port("COM8", "Dual", "0403:6010", "TWIN"),
        Port("COM9", "Dual", "0403:6010", "TWIN"),
    ]
    assert port_by_usb_serial("a50285bi", ports) == "COM7"
    with pytest.raises(errors.PortMissing, match="No USB adapter") as caught:
        port_by_usb_serial("OTHER", ports)
    assert caught.value.operation == "list-ports"
    with pytest.raises(errors.PortError, match="COM8 and COM9"):
        port_by_usb_serial("TWIN", ports)


@pytest.mark.parametrize(
    ("named", "listed"), [("A50285BI", "A50285BIA"), ("A50285BIA", "A50285BI")]
)
def test_ftdi_channel_letter_is_ignored_in_the_serial_number(named, listed):
    assert port_by_usb_serial(named, [Port("COM7", "FT232R", "0403:6001", listed)]) == "COM7"
    with pytest.raises(errors.PortMissing):
        port_by_usb_serial(named, [Port("COM7", "CP2102", "10c4:ea60", listed)])


def test_channel_of_a_dual_adapter_is_never_guessed():
    ports = [Port(f"COM{n}", "Dual", "0403:6010", f"TWIN{c}") for n, c in ((8, "A"), (9, "B"))]
    assert port_by_usb_serial("TWINB", ports) == "COM9"
    with pytest.raises(errors.PortError, match="COM8 and COM9"):
        port_by_usb_serial("TWIN", ports)
