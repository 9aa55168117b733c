"""The tables and the scope of ISO 5281, compared with physical densities."""

import statistics
from decimal import Decimal

import pytest

from daq.methods import density, iso5281
from daq.methods.calibration import Filling
from daq.methods.errors import OutsideMethod
from drivers.sim.physics import LipkinPycnometerModel, true_density_g_ml

TEMPERATURES_C = [Decimal(tenths) / 10 for tenths in range(100, 301)]
PYCNOMETER = LipkinPycnometerModel(28.0, 9.8, 0.008)


def test_every_m1_is_the_volume_of_a_gram_of_water():
    """The reference is Tanaka's formula. The printed table uses older data, up to 2e-5 away."""
    for t in TEMPERATURES_C:
        mass_g = PYCNOMETER.balance_reading_g("water", 0, float(t)) - PYCNOMETER.empty_g
        assert float(iso5281.m1(t)) == pytest.approx(9.8 / mass_g, abs=2e-5), t


def test_misprinted_m1_value_is_corrected():
    assert iso5281.m1(Decimal("20.7")) == Decimal("1.00300")


@pytest.mark.parametrize("factor", [iso5281.m2, iso5281.m3])
@pytest.mark.parametrize("product", ["benzene", "toluene", "m-xylene"])
def test_each_factor_is_consistent_with_its_neighbours(factor, product):
    column = [factor(product, t) for t in TEMPERATURES_C[::2]]
    for before, cell, after in zip(column, column[1:], column[2:], strict=False):
        assert abs(cell - statistics.mean([before, after])) <= Decimal("0.000015")


def test_factors_between_rows_are_interpolated():
    assert iso5281.m2("benzene", Decimal("10.1")) == (Decimal("0.98822") + Decimal("0.98845")) / 2


def test_the_xylenes_share_a_column():
    names = ("o-xylene", "m-xylene", "p-xylene", "mixed-xylenes", "xylene")
    factors = {iso5281.m2(iso5281.product_named(name), Decimal("21.4")) for name in names}
    assert factors == {Decimal("1.00121")}


@pytest.mark.parametrize(
    ("product", "temperature_c", "expected_text"),
    [
        ("toluene", "9.9", "10.0 to 30.0"),
        ("toluene", "30.1", "10.0 to 30.0"),
        ("p-xylene", "13.3", "freezes"),
    ],
)
def test_temperatures_outside_the_method_are_rejected(product, temperature_c, expected_text):
    with pytest.raises(OutsideMethod, match=expected_text):
        iso5281.m2(product, Decimal(temperature_c))


@pytest.mark.parametrize("name", ["styrene", "water", "asphalt", "", "tolune"])
def test_other_products_are_rejected(name):
    with pytest.raises(OutsideMethod, match="It covers benzene, toluene"):
        iso5281.product_named(name)


@pytest.mark.parametrize(("read", "recorded"), [("20.05", "20.0"), ("20.15", "20.2")])
def test_the_temperature_is_rounded_with_ties_to_even(read, recorded):
    assert iso5281.recorded_temperature_c(Decimal(read)) == Decimal(recorded)


@pytest.mark.parametrize("product", iso5281.PRODUCTS)
@pytest.mark.parametrize("bath_c", [15, 20, 25])
def test_pycnometer_result_matches_the_physical_density(product, bath_c):
    """Exact at 20 °C, and otherwise within r. o-Xylene shares a column, so it is within R."""
    within_g_ml = 1e-6 if bath_c == 20 else 0.0003 if product == "o-xylene" else 0.0002
    mass_g = PYCNOMETER.balance_reading_g(product, 8, bath_c) - PYCNOMETER.empty_g
    filling = Filling(Decimal(mass_g), Decimal(8), Decimal(bath_c))
    result = density.by_pycnometer(product, filling, 9.8, 0.008)
    assert result.density_20c_g_ml == pytest.approx(true_density_g_ml(product, 20), abs=within_g_ml)
    assert not result.warnings
