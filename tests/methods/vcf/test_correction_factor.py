"""Compare the density correction factor with published calculations."""

import json
from decimal import Decimal

import pytest

from daq.methods.errors import OutsideMethod
from daq.methods.vcf.conversion import Cargo, volume_of_weight
from daq.methods.vcf.correction_factor import FactorProduct
from tests.methods.vcf.helpers import convert_example, degrees, density


@pytest.fixture(scope="module")
def cases(reference):
    listed = json.loads((reference / "cargo-and-quality-cases.json").read_text("utf-8"))["cases"]
    return {case["id"]: case for case in listed}


def liquid(factor, name="solvent"):
    return FactorProduct(name, Decimal(str(factor)), "a data sheet")


@pytest.mark.parametrize("name", ["dcf-dioctyl-phthalate", "dcf-vegetable-oil-slip"])
def test_a_weight_gives_the_published_volume(cases, name):
    given = cases[name]["inputs"]
    known = density(str(given["rho"]), f"{given['t_ref_C']}C")
    cargo = Cargo(liquid(given["dcf"]), degrees("15C"), known)
    tank = degrees(f"{given['t_C']}C"), Decimal(given["tonnes"])
    found = volume_of_weight(cargo, *tank, in_air=False).amount
    assert float(found) == pytest.approx(cases[name]["recomputed"]["m3"], abs=1e-6)


def test_the_straight_line_gives_a_printed_table(cases):
    given, published = cases["dcf-isopropanol"]["inputs"], cases["dcf-isopropanol"]["published"]
    product, known = liquid(given["dcf"] / 1000), density(f"{given['rho_10C']} kg/m3", "10C")
    found = [convert_example(product, f"{t}C", "15C", "1 m3", known) for t in given["t_C"]]
    assert [float(result.weight_vacuo) for result in found] == pytest.approx(published["rho"])


@pytest.mark.parametrize("base", ["15C", "20C"])
def test_a_methanol_tank_has_the_same_weight_at_every_base_temperature(cases, base):
    given, expected = (cases["dcf-methanol-tank"][key] for key in ("inputs", "recomputed"))
    tank = f"{given['t_C']}C", base, f"{given['gov_m3']} m3"
    known = density(str(given["rho20_vacuo"]), "20C")
    result = convert_example(liquid(given["dcf"], "methanol"), *tank, known)
    assert float(result.weight_vacuo) / 1000 == pytest.approx(expected["t_vacuo"], abs=1e-9)
    assert result.basis.warnings == result.factor.warnings == ()


def test_an_implausible_factor_is_rejected(cases):
    for factor in (cases["dcf-benzene-wrong-factor"]["inputs"]["dcf"], 0.94, -0.00094):
        with pytest.raises(OutsideMethod, match="plausible range"):
            liquid(factor)


def test_exchanged_digits_in_a_well_known_factor_cause_a_warning():
    assert liquid(0.00092, "Methanol").warnings == ()
    assert "typical value is 0.00094" in liquid(0.00049, "Methanol").warnings[0]


@pytest.mark.parametrize(("temperature", "warnings"), [("35C", 0), ("35.1C", 1), ("40F", 1)])
def test_a_wide_interval_from_the_known_density_causes_a_warning(temperature, warnings):
    result = convert_example(liquid(0.001), temperature, "15C", entered=density("0.79", "20C"))
    assert len(result.factor.warnings) == warnings


@pytest.mark.parametrize(
    ("temperature", "value", "problem"),
    [("20C", None, "depends on its density"), ("20C", "791", "unit"), ("284C", "0.79", "outside")],
)
def test_impossible_inputs_are_rejected(temperature, value, problem):
    with pytest.raises(OutsideMethod, match=problem):
        convert_example(liquid(0.001), temperature, "15C", entered=value)
