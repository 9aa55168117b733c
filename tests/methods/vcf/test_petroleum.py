"""Compare the petroleum tables with the standard's worked examples and with published factors."""

import json
import math
from decimal import Decimal

import pytest

from daq.methods import products
from daq.methods.errors import OutsideMethod
from daq.methods.vcf.petroleum import ctl_2004
from daq.methods.vcf.product_names import find_by_trade_name, standard_product
from daq.methods.vcf.units import Density, Gravity
from tests.methods.vcf.helpers import convert_example, degrees, density, vcf

NAMES = {"crude": "crude-oil", "refined": "refined-products", "lube": "lubricating-oil"}


@pytest.fixture(scope="module")
def examples(reference):
    """Return the examples of a topic. pycnolab has no group for special products."""
    cases = json.loads((reference / "d1250-cases.json").read_text("utf-8"))
    return lambda topic: [
        (case["inputs"], case["expected"])
        for case in cases
        if case["topic"] == topic and case["inputs"]["commodity"] in NAMES
    ]


@pytest.fixture(scope="module")
def cases(reference):
    listed = json.loads((reference / "cargo-and-quality-cases.json").read_text("utf-8"))["cases"]
    return {case["id"]: case for case in listed}


def by_1980(name):
    return standard_product(name).in_edition("1980")


def entered(stated):
    ((kind, value),) = stated.items()
    if kind == "rho_kg_m3":
        return Density(Decimal(str(value)), "kg/m3")
    return Gravity(Decimal(str(value)), "API gravity" if "api" in kind else "relative density")


def kg_m3(stated):
    value = entered(stated)
    return float(value.g_ml if isinstance(value, Density) else value.at_60f_g_ml) * 1000


def test_the_examples_from_base_to_observed_give_their_printed_factors(examples):
    printed = [case for case in examples("mpms_base_to_alternate") if "ctl" in case[1]]
    assert len(printed) == 7
    for inputs, expected in printed:
        product, at = standard_product(NAMES[inputs["commodity"]]), f"{inputs['t_F']}F"
        ctl = ctl_2004(product.group, kg_m3(inputs["base_60F"]), degrees(at))
        assert ctl == pytest.approx(expected["ctl"], abs=1e-11)
        found = vcf(product, at, "60F", entered=entered(inputs["base_60F"]))
        assert found == round(Decimal(str(expected["ctl"])), 5)


def test_the_examples_outside_the_standard_are_rejected(examples):
    outside = [
        (inputs, expected["out_of_range"])
        for inputs, expected in examples("mpms_base_to_alternate")
        if expected.get("out_of_range") in ("temperature", "density")
    ]
    assert len(outside) == 5
    for inputs, quantity in outside:
        cargo = NAMES[inputs["commodity"]], f"{inputs['t_F']}F", "60F"
        with pytest.raises(OutsideMethod, match=f"^(The|A) {quantity}"):
            vcf(*cargo, entered=entered(inputs["base_60F"]))


def without_pressure(observed_kg_m3, at_60f_kg_m3, t_f, psig):
    """Remove the compression by the standard's equation, which pycnolab does not contain."""
    t_68_f = t_f - 0.0069 * (32 - t_f) / 28  # IPTS-68, closely enough for a factor near 1
    fp = math.exp(-1.9947 + 0.00013427 * t_68_f + (793920 + 2326 * t_68_f) / at_60f_kg_m3**2)
    return observed_kg_m3 * (1 - 1e-5 * fp * max(psig, 0))


def base_kg_m3(commodity, observed_kg_m3, at, base):
    observed = density(f"{observed_kg_m3} kg/m3", at)
    basis = convert_example(NAMES[commodity], at, base, entered=observed).basis
    return float(basis.density.vacuo_g_ml) * 1000


def test_the_examples_from_observed_to_60f_give_their_printed_densities(examples):
    assert len(examples("mpms_observed_to_base")) == 7
    for inputs, expected in examples("mpms_observed_to_base"):
        printed, psig = expected["rho60_kg_m3"], inputs["p_psig"]
        observed = without_pressure(kg_m3(inputs["observed"]), printed, inputs["t_F"], psig)
        found = base_kg_m3(inputs["commodity"], observed, f"{inputs['t_F']}F", "60F")
        assert found == pytest.approx(printed, abs=0.005 if psig > 0 else 5e-6)


def test_the_examples_from_observed_to_15c_give_their_printed_densities(examples):
    assert len(examples("mpms_metric_observed_to_base")) == 6
    for inputs, expected in examples("mpms_metric_observed_to_base"):
        printed, t_c = expected["rho_base_kg_m3"], inputs["t_C"]
        observed = without_pressure(
            inputs["rho_observed_kg_m3"],
            printed - 0.4,  # about 0.56 °C warmer
            t_c * 1.8 + 32,
            inputs["p_kPa_gauge"] / 6.894757,
        )
        found = base_kg_m3(inputs["commodity"], observed, f"{t_c}C", "15C")
        assert found == pytest.approx(printed, abs=0.005)


def test_a_density_at_25c_gives_the_independently_calculated_density_at_15c(cases):
    case = cases["hydrometer-15C"]
    found = base_kg_m3("crude", case["inputs"]["reading_kg_m3"], "25C", "15C")
    assert found == pytest.approx(case["recomputed"]["rho15_without_glass"], abs=5e-6)


def test_each_edition_gives_its_own_digits_of_a_legal_table(cases):
    case = cases["table-54b-710"]
    temperatures = [f"{t_c}C" for t_c in case["inputs"]["t_C"]]
    found = [vcf(by_1980("gasoline"), at, "15C", entered="710 kg/m3") for at in temperatures]
    assert [*map(float, found)] == case["published"]["vcf"]
    found = [vcf("gasoline", at, "15C", entered="710 kg/m3") for at in temperatures]
    assert [*map(float, found)] == pytest.approx(case["recomputed"]["vcf_by_2004"], abs=5.01e-5)


def test_the_editions_differ_in_the_transition_zone(cases):
    expected, tank = cases["editions-transition-zone"]["recomputed"], ("49.5C", "15C")
    assert float(vcf("naphtha", *tank, entered="772.8 kg/m3")) == expected["ctl_2004"]
    old = vcf(by_1980("naphtha"), *tank, entered="772.8 kg/m3")
    assert float(old) == round(expected["vcf_1980"], 4)


@pytest.mark.parametrize(
    ("name", "at_15c"),
    [("crude", 870), ("gasoil", 720), ("gasoil", 810), ("gasoil", 950), ("lube oil", 890)],
)
def test_the_editions_agree_outside_the_transition_zone(name, at_15c):
    """The editions have separate constants, so each checks the other."""
    for at in ("0C", "35C", "50C"):
        old, new = (
            convert_example(product, at, "15C", entered=density(f"{at_15c} kg/m3", "30C"))
            for product in (by_1980(name), name)
        )
        assert abs(old.factor.vcf - new.factor.vcf) < 0.00011
        assert abs(old.basis.density.vacuo_g_ml - new.basis.density.vacuo_g_ml) < 0.00003
        assert "D1250-80" in old.basis.table.standard
        assert "11.1-2004" in new.basis.table.standard


@pytest.mark.parametrize("base", ["15C", "20C", "60F"])
def test_the_weight_does_not_depend_on_the_base_temperature(base):
    result = convert_example("gasoil", "31.0C", base, "1000 m3", density("0.8300", "31.0C"))
    kilograms = float(result.weight_vacuo) * (0.45359237 if base == "60F" else 1)
    assert kilograms == pytest.approx(830_000, rel=5.2e-6)  # the VCF has five decimals


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("Crude", "crude-oil"),
        ("Refined products", "refined-products"),
        ("Gas oil 0.1% S", "gasoil"),
        ("Diesel EN 590 (ULSD) 10 ppm", "diesel"),
        ("Unleaded gasoline RON 95", "gasoline"),
        ("JET A-1", "jet-fuel"),
        ("IFO 380", "fuel-oil"),
        ("Base oil SN 150", "lubricating-oil"),
        *((name, None) for name in ("crude benzene", "pyrolysis gasoline", "solvent naphtha")),
        *((name, None) for name in ("crude palm oil", "biodiesel", "gasoline/toluene", "oil")),
    ],
)
def test_only_petroleum_names_select_the_petroleum_tables(spelling, name):
    assert getattr(find_by_trade_name(spelling), "name", None) == name


@pytest.mark.parametrize("name", ["toluene", "asphalt"])
@pytest.mark.parametrize("edition", ["1980", "2004"])
def test_the_petroleum_tables_are_never_applied_to_another_family(name, edition):
    with pytest.raises(OutsideMethod, match="only to petroleum"):
        standard_product(name).in_edition(edition)


@pytest.mark.parametrize(
    ("product", "temperature", "base", "value", "problem"),
    [
        ("gasoil", "20C", "15C", None, "depends on its density"),
        ("gasoil", "20C", "15C", "845", "enter its unit"),
        ("gasoil", "20C", "25C", "0.845", "only the base temperatures"),
        ("gasoil", "20C", "15C", Gravity(Decimal("-131.5"), "API gravity"), "No liquid"),
        ("gasoil", "20C", "15C", Gravity(Decimal(0), "relative density"), "cannot be converted"),
        (by_1980("gasoil"), "20C", "20C", "0.845", "only the base temperature 15"),
        (by_1980("gasoil"), "20C", "15C", "845", "enter its unit"),
        (by_1980("gasoline"), "96C", "15C", "0.72", "-50 to 95 °C"),
    ],
)
def test_inputs_outside_the_tables_are_rejected(product, temperature, base, value, problem):
    with pytest.raises(OutsideMethod, match=problem):
        vcf(product, temperature, base, entered=value)


def test_a_gasoline_that_is_measured_as_gasoil_causes_a_warning():
    assert products.check_density("gasoil", 0.8390, Decimal(20)) == ()
    assert "usual range" in products.check_density("gasoil", 0.7400, Decimal(20))[0]
