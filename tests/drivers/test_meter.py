"""The density meter driver, tested with its simulator and with the replies in its manual."""

from contextlib import contextmanager
from decimal import Decimal

import pytest
from pydantic import ValidationError

from drivers import errors
from drivers.instrument import open_instrument
from drivers.meter import measure
from drivers.replay import decode_stored_frame, parse_stored_result
from drivers.settings import InstrumentSettings
from drivers.sim.bench import SimulatedBench
from drivers.sim.sensors import Cell, MeterPhysics
from drivers.sim.server import Simulator
from tests.drivers.fakes import FakeInstrument, reply_sequence

DMA = "anton-paar-dma"
HEADINGS = b"Density;Specific Gravity;Density Temperature;Density Condition\r"
UNITS = b"g/cm\xfc;-;\xf8C;-\r"
TOLUENE = b"0.866820;0.868380;20.001;valid\r"
NO_DATA = b"no new data available\r"
FINISHED, IDLE = b"Measurement finished\r", b"Measurement not started\r"


@contextmanager
def simulated_meter(density=0.86682, timeout_s=2, **physics):
    cell = Cell(1, density, MeterPhysics(**{"measuring_s": 0, "noise_g_ml": 0, **physics}))
    with Simulator(DMA, cell) as simulator:
        settings = InstrumentSettings(protocol=DMA, port=simulator.port, timeout_s=timeout_s)
        with open_instrument(settings) as meter:
            yield meter, simulator.device


def scripted_meter(data=TOLUENE, **overrides):
    script = {
        "getid": [b"serial number: 80000000\rDMA 4500M V1.70.6534.40\rprotocol version: 2.00\r"],
        "finished": [IDLE, FINISHED],
        "start": [b"measurement started\r"],
        "getdatahead": [HEADINGS],
        "getdataunit": [UNITS],
        "getdata": [NO_DATA, data, NO_DATA],
        "getrawdata": [b"0.866900;19.999;20.000:8\r"],
        **overrides,
    }
    replies = {command: reply_sequence(*sequence) for command, sequence in script.items()}
    return FakeInstrument(lambda command: replies[command]())


@pytest.mark.parametrize("prefixed", [False, True])
def test_a_result_is_fresh_and_can_be_parsed_again(prefixed):
    with simulated_meter(cell_c=25, old_result_g_ml=0.87908, prefixed=prefixed) as (meter, _):
        measurement = measure(meter)
    reading = measurement.reading
    assert (reading.value, measurement.temperature_c) == (Decimal("0.866820"), 25)
    assert (reading.source, reading.stable) == ("simulated", True)
    assert [b"0.879080" in old for old in measurement.discarded] == [True]
    assert decode_stored_frame(DMA, None, reading.sent, reading.received) == reading[:4]
    assert parse_stored_result(reading.sent, reading.received).temperature_c == 25


def test_live_reading_starts_no_measurement_and_consumes_no_result():
    with simulated_meter(old_result_g_ml=0.87908) as (meter, device):
        live = meter.read()
    assert (live.value, live.unit, live.stable) == (Decimal("0.866820"), "g/mL", False)
    assert device.started == 0
    assert device.unread_result.startswith("0.879080")


def test_a_lost_result_is_an_error_and_measuring_again_gives_the_next_sample():
    with simulated_meter(lost_results=1, timeout_s=0.5) as (meter, device):
        with pytest.raises(errors.NoReply, match="only once"):
            measure(meter)
        device.sensor.density_g_ml = 0.87908
        assert measure(meter).reading.value == Decimal("0.879080")


def test_late_result_is_not_mistaken_for_the_next_result():
    next_one = b"0.879080;0.880659;20.000;valid\r"
    data = [NO_DATA, [0.7, TOLUENE], NO_DATA, next_one]
    with (
        scripted_meter(getdata=data, finished=[FINISHED]) as fake,
        fake.open(DMA, timeout_s=0.5) as meter,
    ):
        with pytest.raises(errors.NoReply):
            measure(meter)
        assert measure(meter).reading.value == Decimal("0.879080")


@pytest.mark.parametrize(
    ("overrides", "density", "temperature"),
    [
        ({}, "0.866820", "20.001"),
        (
            {"getdataunit": [b"kg/m\xfc;-;\xf8F;-\r"], "data": b"866.82;0.86838;68.00;valid\r"},
            "0.86682",
            "20",
        ),
        (
            {
                "getdatahead": [b"data head: Density Temperature;Density;Density Condition\r"],
                "getdataunit": [b"data unit: \xf8C;g/cm\xfc;-\r"],
                "data": b"data: 15.00;0.8715;valid\r",
            },
            "0.8715",
            "15",
        ),
        ({"data": b"0.866820;0.866842;20.001;valid\r"}, "0.866820", "20.001"),  # to water at 4 °C
    ],
)
def test_columns_are_found_by_heading_and_unit(overrides, density, temperature):
    with scripted_meter(**overrides) as fake, fake.open(DMA, serial_number="80000000") as meter:
        measurement = measure(meter)
    assert (measurement.reading.value, measurement.temperature_c) == (
        Decimal(density),
        Decimal(temperature),
    )


@pytest.mark.parametrize(
    ("head", "value"),
    [
        ("Sample Name", "TK-402"),
        ("Sample Name", "DMA check"),
        ("Sample Name", "Batch ID 7"),
        ("Sample ID", "serial number: 7"),
        ("User Name", ""),
        ("Date", "2026-03-16"),
        (";".join(f"User Data Field {n}" for n in range(40)), ";".join(["a remark"] * 40)),
    ],
    ids=lambda text: text[:16],
)
@pytest.mark.parametrize("place", [0, 1, 3])
def test_the_density_is_read_whatever_the_other_fields_are(head, value, place):
    def line(extra, *fields):
        return ";".join([*fields[:place], extra, *fields[place:]]).encode("cp850") + b"\r"

    script = {
        "getdatahead": [line(head, "Density", "Density Temperature", "Density Condition")],
        "getdataunit": [line("-" + ";-" * head.count(";"), "g/cm³", "°C", "-")],
        "getdata": [
            line(value, "0.879080", "20.000", "valid"),  # an older result
            NO_DATA,
            line(value, "0.866820", "20.001", "valid"),
        ],
    }
    with scripted_meter(**script) as fake, fake.open(DMA) as meter:
        measurement = measure(meter)
    reading = measurement.reading
    assert (reading.value, measurement.temperature_c) == (Decimal("0.866820"), Decimal("20.001"))
    assert measurement.discarded == (script["getdata"][0],)
    assert decode_stored_frame(DMA, None, reading.sent, reading.received) == reading[:4]


@pytest.mark.parametrize(
    ("overrides", "expected_text"),
    [
        ({"data": b"0.000892;0.000894;20.001;valid\r"}, "cell is empty"),
        ({"data": b"0.866820;0.868380;20.001;invalid\r"}, "not valid"),
        ({"data": b"0.86820;0.868380;20.001;valid\r"}, "digit was damaged"),
        ({"data": b"0.866820;0.868380;26.001;valid\r"}, "digit was damaged"),
        ({"data": b"0.866820;0.86838020.001;valid\r"}, "damaged"),
        ({"data": b"0.867;0.868;20.0;valid\r"}, "more digits"),
        ({"data": NO_DATA}, "has no result"),
        ({"getdata": [TOLUENE]}, "keeps sending"),
        ({"getdataunit": [b"lb/gal;-;\xf8C;-\r"]}, "lb/gal"),
        (
            {"getdatahead": [HEADINGS.replace(b"Density;", b"Apparent Density;")]},
            "no column Density",
        ),
        ({"finished": [b"Measurement not finished\r"]}, "earlier measurement"),
        ({"start": [b"measurement already started\r"]}, "earlier measurement"),
        ({"start": [b"sample storage full\r"]}, "storage full"),
        ({"finished": [IDLE]}, "was stopped"),
        ({"finished": [IDLE, b"Measurement not finished\r"]}, "has not finished"),
    ],
)
def test_invalid_results_raise_an_error(overrides, expected_text):
    with (
        scripted_meter(**overrides) as fake,
        fake.open(DMA, stability_timeout_s=0.1) as meter,
        pytest.raises(errors.InstrumentError, match=expected_text),
    ):
        measure(meter)


def test_meter_supports_only_request_mode():
    with pytest.raises(ValidationError, match='Remove the setting "mode"'):
        InstrumentSettings(protocol=DMA, port="COM3", mode="stream")


def test_simulated_bench_meter_measures_the_injected_liquid():
    with SimulatedBench(settling_s=0) as bench:
        bench.inject("toluene")
        with open_instrument(InstrumentSettings(protocol=DMA, port=bench.meter.port)) as meter:
            assert float(measure(meter).reading.value) == pytest.approx(0.86684, abs=0.00003)
