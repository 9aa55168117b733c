"""Control chart statistics against published examples, and the false alarm rate of the signals."""

import json
from decimal import Decimal

import pytest

from daq.methods import control, precision
from tests.benchmarks import false_alarms


@pytest.fixture(scope="module")
def cases(reference):
    path = reference / "cargo-and-quality-cases.json"
    return {case["id"]: case for case in json.loads(path.read_text("utf-8"))["cases"]}


def test_individuals_chart_of_the_nist_handbook(cases):
    case = cases["individuals-chart"]
    summary = precision.summarise(case["inputs"]["x"])
    lower, upper = control.Limits(summary.mean, 3 * summary.moving_range_deviation).action
    found = {"mean": summary.mean, "mr_mean": summary.mean_moving_range, "lcl": lower, "ucl": upper}
    assert found == pytest.approx(case["published"], abs=case["tolerance"])


def test_ewma_chart_of_the_nist_handbook(cases):
    case = cases["ewma-chart"]
    inputs, published, tolerance = case["inputs"], case["published"], case["tolerance"]
    averages = precision.ewma(inputs["x"], inputs["start"], inputs["weight"])
    assert averages == pytest.approx(published["ewma"], abs=tolerance["ewma"])
    distance = 3 * precision.ewma_deviation(inputs["s"], inputs["weight"])
    assert control.Limits(inputs["start"], distance).action == pytest.approx(
        (published["lcl"], published["ucl"]), abs=tolerance["ucl"]
    )


def test_limits_site_precision_and_bias_of_a_toluene_chart(cases):
    inputs, expected = (cases["toluene-check-chart"][key] for key in ("inputs", "recomputed"))
    summary = precision.summarise(inputs["x"])
    default = control.liquid_limits(inputs["reference"], Decimal(str(inputs["R"])))
    limits = false_alarms.limits_from(inputs["x"], default)
    assert limits.action == pytest.approx(expected["i_limits"], abs=1e-9)
    assert limits.ewma_warning == pytest.approx(expected["ewma_limits"], abs=1e-9)
    assert limits.moving_range_warning == pytest.approx(expected["mr_ucl"], rel=0.001)
    assert summary.site_precision == pytest.approx(expected["site_precision"])
    scatter = precision.compare_precision(summary, inputs["R"])
    assert scatter == pytest.approx((expected["chi2"], expected["chi2_95"]))
    bias = precision.compare_mean(summary, inputs["reference"])
    assert bias == pytest.approx((expected["t"], expected["t_95"]))
    assert (scatter.is_significant, bias.is_significant) == (False, False)
    averages = limits.ewma(inputs["later"])
    assert averages == pytest.approx(expected["later_ewma"], abs=1e-9)
    assert [limits.ewma_state(average) for average in averages] == [*["within"] * 4, "warning"]


LIMITS = false_alarms.limits_from([-0.975, 0.975] * 10, control.Limits(0, 6))  # s = 1.0003


def test_a_lasting_shift_inside_the_action_limits_is_a_signal():
    assert LIMITS.signal([2.5] * 3) is None
    assert "EWMA" in LIMITS.signal([2.5] * 5)


def test_one_gross_error_causes_one_signal():
    assert "beyond an action limit" in LIMITS.signal([0, 50])
    assert LIMITS.signal([0, 50, 1]) is None


def test_wide_limits_do_not_accept_what_the_default_limits_reject():
    wide = false_alarms.limits_from([-4, 4] * 10, control.Limits(0, 6))
    assert (wide.state(5.9), wide.state(6.1)) == ("within", "action")
    assert "default action limit" in wide.signal([6.1])


def test_a_stable_process_gives_at_most_one_signal_in_100_points():
    rates = false_alarms.signal_rates(result_count=20, lab_count=6000, point_count=12)
    assert 0.006 < sum(rates) / len(rates) <= 0.01
