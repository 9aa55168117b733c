from decimal import Decimal

import pytest

from daq.methods.replicates import combine, compare, critical_range
from daq.methods.rounding import round_significant, round_to

R = Decimal("0.0002")


def test_the_outside_replicate_cases(metrology_cases):
    cases = [case for case in metrology_cases.values() if case["topic"] == "replicates"]
    assert len(cases) >= 4
    for case in cases:
        given, expected = case["inputs"], case["expected"]
        found = combine(list(map(Decimal, given["results_g_mL"])), Decimal(given["r_g_mL"]))
        assert found.action == expected["action"]
        assert found.density_g_ml == (Decimal(expected["result"]) if "result" in expected else None)


def test_the_outside_rounding_cases(metrology_cases):
    cases = [case for case in metrology_cases.values() if case["topic"] == "rounding"]
    assert len(cases) >= 5
    for case in cases:
        value, step = case["inputs"]["value"], case["inputs"]["step"]
        for given in (Decimal(value), float(value)):
            assert str(round_to(given, step)) == case["expected"]["rounded"]


@pytest.mark.parametrize(("count", "limit"), [(2, "0.000200"), (3, "0.000236"), (4, "0.000257")])
def test_the_critical_range_is_iso_5725s(count, limit):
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
def test_replicates_give_a_mean_a_median_or_more_work(results, action, density):
    found = combine(results, R)
    assert (found.action, found.density_g_ml) == (action, density and Decimal(density))


@pytest.mark.parametrize(("theirs", "agree"), [("0.8665", True), ("0.8672", False)])
def test_two_labs_agree_up_to_r_itself(theirs, agree):
    assert compare(Decimal("0.8668"), Decimal(theirs), Decimal("0.0003")).agree is agree


@pytest.mark.parametrize(
    ("value", "rounded"), [(0.000125, "0.00012"), (0.000135, "0.00014"), (0.0000996, "0.00010")]
)
def test_an_uncertainty_has_two_digits(value, rounded):
    assert f"{round_significant(value, 2):f}" == rounded
