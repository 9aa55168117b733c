"""The acceptance rules for a weighing and for a bath temperature, and the simulated physics."""

import itertools
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from drivers import errors
from drivers.balance import settled_mass_g, weigh
from drivers.instrument import open_instrument
from drivers.reading import Reading, Source
from drivers.settings import InstrumentSettings
from drivers.sim.bench import SimulatedBench
from drivers.sim.physics import LipkinPycnometerModel, true_density_g_ml
from drivers.thermometer import mean_temperature_c, measure_bath_temperature
from tests.drivers.fakes import WEIGHT, FakeInstrument, fluke_responder, mettler_responder


def readings(unit, *values, stable=True):
    step = Decimal(10) ** -len(values[0].partition(".")[2])
    now = datetime.now(UTC)
    return [
        Reading(Decimal(value), unit, step, stable, b"", b"", now, Source.MANUAL)
        for value in values
    ]


def test_mass_is_the_median_of_three_readings_within_0_2_mg():
    assert settled_mass_g(readings("g", "25.1236", "25.1234", "25.1236")) == Decimal("25.1236")


@pytest.mark.parametrize(
    ("three", "error"),
    [
        (readings("g", "25.1234", "25.1235", "25.1237"), errors.Unstable),
        (readings("g", "25.1234", "25.1234"), errors.Unstable),
        (readings("g", *["25.1234"] * 3, stable=False), errors.Unstable),
        (readings("C", *["25.1234"] * 3), errors.Unstable),
        (readings("g", *["25.123"] * 3), errors.TooCoarse),
    ],
)
def test_unsuitable_readings_are_rejected(three, error):
    with pytest.raises(error):
        settled_mass_g(three)


def test_counted_readings_must_be_consecutive():
    other, moving = b"S S    11.1111 g\r\n", b"S D    11.1111 g\r\n"
    replies = other, other, moving, other, other, b"S I\r\n", other, WEIGHT
    reported = []
    with FakeInstrument(mettler_responder(*replies)) as fake, fake.open() as balance:
        weighing = weigh(balance, on_reading=reported.append)
    assert weighing.mass_g == Decimal("25.1234")
    assert list(weighing.readings) == reported
    assert all(a is b for a, b in zip(weighing.counted, reported[-3:], strict=True))


def test_creeping_balance_times_out_and_keeps_its_last_readings():
    masses = (Decimal("25.0000") + Decimal("0.0002") * n for n in itertools.count())

    def creeping(command):
        return mettler_responder(f"S S {next(masses):>10} g\r\n".encode())(command)

    with (
        FakeInstrument(creeping) as fake,
        fake.open(stability_timeout_s=0.2) as balance,
        pytest.raises(errors.Unstable, match=r"within 0\.2 s") as caught,
    ):
        weigh(balance)
    assert 0 < len(caught.value.readings) <= 20


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        (b"S S     25.123 g\r\n", errors.TooCoarse),
        (b"S +\r\n", errors.OutOfRange),
        (b"S I\r\n", errors.Busy),
        (b"S S    25.123 g\r\n", errors.Garbled),
        (b"", errors.NoReply),
    ],
)
def test_a_failed_weighing_names_its_cause(reply, error):
    with (
        FakeInstrument(mettler_responder(reply)) as fake,
        fake.open(stability_timeout_s=0.2) as balance,
        pytest.raises(error),
    ):
        weigh(balance)


def test_bath_temperature_is_the_mean_of_readings_within_0_1_c():
    assert str(mean_temperature_c(readings("C", "19.900", "20.100"))) == "20.000"
    assert str(mean_temperature_c(readings("C", "20.000", "20.000", "20.001"))) == "20.000333"
    with pytest.raises(errors.Drifting):
        mean_temperature_c(readings("C", "19.899", "20.101"))
    with pytest.raises(errors.TooCoarse):
        mean_temperature_c(readings("C", "20"))


def test_the_bath_is_watched_for_the_whole_window():
    frame = b"t:   20.012 C\r\n"
    with (
        FakeInstrument(fluke_responder(frame, b"t:  20.012 C\r\n", frame)) as fake,
        fake.open("fluke-150x") as bath,
    ):
        result = measure_bath_temperature(bath, 0.2)
        with pytest.raises(errors.Unsuitable, match="is for a thermometer"):
            weigh(bath)
    assert result.temperature_c == Decimal("20.012")
    assert (result.readings[-1].taken_at - result.readings[0].taken_at).total_seconds() >= 0.15


def test_one_corrupted_digit_is_detected_even_without_a_window():
    with (
        FakeInstrument(fluke_responder(b"t:   28.012 C\r\n", b"t:   20.012 C\r\n")) as fake,
        fake.open("fluke-150x") as bath,
        pytest.raises(errors.Drifting) as caught,
    ):
        measure_bath_temperature(bath, 0)
    assert [str(reading.value) for reading in caught.value.readings] == ["28.012", "20.012"]


def test_the_simulated_bench_settles_on_what_is_placed():
    def open_simulated(protocol, simulator):
        return open_instrument(InstrumentSettings(protocol=protocol, port=simulator.port))

    with (
        SimulatedBench(seed=1, settling_s=0.2) as bench,
        open_simulated("mt-sics", bench.balance) as balance,
        open_simulated("fluke-150x", bench.thermometer) as thermometer,
    ):
        bench.bath_c = 18.06
        bench.place(38.4497)
        weighing = weigh(balance)
        assert float(measure_bath_temperature(thermometer, 0).temperature_c) == pytest.approx(
            18.06, abs=0.01
        )
    assert float(weighing.mass_g) == pytest.approx(38.4497, abs=1.5e-4)
    assert not weighing.readings[0].stable


@pytest.mark.parametrize(
    ("liquid", "temperature_c", "kg_m3", "within"),
    [
        ("water", 10, 999.70247, 0.001),  # IAPWS-95
        ("water", 25, 997.04764, 0.001),
        ("benzene", 25, 873.66, 0.01),  # TRC values that the simulator was not given
        ("m-xylene", 25, 859.86, 0.01),
        ("toluene", 40, 848.2, 0.1),
    ],
)
def test_simulated_densities_match_reference_values(liquid, temperature_c, kg_m3, within):
    assert true_density_g_ml(liquid, temperature_c) * 1000 == pytest.approx(kg_m3, abs=within)


def test_simulated_pycnometer_agrees_with_the_z_factor():
    """A gram of water as weighed at 25 °C fills 1.00397 mL of borosilicate at 20 °C."""
    water_g = LipkinPycnometerModel(30, 9.9, 0.01).balance_reading_g("water", 10, 25) - 30
    assert water_g * 1.00397 == pytest.approx(10, abs=5e-5)


def test_a_bore_fault_is_in_small_divisions_at_mid_scale():
    bulging = LipkinPycnometerModel(30, 9.9, 0.01, bore_fault=2)
    volumes_ml = [bulging.volume_ml(scale_sum, 20) for scale_sum in (0, 8, 16)]
    assert volumes_ml == pytest.approx([9.9, 9.982, 10.06])
