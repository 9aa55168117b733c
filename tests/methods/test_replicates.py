"""Combining replicates, comparing laboratories, and rounding."""

from decimal import Decimal

import pytest

from daq.methods.replicates import combine, compare, critical_range
from daq.methods.rounding import round_significant, round_to

R = Decimal("0.0002")


def test_replicates_match_the_reference_cases(metrology_cases):
    cases = [case for case in metrology_cases.values() if case["topic"] == "replicates"]
    assert len(cases) >= 4
    for case in cases:
        inputs, expected = case["inputs"], case["expected"]
        combined = combine(list(map(Decimal, inputs["results_g_mL"])), Decimal(inputs["r_g_mL"]))
        assert combined.action == expected["action"]
        assert combined.density_g_ml == (
            Decimal(expected["result"]) if "result" in expected else None
        )


def test_rounding_matches_the_reference_cases(metrology_cases):
    cases = [case for case in metrology_cases.values() if case["topic"] == "rounding"]
    assert len(cases) >= 5
    for case in cases:
        value, step = case["inputs"]["value"], case["inputs"]["step"]
        for number in (Decimal(value), float(value)):
            assert str(round_to(number, step)) == case["expected"]["rounded"]


@pytest.mark.parametrize(("count", "limit"), [(2, "0.000200"), (3, "0.000236"), (4, "0.000257")])
def test_critical_range_matches_iso_5725(count, limit):
    assert f"{critical_range(count, R):.6f}" == limit


@pytest.mark.parametrize(
    ("results", "action", "density"),
    [
        ([0.8602], "single", "0.8602"),
        ([0.8602, 0.8604], "mean", "0.8603"),  # in binary floats, these differ by more than r
        ([0.8602, 0.860401], "more_results", None),
        ([0.86020, 0.86043, 0.86033], "mean", "0.86032"),
        ([0.86020, 0.86044, 0.86033], "more_results", None),
        ([0.86020, 0.86050, 0.86030, 0.86024], "median", "0.86027"),
    ],
)
def test_replicates_give_a_mean_or_a_median_or_need_more_results(results, action, density):
    combined = combine(results, R)
    assert (combined.action, combined.density_g_ml) == (action, density and Decimal(density))


@pytest.mark.parametrize(("other_g_ml", "agree"), [("0.8665", True), ("0.8672", False)])
def test_two_laboratories_agree_up_to_and_including_the_limit(other_g_ml, agree):
    assert compare(Decimal("0.8668"), Decimal(other_g_ml), Decimal("0.0003")).agree is agree


@pytest.mark.parametrize(
    ("value", "rounded"), [(0.000125, "0.00012"), (0.000135, "0.00014"), (0.0000996, "0.00010")]
)
def test_uncertainty_is_rounded_to_two_significant_digits(value, rounded):
    assert f"{round_significant(value, 2):f}" == rounded
