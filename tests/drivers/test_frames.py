"""Parsing and decoding frames, without a port."""

import json
import subprocess
import sys
from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers import errors
from drivers.framer import MAX_FRAME_BYTES, Framer
from drivers.protocols import NAMES, protocol_named
from drivers.protocols.base import Value
from drivers.replay import decode_stored_frame

POUND_G = Decimal("453.59237")
GRAMS = {"g": 1, "kg": 1000, "mg": "0.001", "lb": POUND_G, "oz": POUND_G / 16, "GN": POUND_G / 7000}
ERRORS = {
    "overload": errors.OutOfRange,
    "underload": errors.OutOfRange,
    "fault": errors.Faulty,
    "no_probe": errors.Faulty,
    "busy": errors.Busy,
    "calibrating": errors.Busy,
    "syntax": errors.Rejected,
    "unsupported_unit": errors.InstrumentError,
}
# One stable frame of each protocol, written from its manual's layout.
FRAMES = {
    "anton-paar-dma": b"-25.1234;19.999;20.000:8\r",
    "mt-sics": b"S S   -25.1234 g\r\n",
    "sbi": b"-  25.1234 g  \r\n",
    "and": b"ST,-025.1234  g\r\n",
    "ohaus": b"   -25.1234 g\r\n",
    "radwag": b"SI   -  25.1234 g  \r\n",
    "shimadzu": b"S-  25.1234g \r",
    "kern-kcp": b"S S   -25.1234 g\r\n",
    "kern-18": b" -   25.1234 g  \r\n",
    "fluke-150x": b"t: -25.1234 C\r\n",
    "fluke-1521": b"t: -25.1234 C\r\n",
    "fluke-1529": b"1,1,-25.1234,C,14,5,35,2000,9,5\r\n",
    "wika-cth7000": b'1,-25.1234,"CEL"\r',
    "lakeshore": b"-25.1234\r\n",
}


def frames_of(*chunks):
    framer, frames = Framer(), []
    for chunk in chunks:
        framer.feed(chunk)
        frames.extend(iter(framer.pop, None))
    return frames


def every_split(data):
    yield [bytes([byte]) for byte in data]
    for cut in range(len(data)):
        yield [data[:cut], data[cut:]]


def check_reference_case(name, case, frame):
    protocol = protocol_named(name)
    wanted = "mass" if protocol.kind == "balance" else "temperature"
    if case["kind"] != wanted or case["condition"]:
        with pytest.raises(ERRORS.get(case["condition"], errors.InstrumentError)):
            decode_stored_frame(name, None, b"", frame)
        return
    number = Decimal(case["value"])
    parsed = protocol.parse(protocol.frame_text(frame))
    assert (parsed.number, parsed.stable) == (number, case["stable"])
    if name == "lakeshore":  # the request, not the frame, decides the unit
        return
    assert parsed.unit == case["unit"]
    if case["unit"] is None and case["stable"] is None:
        with pytest.raises(errors.Unsuitable, match="has no unit"):
            decode_stored_frame(name, None, b"", frame)
        return
    value = decode_stored_frame(name, None, b"D08\r" if name == "shimadzu" else b"", frame).value
    if wanted == "mass":
        assert value == number * Decimal(GRAMS[case["unit"] or "g"])
    else:
        celsius = (float(number) - 32) / 1.8 if case["unit"] == "F" else float(number)
        assert float(value) == pytest.approx(celsius, abs=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_reference_frames_decode_however_they_are_split(reference, name):
    lines = (reference / "frames.jsonl").read_text(encoding="utf-8").splitlines()
    cases = [case for case in map(json.loads, lines) if case["protocol"] == name]
    if not cases:
        pytest.skip(f"there are no reference frames for {name}")
    for case in cases:
        for chunks in every_split(case["frame"].encode("latin-1")):
            (frame,) = frames_of(*chunks)
            check_reference_case(name, case, frame)


@pytest.mark.parametrize("name", NAMES)
def test_a_negative_value_keeps_its_sign_and_digits(name):
    decoded = decode_stored_frame(name, None, b"", FRAMES[name])
    assert (decoded.value, decoded.resolution) == (Decimal("-25.1234"), Decimal("0.0001"))
    assert decoded.stable is (name != "anton-paar-dma")  # a meter's live value is never stable


@pytest.mark.parametrize("name", [name for name in NAMES if protocol_named(name).fixed_width])
def test_fixed_width_frame_with_a_lost_or_added_character_is_rejected(name):
    text = FRAMES[name].rstrip(b"\r\n")
    damaged = [text[:position] + text[position + 1 :] for position in range(len(text))]
    damaged += [text[position:] for position in range(1, len(text))]
    damaged += [text[:position] + b"7" + text[position:] for position in range(len(text) + 1)]
    for frame in damaged:
        with pytest.raises(errors.InstrumentError):
            decode_stored_frame(name, None, b"", frame + b"\r\n")


@pytest.mark.parametrize(
    ("name", "frame", "value", "resolution"),
    [
        ("mt-sics", b"S S    25123.4 mg\r\n", "25.1234", "0.0001"),
        ("mt-sics", b"S S      1.234 kg\r\n", "1234", "1"),
        ("mt-sics", b"S S    125.617 ct\r\n", "25.1234", "0.0002"),
        ("mt-sics", b"S S 2100.000001 g\r\n", "2100.000001", "0.000001"),
        ("and", b"ST;+000,1278;  g\r\n", "0.1278", "0.0001"),
        ("sbi", b"+  25,1234 g  \r\n", "25.1234", "0.0001"),
        ("radwag", b"SI       25.1234 g  \r\n", "25.1234", "0.0001"),
        ("radwag", b"SI      25.123[4] g  \r\n", "25.1234", "0.0001"),
        ("fluke-150x", b"t:   68.000 F\r\n", "20", "0.000556"),
        ("fluke-150x", b"t:  293.150 K\r\n", "20", "0.001"),
        ("fluke-1521", b"t: 25.587 C 03/16/26 14:05:09\r\n", "25.587", "0.001"),
    ],
)
def test_other_units_and_layouts_are_converted(name, frame, value, resolution):
    decoded = decode_stored_frame(name, None, b"", frame)
    assert (decoded.value, decoded.resolution) == (Decimal(value), Decimal(resolution))


@pytest.mark.parametrize(
    ("name", "sent", "frame"),
    [
        ("mt-sics", b"", b"SIC1 S   12326.00 g E603\r\n"),
        ("sbi", b"", b"+ ~~~~~~~~GN\r\n"),
        ("shimadzu", b"D07\r", b"   25.1234g \r"),
        ("ohaus", b"", b"Tare:    25.1234 g\r\n"),
        ("wika-cth7000", b"MEASURE:CHANNEL? 1\r", b'2,24.332,"CEL"\r'),
        ("wika-cth7000", b"", b'1,24.332,"F"\r'),
        ("no-such-protocol", b"", b"S S    25.1234 g\r\n"),
    ],
)
def test_frames_that_only_resemble_a_reading_are_rejected(name, sent, frame):
    with pytest.raises(errors.InstrumentError):
        decode_stored_frame(name, None, sent, frame)


@st.composite
def damaged_frames(draw):
    frame = bytearray(draw(st.sampled_from(list(FRAMES.values()))))
    for _ in range(draw(st.integers(1, 3))):
        position = draw(st.integers(0, len(frame)))
        frame[position : position + draw(st.integers(0, 2))] = draw(st.binary(max_size=3))
    return bytes(frame)


@settings(max_examples=300)
@given(st.binary(max_size=MAX_FRAME_BYTES) | damaged_frames())
def test_any_bytes_give_a_finite_value_or_a_typed_error(data):
    for name in NAMES:
        protocol = protocol_named(name)
        parsed = protocol.parse(protocol.frame_text(data))
        with suppress(errors.InstrumentError):
            assert decode_stored_frame(name, None, b"", data).value.is_finite()
            assert isinstance(parsed, Value)


@given(st.lists(st.sampled_from([b"\r", b"\n", b"\r\n", b"1.5", b"x" * 200, b" "]), max_size=30))
def test_framing_does_not_depend_on_the_split(chunks):
    def lines(frames):
        return [frame.rstrip(b"\r\n") for frame in frames]

    assert lines(frames_of(*chunks)) == lines(frames_of(b"".join(chunks)))


def test_overlong_line_is_discarded_including_its_tail():
    framer = Framer()
    for _ in range(1000):
        framer.feed(b"9" * 100)
        assert framer.pop() is None
        assert len(framer.unfinished) <= MAX_FRAME_BYTES
    framer.feed(b".5 g\r\n1.5 g\r\n")
    assert framer.pop() == b"1.5 g\r\n"


def test_replay_needs_no_serial_library():
    code = "import sys, drivers.replay, drivers.balance, drivers.thermometer; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "serial" not in modules
