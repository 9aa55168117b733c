"""Test the curves of custom products and blends."""

from decimal import Decimal

import pytest

from daq.methods.errors import OutsideMethod
from daq.methods.vcf.aromatics import AROMATICS
from daq.methods.vcf.custom import Point, blend_points, fit_curve
from tests.methods.vcf.helpers import convert_example, degrees, vcf

# 0.9 - 0.001·t - 0.000001·t²
PARABOLA = "10 0.8899, 20 0.8796, 30 0.8691, 40 0.8584, 50 0.8475"


def points(text):
    return [Point(*map(Decimal, pair.split())) for pair in text.split(",")]


def blend(**shares):
    named = {AROMATICS[name.replace("_", "-")]: Decimal(pct) for name, pct in shares.items()}
    return fit_curve("blend", blend_points(named))


def test_quadratic_fit_of_trc_densities_reproduces_the_listed_densities(printed_table):
    pure = [product for product in AROMATICS.values() if product.density_60f_g_ml]
    assert len(pure) == 9
    for product in pure:
        measured = [
            Point(Decimal(row["temperature_c"]), Decimal(row["density_kg_m3"]) / 1000)
            for row in printed_table("trc-densities")
            if row["product"] == product.name
        ]
        found = fit_curve("own", measured).density_g_ml(degrees("60F").degrees_in("C"))
        limit = Decimal("0.00015" if product.name == "p-xylene" else "0.00003")
        assert abs(found - product.density_60f_g_ml) <= limit


def test_the_factor_is_the_ratio_of_fitted_densities():
    curve = fit_curve("cut", points(PARABOLA)[::-1])
    assert [*map(float, curve.polynomial)] == pytest.approx([0.9, -1e-3, -1e-6], rel=1e-9)
    assert float(vcf(curve, "40C", "20C")) == pytest.approx(0.8584 / 0.8796, rel=1e-13)
    assert float(vcf(curve, "122F", "68F")) == pytest.approx(0.8475 / 0.8796, rel=1e-13)
    assert convert_example(curve, "40C", "20C", "1000 L").weight_vacuo is None
    weighed = convert_example(curve, "40C", "20C", "1000 L", "0.8796")
    assert float(weighed.weight_vacuo) == pytest.approx(858.4, rel=1e-13)


def test_a_poor_fit_has_residuals_and_a_warning():
    # The middle point is 0.0006 above the others' line, and raises the fit by a third of that.
    curve = fit_curve("cut", points("10 0.89, 20 0.8806, 30 0.87"), degree=1)
    assert [*map(float, curve.residuals_g_ml)] == pytest.approx([-0.0002, 0.0004, -0.0002])
    assert (
        "deviates from a point by 0.00040"
        in convert_example(curve, "25C", "15C").factor.warnings[0]
    )


@pytest.mark.parametrize(
    ("temperature", "base"), [("50.1C", "15C"), ("9.9C", "15C"), ("20C", "5C"), ("49.9F", "60F")]
)
def test_a_curve_is_never_extrapolated(temperature, base):
    with pytest.raises(OutsideMethod, match="never extrapolated"):
        convert_example(fit_curve("cut", points(PARABOLA)), temperature, base)


def test_a_curve_measured_in_fahrenheit_covers_its_own_ends():
    measured = [
        Point(degrees(f"{t}F").degrees_in("C"), 1 - Decimal(t) / 2000) for t in (60, 80, 90, 100)
    ]
    assert float(vcf(fit_curve("cut", measured), "100F", "60F")) == pytest.approx(
        0.95 / 0.97, rel=1e-12
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("10 0.89, 20 0.88, 30 0.87", "4 or more temperatures"),
        ("10 0.89, 10 0.89, 20 0.88, 20 0.88, 30 0.87", "4 or more temperatures"),
        ("10 890, 20 880, 30 870, 40 860", "its unit"),
        ("10 0.86, 20 0.87, 30 0.88, 40 0.89", "does not fall"),
        ("10 0.86, 20 0.86, 30 0.86, 40 0.86", "does not fall"),
        (PARABOLA.replace("0.8691", "0.8961"), "the density at 30.0 °C"),
    ],
)
def test_unusable_points_are_rejected(data, message):
    with pytest.raises(OutsideMethod, match=message):
        fit_curve("cut", points(data))


def test_a_blend_of_one_component_is_that_component():
    curve = blend(toluene=100, benzene=0)
    assert float(vcf(curve, "-20C", "15C")) == pytest.approx(
        float(vcf("toluene", "-20C", "15C")), abs=1e-5
    )


def test_a_blend_is_weighted_by_volume_over_the_common_temperature_range():
    curve = blend(cyclohexane=25, p_xylene=75)
    assert curve.temperature_range("C") == (Decimal("13.5"), 60)
    at_20c = 0.25 * 0.77849 + 0.75 * 0.86076
    assert float(curve.density_g_ml(Decimal(20))) == pytest.approx(at_20c, abs=2e-5)


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        ({"benzene": "0.4", "toluene": "0.6"}, "add up to 1.0 %"),
        ({"benzene": -10, "toluene": 110}, "negative"),
        ({"benzene": 50, "mixed_xylenes": 50}, "no density for the mixture mixed-xylenes"),
    ],
)
def test_invalid_compositions_are_rejected(shares, message):
    with pytest.raises(OutsideMethod, match=message):
        blend(**shares)
