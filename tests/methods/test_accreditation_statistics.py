"""Proficiency scores, drift and method verification, against published and outside values."""

import json
import random
from decimal import Decimal

import pytest
from scipy import stats

from daq.methods import method_verification as verification
from daq.methods import proficiency
from daq.methods.drift import fit_drift


@pytest.fixture(scope="module")
def cases(reference):
    text = (reference / "cargo-and-quality-cases.json").read_text("utf-8")
    return {case["id"]: case for case in json.loads(text)["cases"]}


def scores_of(*values):
    return proficiency.calculate_scores(*(Decimal(str(value)) for value in values))


def test_all_scores_of_the_iso_13528_example_agree(cases):
    inputs, published = (cases["proficiency-scores"][key] for key in ("inputs", "published"))
    organiser = inputs["assigned"], inputs["sigma_pt"], inputs["U_assigned"]
    scores = [scores_of(*result, *organiser) for result in inputs["x_U_k"]]
    assert len(scores) == 21
    for name, found in zip(("z", "z_prime", "zeta", "En"), zip(*scores, strict=True), strict=True):
        assert [float(score) for score in found] == pytest.approx(published[name], abs=0.005)


@pytest.mark.parametrize(
    ("result", "state"),
    [("0.8666", "within"), ("0.86661", "warning"), ("0.8667", "action"), ("0.8661", "action")],
)
def test_z_is_judged_exactly_on_its_limits(result, state):
    assert proficiency.judge_z(scores_of(result, 1, 2, "0.8664", "0.0001", 0).z) == state


def test_en_of_exactly_one_is_a_signal():
    scores = scores_of("0.8669", "0.0003", 2, "0.8664", "0.0001", "0.0004")
    assert (scores.en, proficiency.judge_en(scores.en)) == (1, "action")


def test_drift_and_interval_of_the_reference_thermometer(cases):
    inputs, expected = (cases["drift-interval"][key] for key in ("inputs", "recomputed"))
    drift = fit_drift(inputs["years"], inputs["correction_C"])
    assert drift[1:] == pytest.approx([expected[key] for key in ("slope", "u_slope", "t_95")])
    years = drift.longest_interval_years(inputs["allowed_C"], inputs["U_cal_C"])
    assert years == pytest.approx(expected["years_at_upper_bound"])


def test_single_daily_results_give_the_site_precision_of_the_reference_chart(cases):
    inputs, expected = (cases["toluene-check-chart"][key] for key in ("inputs", "recomputed"))
    series = [[value] for value in inputs["x"]]
    precision = verification.intermediate_precision(series)
    assert verification.repeatability(series) is None
    assert (precision.limit, precision.dof) == (pytest.approx(expected["site_precision"]), 19)
    assert 19 * precision.largest_acceptable(1) ** 2 == pytest.approx(expected["chi2_95"])


def test_bias_against_a_reference_material(cases):
    inputs, expected = (cases["reference-material-bias"][key] for key in ("inputs", "recomputed"))
    half_range = inputs["s"] * (5 / 6) ** 0.5  # six values with the stated standard deviation
    deviations = [inputs["mean"] - inputs["certified"] + side * half_range for side in (1, -1) * 3]
    bias = verification.estimate_bias(deviations, inputs["U"])
    assert bias == pytest.approx((expected["difference"], expected["U_difference"]))


def test_variances_agree_with_scipys_analysis_of_variance():
    series = [[1.0, 1.4, 0.9], [2.2, 2.0, 2.7], [0.1, 0.8, 0.3], [1.5, 1.1, 1.9]]
    within = sum(map(stats.tvar, series)) / 4
    between_days = (stats.f_oneway(*series).statistic - 1) * within / 3
    assert verification.repeatability(series) == pytest.approx((within**0.5, 8))
    found = verification.intermediate_precision(series).standard_deviation
    assert found == pytest.approx((within + between_days) ** 0.5)


@pytest.mark.parametrize(("factor", "lowest", "highest"), [(1, 0.02, 0.07), (2, 0.85, 1)])
def test_share_of_simulated_labs_that_fail_the_precision_test(factor, lowest, highest):
    """A lab exactly at the method's limit fails about 5 % of 95 % tests, and a poor lab most."""
    noise, failures = random.Random(1), 0
    for _ in range(1000):
        days = (noise.gauss(0, 0.6) for _ in range(10))
        series = [[factor * (day + noise.gauss(0, 0.8)) for _ in range(2)] for day in days]
        precision = verification.intermediate_precision(series)
        failures += precision.limit > precision.largest_acceptable(2.77)
    assert lowest <= failures / 1000 <= highest
