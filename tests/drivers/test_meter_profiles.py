"""Density meters that a profile describes, refusals of a DMA M, and the Fluke 1529."""

from decimal import Decimal
from pathlib import Path

import pytest

from drivers import errors
from drivers.framer import RecordFramer
from drivers.meter import measure
from drivers.profile import protocol_from_profile
from drivers.replay import decode_stored_frame, parse_stored_result
from tests.drivers.fakes import FakeInstrument, responder
from tests.drivers.test_frames import every_split
from tests.drivers.test_meter import DMA, scripted_meter

PROFILE = Path(__file__).parents[2] / "config/profiles/meter.toml"
TEXT = PROFILE.read_text("utf-8")
RECORD = b"\x020012, 0.8669,g/cm3, 20.0,C\r\n\x04"
EARLIER = b"\x020011, 0.8791,g/cm3, 25.0,C\r\n\x04"


def measure_record(sent_by_meter, backlog=b""):
    with FakeInstrument() as fake, fake.open(str(PROFILE), mode="print-key") as meter:
        fake.send(backlog)
        fake.send_unrequested([0.3, sent_by_meter])
        return measure(meter)


def test_records_are_found_whatever_the_chunks_and_incomplete_records_are_dropped():
    for chunks in every_split(EARLIER[9:] + RECORD + EARLIER[:12] + RECORD + b"\r\n"):
        framer, frames = RecordFramer(b"\x02", b"\x04"), []
        for chunk in chunks:
            framer.feed(chunk)
            frames.extend(iter(framer.pop, None))
        assert (frames, framer.unfinished) == ([RECORD] * 2, b"")


def test_a_record_between_stx_and_eot_is_a_result_and_an_earlier_record_is_not():
    result = measure_record(RECORD, backlog=EARLIER)
    assert (result.reading.value, result.temperature_c) == (Decimal("0.8669"), 20)
    assert decode_stored_frame("p", TEXT, b"", result.reading.received) == result.reading[:4]


@pytest.mark.parametrize(
    ("sent", "advice"),
    [
        (EARLIER + RECORD, "several results"),
        (RECORD.replace(b" 0.8669", b"  0.867"), "more digits"),
        (RECORD.replace(b"0.8669", b"0.0012"), "empty"),
        (RECORD.replace(b"g/cm3", b"SG"), "unsupported unit"),
    ],
)
def test_a_record_that_is_not_the_density_of_the_sample_is_rejected(sent, advice):
    with pytest.raises(errors.InstrumentError, match=advice):
        measure_record(sent)


def test_a_record_that_lost_a_character_gives_no_other_result():
    for lost in range(len(RECORD)):
        try:
            result = parse_stored_result(b"", RECORD[:lost] + RECORD[lost + 1 :], TEXT)
        except errors.InstrumentError:
            continue
        assert (result.density_g_ml, result.temperature_c) == (Decimal("0.8669"), 20)


def test_a_meter_that_answers_requests_is_read_until_its_result_is_valid(tmp_path):
    (tmp_path / "meter.toml").write_text(
        'kind = "meter"\nrequest = "D"\nunit = "kg/m3"\ntemperature_unit = "F"\nstable_mark = "S"\n'
        "pattern = '(?P<value>.{6}) (?P<temperature>.{4}) (?P<mark>.)'\n"
        'example = "866.90 68.0 S"'
    )
    replies = [b"860.00 75.0 M\r\n"] * 2 + [b"866.90 68.0 S\r\n"]
    with (
        FakeInstrument(responder("D", *replies)) as fake,
        fake.open(str(tmp_path / "meter.toml")) as meter,
    ):
        result = measure(meter)
    assert (result.reading.value, result.temperature_c) == (Decimal("0.8669"), 20)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("?P<temperature>", "", 'group "temperature"'),
        ("?P<temperature_unit>", "", "temperature_unit"),
        ("(?P<temperature>[- 0-9.]{5})", " 2(?P<temperature>.{3})", "whole number"),
        ("sends_only_stable = true", "", "stable reading"),
        ('record_end = "\\u0004"', "", "used together"),
    ],
)
def test_an_incomplete_profile_of_a_meter_is_rejected(old, new, advice):
    with pytest.raises(ValueError, match=advice):
        protocol_from_profile("meter.toml", TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"missing magazine position\r", "sample changer is active"),
        (b"simple mode not supported\r", "sample changer is active"),
        (b"sample storage full\r", "memory is full"),
        (b"heating\r", "still heating"),
    ],
)
def test_a_dma_that_does_not_start_is_explained(reply, cause):
    with (
        scripted_meter(start=[reply]) as fake,
        fake.open(DMA) as meter,
        pytest.raises(errors.InstrumentError, match=cause),
    ):
        measure(meter)


def test_doctor_says_that_it_cannot_detect_a_sample_changer(cli):
    with scripted_meter() as fake:
        assert "sample changer" in cli("doctor", "--protocol", DMA, "--port", fake.port).out
    assert "start" not in fake.commands


def fluke_1529(*replies):
    return FakeInstrument(responder("FETC? 2", *replies, others={"*IDN?": b"HART,1529,A1,1.1\r\n"}))


def test_a_fluke_1529_is_asked_again_until_its_measurement_is_new():
    old, new = b"0,2,19.000,C,14,5,35,2000,9,5\r\n", b"1,2,68.018,F,14,5,36,2000,9,5\r\n"
    with fluke_1529(old, new, old, old, new) as fake, fake.open("fluke-1529", channel=2) as probe:
        assert probe.read().value == Decimal("20.01")
    assert fake.commands[0] == "FORM:STAM ON"


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"1,2,0.0011,mV,14,5,35,2000,9,5\r\n", "unit mV"),  # the example in the user's guide
        (b"25.0127\r\n", "no unit"),
        (b"0,2,20.000,C,14,5,35,2000,9,5\r\n", "no new measurement"),
        (b"1,1,20.000,C,14,5,35,2000,9,5\r\n", "different channel"),
    ],
)
def test_a_fluke_1529_reply_that_is_not_a_new_temperature_is_rejected(reply, cause):
    with (
        fluke_1529(reply) as fake,
        fake.open("fluke-1529", channel=2, timeout_s=0.5, request_gap_s=0.05) as probe,
        pytest.raises(errors.InstrumentError, match=cause),
    ):
        probe.read()
