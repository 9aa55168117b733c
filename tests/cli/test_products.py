"""Test the `product` commands."""

from collections import Counter

import pytest

# 0.9 - 0.001·t - 0.000001·t²
DENSITIES = "temperature_c,density\n10,0.8899\n20,0.8796\n30,0.8691\n40,0.8584\n50,0.8475\n"
TANK = ("--temperature", "40C", "--base", "20C", "--json")


@pytest.fixture
def create_product(cli, tmp_path, migrated):
    cli("init")

    def run(command, content, *flags, name="Cut 1.5", expect=0):
        path = tmp_path / "data.csv"
        path.write_text(content, encoding="utf-8")
        return cli("product", command, name, path, *flags, expect=expect)

    return run


def test_the_list_needs_no_lab(cli, folder):
    products = {
        product["name"]: product for product in cli("product", "list", "--json").json["products"]
    }
    assert Counter(product["standard"] for product in products.values()) == {
        "D1555, D1555M": 12,
        "D4311": 1,
        "API MPMS 11.1": 10,
    }
    assert products["p-xylene"]["range_c"] == ["13.5", "65.5"]
    assert "bitumen" in cli("product", "list").out
    assert not folder.exists()


def test_a_fitted_product_is_used_by_name_within_its_range(cli, create_product, tmp_path):
    assert "Residual" in create_product("fit", DENSITIES).out
    answer = cli("vcf", "--product", "cut  1.5", *TANK).json
    assert (answer["product"], answer["vcf"]) == ("Cut 1.5", pytest.approx(0.8584 / 0.8796))
    assert "Similar names: Cut 1.5" in cli("vcf", "--product", "Cut 15", *TANK, expect=2).err
    assert cli("product", "list", "--json").json["products"][-1]["range_f"] == ["50.0", "122.0"]
    shown = cli("product", "show", "Cut 1.5", "--json").json
    assert shown["polynomial"] == pytest.approx([0.9, -1e-3, -1e-6])

    tanks = tmp_path / "tanks.csv"
    tanks.write_text("product,temperature,base\nCut 1.5,40,20C\nCut 1.5,51,20C\n", encoding="utf-8")
    inside, outside = cli("vcf", "--batch", tanks, "--json", expect=2).json["rows"]
    assert inside["vcf"] == answer["vcf"]
    assert "10.0 to 50.0 °C" in outside["error"]


def test_densities_in_other_units_give_the_same_curve(create_product):
    content = "Density [kg/m³];Temp (°F)\n847,5;122\n889,9;50\n879,6;68\n869,1;86\n858,4;104\n"
    answer = create_product("fit", content, "--json").json
    assert answer["polynomial"] == pytest.approx([0.9, -1e-3, -1e-6])


def test_a_dry_run_stores_nothing(cli, create_product):
    answer = create_product("fit", DENSITIES, "--degree", "1", "--dry-run", "--json").json
    # The residuals of a straight line through -0.000001·t², at five steps of 10 °C.
    residuals = [point["residual_g_ml"] for point in answer["points"]]
    assert residuals == pytest.approx([-2e-4, 1e-4, 2e-4, 1e-4, -2e-4])
    assert "no product named" in cli("vcf", "--product", "Cut 1.5", *TANK, expect=2).err


def test_replacing_a_product_needs_a_reason(cli, create_product):
    assert "standard product p-xylene" in create_product("fit", DENSITIES, name="px", expect=2).err
    assert "to replace" in create_product("fit", DENSITIES, "--replace", "why", expect=2).err
    create_product("fit", DENSITIES)
    line = "temperature_c,density\n20,0.90\n30,0.89\n40,0.88\n50,0.87\n"
    assert "--replace REASON" in create_product("fit", line, name="CUT 1.5", expect=2).err
    create_product("fit", line, "--replace", "measured again")
    assert cli("vcf", "--product", "Cut 1.5", *TANK).json["vcf"] == pytest.approx(0.88 / 0.90)


def test_all_problems_of_a_sheet_are_reported_together(create_product):
    content = "temperature,density\n10,0.8899\n20C,879.6\n30C,heavy\n40C,\n50C,0.8475\n"
    problems = create_product("fit", content, "--json", expect=2).json["error"]["details"]
    assert [problem["row"] for problem in problems] == [2, 3, 4, 5]
    assert "has no unit (°C or °F)" in problems[0]["reason"]


def test_a_blend_has_the_weighted_factor_of_its_components(cli, create_product):
    create_product("blend", "Component;Volume (%)\nBenzene;40,0\ntoluol;60 %\n", name="BT")
    answer = cli("vcf", "--product", "BT", "--temperature", "20C", "--base", "15C", "--json").json
    tabled = (0.4 * 0.87908 + 0.6 * 0.86686) / (0.4 * 0.88431 + 0.6 * 0.87147)
    assert answer["vcf"] == pytest.approx(tabled, abs=1e-5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("component,mass %\nbenzene,40\ntoluene,60\n", "no column 'volume'"),
        ("component,volume\nbenzene,40 L\ntoluene,60 L\n", "percent by volume"),
        ("component,volume\nPX,40\np-xylene,60\n", "listed twice"),
        ("component,volume\nasphalt,40\ntoluene,60\n", "row 2"),
        ("component,volume\nbenzene,40\ntoluene,55\n", "add up to 95 %"),
        ("component,volume\n", "add up to 0 %"),
    ],
)
def test_invalid_compositions_are_rejected(create_product, content, message):
    assert message in create_product("blend", content, expect=2).err
