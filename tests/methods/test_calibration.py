from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.methods.calibration import Filling, Scale, calibrate, fit_line
from daq.methods.errors import OutsideMethod


def exact(values):
    return [Fraction(str(value)) for value in values]


def assert_fits(case, xs, ys):
    intercept, slope = fit_line(xs, ys)
    ssr = sum((y - intercept - slope * x) ** 2 for x, y in zip(xs, ys, strict=True))
    for name, found in {"intercept": intercept, "slope": slope, "ssr": ssr}.items():
        assert float(found) == pytest.approx(
            case["expected"][name], rel=0, abs=case["abs_tolerance"][name]
        )


def test_the_line_reproduces_nist_norris(metrology_cases):
    case = metrology_cases["nist-norris"]
    assert_fits(case, exact(case["inputs"]["x"]), exact(case["inputs"]["y"]))


def test_the_line_reproduces_gum_h3(metrology_cases):
    case = metrology_cases["gum-h3"]
    given = case["inputs"]
    assert_fits(case, [t - given["t0_C"] for t in exact(given["t_C"])], exact(given["b_C"]))


def fillings(off_divisions="0", sums=(14, 10, 6, 2), g_per_unit="0.008"):
    """Water on a line, pushed off it in a + − − + pattern, which leaves the fit where it was."""
    return [
        Filling(
            Decimal("9.75") + Decimal(g_per_unit) * (total + sign * Decimal(off_divisions) / 10),
            Decimal(total),
            Decimal("20.0"),
        )
        for total, sign in zip(sums, (1, -1, -1, 1), strict=True)
    ]


def test_the_line_is_the_mass_line_times_m1():
    line = calibrate(fillings(), Scale())
    assert line.intercept_ml == pytest.approx(9.75 * 1.00286, abs=1e-12)
    assert line.slope_ml_per_unit == pytest.approx(0.008 * 1.00286, abs=1e-12)


@pytest.mark.parametrize(
    ("off", "accepted", "words"),
    [
        ("0.4", True, None),
        ("0.41", True, "marginal"),
        ("0.5", True, "marginal"),
        ("0.500001", False, "the limit is 0.5"),
    ],
)
def test_half_a_division_is_the_limit(off, accepted, words):
    line = calibrate(fillings(off), Scale())
    assert line.max_deviation_divisions == pytest.approx(float(off))
    assert line.accepted is accepted
    assert [words in warning for warning in line.warnings] == [True] * 4 * bool(words)


def test_a_deviation_is_counted_in_the_vessels_own_divisions():
    line = calibrate(fillings("0.3"), Scale(division=Decimal("0.05")))
    assert line.max_deviation_divisions == pytest.approx(0.6)
    assert not line.accepted


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (fillings()[:3], "4 fillings or more"),
        (fillings(sums=(11, 9, 6, 4)), "must span at least 8"),
        (fillings(g_per_unit="-0.008"), "does not rise"),
        (fillings(g_per_unit="0"), "does not rise"),
    ],
)
def test_bad_data_is_an_error_and_not_a_verdict(points, words):
    with pytest.raises(OutsideMethod, match=words):
        calibrate(points, Scale())


@given(st.permutations(fillings("0.37")))
def test_the_order_of_the_fillings_changes_nothing(shuffled):
    line = calibrate(shuffled, Scale())
    assert line.max_deviation_divisions == 0.37
