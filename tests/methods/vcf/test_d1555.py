"""Test the volume correction of aromatics against ASTM D1555 and D1555M."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_to
from daq.methods.vcf.aromatics import AROMATICS
from daq.methods.vcf.conversion import tabulate, trade_densities
from daq.methods.vcf.product_names import standard_product
from daq.methods.vcf.units import Gravity
from tests.methods.vcf.helpers import convert_example, degrees, density, vcf


def test_every_printed_factor_is_reproduced(printed_table):
    rows = printed_table("d1555-printed")
    wrong = [
        row
        for row in rows
        if round_to(vcf(row["product"], row["temperature"] + row["base"][-1], row["base"]), "1e-5")
        != Decimal(row["vcf"])
    ]
    assert (len(rows), wrong) == (3395, [])


def test_the_constants_match_the_standard(printed_table):
    rows = printed_table("d1555-products")
    assert {row["product"] for row in rows} == set(AROMATICS)
    for row in rows:
        product = AROMATICS[row.pop("product")]
        table = {name: Decimal(value) if value else None for name, value in row.items()}
        assert [*product.polynomial, 0, 0][:5] == [table[name] for name in "abcde"]
        assert product.divisors == {15: table["divisor_15c"], 20: table["divisor_20c"]}
        assert product.density_60f_g_ml == table["density_60f"]
        assert product.min_purity_pct == table["min_purity_pct"]
        for scale in "cf":
            assert product.temperature_range(scale.upper()) == (
                table[f"table_from_{scale}"],
                table[f"max_{scale}"],
            )
            assert (product.freezing or {}).get(scale.upper()) == table[f"freezing_{scale}"]


# In each of the next two examples, one printed value differs from exact arithmetic in digit 15.
def test_the_worked_example_at_60f():
    result = convert_example("p-xylene", "88.7F", "60F", "9280 gal", "0.8646")
    assert result.basis.table.standard == "ASTM D1555-16"
    assert round_to(result.factor.vcf, "1e-15") == Decimal("0.984143256178277")
    assert abs(result.volume_base - Decimal("9132.84941733442")) <= Decimal("1e-11")
    assert result.weight_vacuo == Decimal("65897.4967627663")
    assert round_to(result.weight_air, "1e-5") == Decimal("65815.96086")


def test_the_worked_example_at_15c():
    result = convert_example("p-xylene", "31.7C", "15C", "35129 L", "0.8646")
    assert result.basis.table.standard == "ASTM D1555M-22"
    assert round_to(result.factor.vcf, "1e-15") == Decimal("0.983411909349613")
    assert result.volume_base == Decimal("34546.2769635425")
    assert abs(result.weight_vacuo - Decimal("29868.7110626788")) <= Decimal("1e-10")
    # The misprinted 1.00014926 would give 29831.734, and the trade's "less 0.0011" 29830.710.
    assert round_to(result.weight_air, "0.001") == Decimal("29831.754")


def test_the_worked_example_at_20c():
    result = convert_example("p-xylene", "31.7C", "20C", "35129 L")
    assert round_to(result.factor.vcf, "1e-14") == Decimal("0.98829143409066")
    assert result.volume_base == Decimal("34717.6897881708")
    assert (result.weight_vacuo, result.weight_air) == (None, None)


@pytest.mark.parametrize(
    ("product", "measured", "expected"),
    [
        ("p-xylene", None, "0.98414 9132.8 7.2151 7.2062 65894 65813"),
        ("p-xylene", "0.8651", "0.98414 9132.8 7.2196 7.2107 65935 65854"),
        ("mixed-xylenes", "0.87638", "0.98438 9135.0 7.3137 7.3048 66811 66729"),
    ],
)
def test_the_worked_examples_of_2009(product, measured, expected):
    result = convert_example(product, "88.7F", "60F", "9280 gal", measured, edition_2009=True)
    per_gallon = result.basis.density.vacuo, result.basis.density.air
    weights = round_to(result.weight_vacuo, "1"), round_to(result.weight_air, "1")
    found = (result.factor.vcf, result.volume_base, *per_gallon, *weights)
    assert " ".join(map(str, found)) == expected
    assert result.basis.table.standard == "ASTM D1555-09"


def test_2009_rounds_to_five_figures_and_has_no_default_density_for_a_mixture():
    result = convert_example("mixed-xylenes", "88.7F", "60F", "928000 gal", edition_2009=True)
    assert (str(result.volume_base), result.weight_vacuo) == ("913500", None)


def test_the_60f_factor_is_not_divided_by_its_value_at_60f():
    # 1.032307 - 0.00052815·60 - 1.8416e-7·60² + 1.89256e-10·60³
    assert vcf("p-xylene", "60F", "60F") == Decimal("0.999995903296")


@pytest.mark.parametrize("product", AROMATICS)
def test_equation_1_is_exactly_one_at_its_base_and_close_to_table_3(product):
    assert vcf(product, "25C", "25C") == 1
    for base in ("15C", "20C"):
        assert vcf(product, base, base, exact_base=True) == 1
        gap = vcf(product, "40C", base, exact_base=True) - vcf(product, "40C", base)
        assert 0 < abs(gap) < Decimal("0.0000051")


@pytest.mark.parametrize(
    ("observed", "base", "used", "change"),
    [
        ("31.65C", "15C", "31.6C", "rounded"),
        ("31.75C", "15C", "31.8C", "rounded"),
        ("89F", "15C", "31.7C", "converted"),
        ("31.7C", "60F", "89.1F", "converted"),
    ],
)
def test_the_temperature_is_rounded_to_a_tenth_on_the_base_scale(observed, base, used, change):
    factor = convert_example("toluene", observed, base).factor
    assert (factor.temperature, factor.vcf) == (degrees(used), vcf("toluene", used, base))
    assert factor.notes == (f"{degrees(observed)} was {change} to {degrees(used)}.",)


@pytest.mark.parametrize(
    ("volume", "measured"),
    [
        ("158987.294928 L", "864.6 kg/m3"),
        ("158.987294928 m3", "0.8646 kg/L"),
        ("42000 gal", "7.2154366891992 lb/gal"),
        ("1000 bbl", "0.8646"),
    ],
)
def test_one_cargo_weighs_the_same_in_any_units(volume, measured):
    kg = convert_example("p-xylene", "31.7C", "15C", volume, measured).weight_vacuo
    lb = convert_example("p-xylene", "88.7F", "60F", volume, measured).weight_vacuo
    assert float(kg) == pytest.approx(29868.7110626788 / 35129 * 158987.294928, rel=1e-13)
    assert float(lb) == pytest.approx(65897.4967627663 / 9280 * 42000, rel=1e-13)


def test_a_20c_density_converts_to_the_listed_densities(printed_table):
    pure = [row for row in printed_table("d1555-products") if row["density_20c"]]
    assert len(pure) == 9
    for row in pure:
        moved = trade_densities(row["product"], Decimal(row["density_20c"]))
        # Both tabled values are rounded to five decimals.
        assert float(moved.vacuo_15c_g_ml) == pytest.approx(float(row["density_15c"]), abs=1.5e-5)
        assert float(moved.vacuo_60f_g_ml) == pytest.approx(float(row["density_60f"]), abs=1.5e-5)
        # The buoyancy of the cargo in air of 0.0012 g/mL, minus that of the balance's weights.
        for vacuo, air in (moved[:2], moved[2:]):
            assert float(air) == pytest.approx((float(vacuo) - 0.0012) / (1 - 0.0012 / 8), abs=1e-6)


def test_a_density_at_the_base_is_not_converted_and_60f_is_not_rounded():
    same = convert_example("toluene", "25C", "20C", None, density("0.8669", "20C"))
    assert same.basis.density.vacuo_g_ml == Decimal("0.8669")
    moved = convert_example("toluene", "25C", "15C", None, density("0.87096", "60F"))
    assert float(moved.basis.density.vacuo_g_ml) == pytest.approx(0.87147, abs=1e-5)


@given(st.sampled_from(sorted(AROMATICS)), st.integers(140, 600), st.sampled_from(["20C", "33C"]))
def test_the_mass_does_not_depend_on_the_base(product, tenths, base):
    measured = density(str(AROMATICS[product].density_60f_g_ml or "0.87"), "18C")
    gauging = f"{tenths / 10}C"
    at_15c = convert_example(product, gauging, "15C", "1000 m3", measured).weight_vacuo
    assert (
        abs(convert_example(product, gauging, base, "1000 m3", measured).weight_vacuo - at_15c)
        < 1e-8
    )


@pytest.mark.parametrize(
    ("arguments", "limit"),
    [
        (("benzene", "5.5C", "15C"), "below 5.6 °C, the freezing point"),
        (("benzene", "41.9F", "60F"), "below 42.0 °F, the freezing point"),
        (("toluene", "60.1C", "15C"), "above 60 °C"),
        (("p-xylene", "150.1F", "60F"), "above 150 °F"),
        (("mixed-xylenes", "-15.1C", "20C"), "below -15 °C"),
        # The name is a boiling range, and does not permit a liquid at 320 °F.
        (("aromatics-300-350f", "320F", "60F"), "above 140 °F"),
        (("p-xylene", "20C", "10C"), "The base temperature 10 °C is below 13.3 °C"),
        (("toluene", "70F", "59F"), "only °F base"),
        (("toluene", "NaNC", "15C"), "finite"),
        (("toluene", "20C", "15C", "-1 L"), "negative"),
        (("toluene", "20C", "15C", "Infinity L"), "finite"),
        (("toluene", "20C", "15C", None, "0"), "above zero"),
        (("toluene", "20C", "15C", None, "871.5"), "cannot be the density of toluene"),
        (("toluene", "20C", "15C", None, "0.8715 kg/m3"), "cannot be the density of toluene"),
        (("cyclohexane", "20C", "15C", None, "0.8715"), "0.7832 g/mL at 15 °C"),
        (("mixed-xylenes", "20C", "15C", None, "0.95"), "cannot be the density"),
        (("toluene", "20C", "15C", None, Gravity(Decimal(31), "API gravity")), "asphalt only"),
    ],
)
def test_errors_name_the_limit(arguments, limit):
    with pytest.raises(OutsideMethod, match=limit):
        convert_example(*arguments)


def test_2009_has_no_metric_base():
    with pytest.raises(OutsideMethod, match="only the 60 °F base"):
        convert_example("toluene", "20C", "15C", edition_2009=True)


def test_a_purity_below_the_minimum_is_rejected():
    assert vcf("p-xylene", "30C", "15C", purity_pct=Decimal(94)) == vcf("p-xylene", "30C", "15C")
    assert vcf("xylene", "30C", "15C", purity_pct=Decimal(50)) == vcf("m-xylene", "30C", "15C")
    with pytest.raises(OutsideMethod, match=r"at least 95 % purity.*custom product"):
        convert_example("benzene", "30C", "15C", purity_pct=Decimal("94.9"))
    with pytest.raises(OutsideMethod, match="up to 100"):
        convert_example("benzene", "30C", "15C", purity_pct=Decimal(101))


def test_a_temperature_below_the_printed_table_gives_a_warning():
    assert "starts at 6 °C" in convert_example("benzene", "5.6C", "15C").factor.warnings[0]
    assert convert_example("benzene", "6C", "15C").factor.warnings == ()


def test_a_20c_density_entered_for_15c_gives_a_warning():
    assert "unusual" in convert_example("toluene", "25C", "15C", None, "0.86686").basis.warnings[0]
    assert convert_example("toluene", "25C", "15C", None, "0.87147").basis.warnings == ()


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("PX", "p-xylene"),
        (" Para Xylene ", "p-xylene"),
        ("P\u2011XYLENE", "p-xylene"),
        ("orthoxylene", "o-xylene"),
        ("Xylene", "mixed-xylenes"),
        ("Ethyl benzene", "ethylbenzene"),
        ("Aromatics 300-350 °F", "aromatics-300-350f"),
        ("Bitumen", "asphalt"),
    ],
)
def test_usual_spellings_are_recognised(spelling, name):
    assert standard_product(spelling).name == name


@pytest.mark.parametrize("name", ["pygas", "crude benzene", "", "asphalt emulsion", "aromatics"])
def test_an_unknown_product_gets_no_factor(name):
    with pytest.raises(OutsideMethod, match="no product named"):
        standard_product(name)


def test_a_misspelt_product_lists_similar_names():
    with pytest.raises(OutsideMethod, match="Similar names: toluene"):
        standard_product("tolune")


@pytest.mark.parametrize("bounds", ["30 20 1", "20 30 0", "20 30 0.05", "20.05 30 1", "20 61 1"])
def test_an_invalid_table_range_is_rejected(bounds):
    table = convert_example("toluene", "20C", "15C").basis.table
    with pytest.raises(OutsideMethod):
        next(tabulate(table, *map(Decimal, bounds.split())))
