"""The calibration line of a Lipkin pycnometer, and its acceptance limit."""

from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.methods.calibration import Filling, Scale, calibrate, fit_line
from daq.methods.errors import OutsideMethod


def as_fractions(values):
    return [Fraction(str(value)) for value in values]


def assert_fits(case, xs, ys):
    intercept, slope = fit_line(xs, ys)
    ssr = sum((y - intercept - slope * x) ** 2 for x, y in zip(xs, ys, strict=True))
    for name, value in {"intercept": intercept, "slope": slope, "ssr": ssr}.items():
        assert float(value) == pytest.approx(
            case["expected"][name], rel=0, abs=case["abs_tolerance"][name]
        )


def test_the_line_reproduces_nist_norris(metrology_cases):
    case = metrology_cases["nist-norris"]
    assert_fits(case, as_fractions(case["inputs"]["x"]), as_fractions(case["inputs"]["y"]))


def test_the_line_reproduces_gum_h3(metrology_cases):
    case = metrology_cases["gum-h3"]
    inputs = case["inputs"]
    assert_fits(
        case, [t - inputs["t0_C"] for t in as_fractions(inputs["t_C"])], as_fractions(inputs["b_C"])
    )


def make_fillings(deviation_divisions="0", sums=(14, 10, 6, 2), g_per_unit="0.008"):
    """Return fillings that deviate from a line in a + − − + pattern, which keeps the same fit."""
    return [
        Filling(
            Decimal("9.75")
            + Decimal(g_per_unit) * (total + sign * Decimal(deviation_divisions) / 10),
            Decimal(total),
            Decimal("20.0"),
        )
        for total, sign in zip(sums, (1, -1, -1, 1), strict=True)
    ]


def test_volume_line_is_the_mass_line_times_m1():
    line = calibrate(make_fillings(), Scale())
    assert line.intercept_ml == pytest.approx(9.75 * 1.00286, abs=1e-12)
    assert line.slope_ml_per_unit == pytest.approx(0.008 * 1.00286, abs=1e-12)


@pytest.mark.parametrize(
    ("deviation", "accepted", "expected_text"),
    [
        ("0.4", True, None),
        ("0.41", True, "close to the limit"),
        ("0.5", True, "close to the limit"),
        ("0.500001", False, "The limit is 0.5"),
    ],
)
def test_line_is_accepted_up_to_half_a_division(deviation, accepted, expected_text):
    line = calibrate(make_fillings(deviation), Scale())
    assert line.max_deviation_divisions == pytest.approx(float(deviation))
    assert line.accepted is accepted
    assert [expected_text in warning for warning in line.warnings] == [True] * 4 * bool(
        expected_text
    )


def test_deviation_is_in_divisions_of_the_pycnometers_scale():
    line = calibrate(make_fillings("0.3"), Scale(division=Decimal("0.05")))
    assert line.max_deviation_divisions == pytest.approx(0.6)
    assert not line.accepted


@pytest.mark.parametrize(
    ("points", "expected_text"),
    [
        (make_fillings()[:3], "4 fillings or more"),
        (make_fillings(sums=(11, 9, 6, 4)), "must differ by at least 8"),
        (make_fillings(g_per_unit="-0.008"), "does not rise"),
        (make_fillings(g_per_unit="0"), "does not rise"),
    ],
)
def test_unusable_fillings_raise_an_error_instead_of_a_rejection(points, expected_text):
    with pytest.raises(OutsideMethod, match=expected_text):
        calibrate(points, Scale())


@given(st.permutations(make_fillings("0.37")))
def test_result_does_not_depend_on_the_order_of_fillings(shuffled):
    line = calibrate(shuffled, Scale())
    assert line.max_deviation_divisions == 0.37
