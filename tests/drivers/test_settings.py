"""Validation of an instrument's table in lab.toml, and of profiles."""

from decimal import Decimal

import pytest
from pydantic import ValidationError

from daq.lab.standard_folders import CONFIG
from drivers import errors
from drivers.balance import weigh
from drivers.profile import protocol_from_profile
from drivers.protocols.base import PortSettings
from drivers.reading import Kind
from drivers.replay import decode_stored_frame
from drivers.settings import InstrumentSettings
from drivers.zeroing import set_to_zero
from tests.drivers.fakes import FakeInstrument, responder

EXAMPLE = CONFIG / "profiles" / "example.toml"
EXAMPLE_TEXT = EXAMPLE.read_text(encoding="utf-8")
AMBIENT = """
kind = "thermometer"
request = "SEND"
line_end = "CR"
prompt = ">"
pattern = "P= +[0-9.]+ hPa T= *(?P<value>[-0-9.]+) '(?P<unit>[CF]) RH=.*"
example = "P= 1013.2 hPa T= 31.1 'C RH= 38.3 %RH"
"""


def test_only_the_given_keys_override_the_default_port_settings():
    assert InstrumentSettings(protocol="and", port="COM3").port_settings == PortSettings(
        2400, "7E1"
    )
    changed = InstrumentSettings(protocol="and", port="COM3", framing="8n1", dtr=False)
    assert changed.port_settings == PortSettings(2400, "8N1", dtr=False)


def test_manual_instrument_has_no_kind_or_profile():
    manual = InstrumentSettings(protocol="manual")
    assert (manual.kind, manual.protocol_name, manual.profile_text) == (None, "manual", None)


@pytest.mark.parametrize(
    ("table", "expected_text"),
    [
        ({"protocol": "mtsics"}, "Did you mean mt-sics"),
        ({"protocol": "missing.toml"}, "cannot be read"),
        ({"protocol": "manual"}, "has no port"),
        ({"port": None}, "port is missing"),
        ({"port": "socket://host"}, "is not a valid port"),
        ({"port": "spy:///dev/ttyS0"}, "is not a valid port"),
        ({"port": "usb:"}, "is not a valid port"),
        ({"framing": "9N1"}, "8N1"),
        ({"timeout_s": float("nan")}, "finite"),
        ({"timeout_s": True}, "valid number"),
        ({"channel": 2}, "mt-sics has no channels"),
        ({"protocol": "wika-cth7000", "channel": 3}, "has no channel 3. Its channels are 1, 2"),
        ({"baudrate": 9600}, "Extra inputs"),
        ({"mode": "stream", "serial_number": "1"}, "cannot be checked"),
        ({"protocol": "lakeshore", "mode": "stream"}, "whether each value is valid"),
    ],
)
def test_invalid_settings_are_explained(table, expected_text):
    with pytest.raises(ValidationError, match=expected_text):
        InstrumentSettings.model_validate({"protocol": "mt-sics", "port": "COM3", **table})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_profile_is_found_in_the_lab_folder(tmp_path, encoding):
    (tmp_path / "mine.toml").write_text(EXAMPLE_TEXT, encoding, newline="\r\n")
    settings = InstrumentSettings.model_validate(
        {"protocol": "mine.toml", "port": "COM3"}, context={"folder": tmp_path}
    )
    assert (settings.kind, settings.protocol_name) == (Kind.BALANCE, "mine.toml")
    decoded = decode_stored_frame(
        "mine.toml", settings.profile_text, b"W\r\n", b"W -  25.1234 gr M\r\n"
    )
    assert decoded == (Decimal("-25.1234"), "g", Decimal("0.0001"), False)


def test_the_example_profile_weighs():
    respond = responder("W", b"OK\r\nW    25.1234 g  S\r\n", others={"ID": b"ID Acme 4,X17\r\n"})
    with FakeInstrument(respond) as fake, fake.open(str(EXAMPLE), serial_number="X17") as balance:
        assert weigh(balance).mass_g == Decimal("25.1234")
        fake.respond = responder("W", b"W     0.0000 g  S\r\n", others={"ID": b"ID Acme 4,X17\r\n"})
        assert set_to_zero(balance, "zero").sent == b"Z\r\n"


def test_profile_skips_an_echo_and_a_prompt(tmp_path):
    (tmp_path / "ambient.toml").write_text(AMBIENT)
    reply = b"SEND\r\nP= 1013.2 hPa T= 31.1 'C RH= 38.3 %RH\r\n>"
    with (
        FakeInstrument(responder("SEND", reply)) as fake,
        fake.open(str(tmp_path / "ambient.toml")) as air,
    ):
        assert [air.read().value for _ in range(2)] == [Decimal("31.1")] * 2


@pytest.mark.parametrize(
    ("pattern", "frame"),
    [
        (r".*(?P<value>\d\.\d+) g", b"25.1234 g"),
        (r".*?(?P<value>\d+\.\d+) g", b"-   5.1234 g"),
        (r"(?P<value>\d+\.\d+).*", b"5.1234E+19"),
        (r"(?P<value>\d+\.\d{4}).*", b"5.12345 g"),
        (r"(?P<value>\S+) g", b"nan g"),
    ],
)
def test_loose_pattern_gives_no_wrong_number(pattern, frame):
    text = (
        f"kind='balance'\nunit='g'\nsends_only_stable=true\nexample='5.1234 g'\npattern='{pattern}'"
    )
    assert decode_stored_frame("p", text, b"", b"5.1234 g\r\n").value == Decimal("5.1234")
    with pytest.raises(errors.Garbled):
        decode_stored_frame("p", text, b"", frame + b"\r\n")


@pytest.mark.parametrize(
    ("old", "new", "expected_text"),
    [
        ('kind = "balance"', "kind = balance", "not valid TOML"),
        ("baud = 9600", "bauds = 9600", "bauds: This key is not known"),
        ("(?P<value>", "(?P<value", "not a valid regular expression"),
        ("(?P<sign>", "(?P<sing>", 'groups may be "sign", "unit" and "mark"'),
        ("(?P<sign>[- ])", "[- ]", "does not match the example"),
        ("{9})", "{8})", "does not match the example"),
        ('25.1234 g  S"', '25.1234 zz S"', "unit"),
        ('stable_mark = "S"', "", "must be used together"),
        ('gr = "g"', 'gr = "C"', "not one of a balance's units"),
        ('request = "W"', 'request = "W\\r"', "line_end"),
        ('identity_request = "ID"', "", "must be used together"),
    ],
)
def test_invalid_profiles_are_explained(old, new, expected_text):
    assert old in EXAMPLE_TEXT
    with pytest.raises(ValueError, match=expected_text):
        protocol_from_profile("mine.toml", EXAMPLE_TEXT.replace(old, new))
