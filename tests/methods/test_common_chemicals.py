"""The density of a common chemical is compared with the chemical's typical density."""

from decimal import Decimal

import pytest

from daq.methods.products import check_density


@pytest.mark.parametrize(
    ("product", "density_g_ml", "at_c"),
    [
        ("Methanol", 0.7866, 25),
        ("methanol", 0.7722, 40),
        ("MEG", 1.1170, 15),
        ("methanol 80 %", 0.8470, 20),
        ("ethanol", 0.8070, 20),
    ],
)
def test_a_correct_density_has_no_warning(product, density_g_ml, at_c):
    assert check_density(product, density_g_ml, Decimal(at_c)) == ()


def test_the_density_of_a_gasoil_is_unusual_for_methanol():
    (warning,) = check_density("Methanol", 0.8380, Decimal(25))
    assert "outside the usual range for Methanol" in warning
