"""Test that a new product family needs only its own class and an entry in the list of products."""

from decimal import Decimal

import pytest

from daq.cargo.catalogue import product_views
from daq.methods import products
from daq.methods.vcf.family import Basis, StandardProduct
from daq.methods.vcf.product_names import STANDARD_PRODUCTS
from daq.methods.vcf.table import Factor
from daq.methods.vcf.weight import BaseDensity
from tests.methods.vcf.helpers import convert_example


class LinearTable:
    def factor(self, observed):
        return Factor(observed, 1 - (observed.degrees - 15) / 1000)


class Glycol(StandardProduct):
    name = "glycol"
    standard_name = "X1"
    density_standards = "X1M", "X1"

    def temperature_range(self, scale):
        return Decimal(0), Decimal(50)

    def basis(self, cargo):
        return Basis(LinearTable(), BaseDensity.of(cargo.density.g_ml, cargo.base.scale))

    def convert_density(self, density_g_ml, start, end):
        return density_g_ml - 0.001 * float(end.degrees - start.degrees)

    def cargo_density(self, measured, at_20c_g_ml):
        return measured

    def expansion_g_ml_per_c(self, density_g_ml):
        return 0.001

    def usual_range_g_ml(self, temperature_c):
        return 1.10, 1.12

    def possible_range_g_ml(self, temperature_c):
        return 1.0, 1.2


def test_a_new_family_is_converted_listed_and_checked_by_its_own_rules(monkeypatch):
    monkeypatch.setitem(STANDARD_PRODUCTS, "glycol", Glycol())
    assert convert_example(Glycol(), "25C", "15C", "1000 L", "1.11").weight_vacuo == Decimal(
        "1098.9"
    )
    assert (product_views()[-1]["standard"], product_views()[-1]["range_c"]) == ("X1", ["0", "50"])
    assert products.density_standards("glycol") == ["X1M", "X1"]
    assert products.convert_density_g_ml("glycol", 1.11, Decimal(25), Decimal(20)) == pytest.approx(
        1.115
    )
    assert products.check_density("glycol", 1.11, Decimal(20)) == ()
    assert "1.1000 to 1.1200" in products.check_density("glycol", 1.05, Decimal(20))[0]
