"""The stability checks for balances and baths, on a simulated clock."""

import itertools
from decimal import Decimal

import pytest

from drivers import errors
from drivers.balance import stable_reading, weigh
from drivers.sim.sensors import Bath, BathPhysics, Pan, PanPhysics, SensorValue
from drivers.thermometer import measure_bath_temperature
from tests.benchmarks.virtual_bench import virtual_bench
from tests.benchmarks.weighings import errors_mg


def weigh_simulated(protocol="mt-sics", **physics):
    with virtual_bench(protocol) as (bench, balance):
        bench.device.sensor = Pan(1, PanPhysics(display_hz=5, **physics), 37.0516)
        return weigh(balance, 5)


def measure_simulated_bath(**physics):
    with virtual_bench("fluke-150x") as (bench, thermometer):
        bench.device.sensor = Bath(1, 20, BathPhysics(**physics))
        return measure_bath_temperature(thermometer, 30)


@pytest.mark.parametrize("protocol", ["mt-sics", "sbi", "shimadzu", "kern-18"])
def test_weighing_waits_until_a_creep_ends(protocol):
    weighing = weigh_simulated(protocol, creep_mg=2)
    assert float(weighing.mass_g) == pytest.approx(37.0516, abs=0.0004)
    assert weighing.drift.duration_s >= 5
    assert len(weighing.counted) == 3


def test_fast_evaporation_is_rejected_with_its_rate():
    with pytest.raises(errors.Unstable, match=r"drift was -(8\.[5-9]|9\.[0-5]) mg per minute"):
        weigh_simulated(evaporation_mg_min=9)


@pytest.mark.parametrize("physics", [{"noise_mg": 1}, {"draught_mg": 1}])
def test_scatter_is_rejected_despite_the_stability_mark(physics):
    with pytest.raises(errors.Unstable):
        weigh_simulated(**physics)


def test_slow_evaporation_is_accepted_and_its_slope_is_recorded():
    drift = weigh_simulated(evaporation_mg_min=0.5, noise_mg=0.03).drift
    assert drift.slope_per_min == pytest.approx(-0.0005, abs=0.0005)


@pytest.mark.parametrize("digits", ["67", "567", "66666667"])
def test_a_last_digit_that_flickers_passes(digits):
    class Flickering:
        shown = itertools.cycle(digits)

        def sample(self):
            return SensorValue(Decimal(f"37.051{next(self.shown)}"))

    with virtual_bench() as (bench, balance):
        bench.device.sensor = Flickering()
        assert str(weigh(balance, 5).mass_g) in ("37.0516", "37.0517")
        assert bench.now_s < 7


def test_a_balance_that_is_silent_until_stable_is_waited_for():
    assert float(weigh_simulated("sbi", silent=True, settling_s=14).mass_g) == pytest.approx(
        37.0516
    )
    with virtual_bench("sbi") as (bench, balance):
        bench.device.sensor = Pan(1, PanPhysics(settling_s=99, silent=True), 37.0516)
        with pytest.raises(errors.NoReading, match="only when it is stable") as caught:
            stable_reading(balance)
    assert "cable" not in str(caught.value)


@pytest.mark.parametrize("ramp_c_min", [0.36, -0.36, 0.08])
def test_bath_with_a_trend_is_rejected(ramp_c_min):
    with pytest.raises(errors.Drifting):
        measure_simulated_bath(ramp_c_min=ramp_c_min)


@pytest.mark.parametrize("cycle_s", [7, 20, 30, 45, 60, 120, 300])
def test_a_bath_that_only_cycles_passes(cycle_s):
    bath = measure_simulated_bath(cycle_c=0.05, cycle_s=cycle_s)
    assert float(bath.temperature_c) == pytest.approx(20, abs=0.05)
    assert len(bath.readings) <= 32


@pytest.mark.parametrize("late_s", range(0, 90, 10))
def test_a_wide_cycle_passes_from_any_phase(late_s):
    with virtual_bench("fluke-150x") as (bench, thermometer):
        bench.device.sensor = Bath(1, 20, BathPhysics(cycle_c=0.08, cycle_s=90))
        bench.sleep(late_s)
        assert float(measure_bath_temperature(thermometer, 30).temperature_c) == pytest.approx(
            20, abs=0.08
        )


def test_short_weighing_benchmark_meets_its_limits():
    errors_by_fault = errors_mg(seed=101, hundreds=2)
    assert errors_by_fault["none"].count(None) <= 1  # of 120
    assert (
        max(
            abs(error_mg or 0)
            for fault_errors in errors_by_fault.values()
            for error_mg in fault_errors
        )
        <= 0.5
    )
