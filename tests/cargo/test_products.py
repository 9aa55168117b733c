"""Manage custom products, measure them, and convert their volumes, through the commands."""

import pytest

from tests.operator_actions import follow_advice

FACTOR = ("--correction-factor", "0.00094", "--source", "data sheet 7")
TANK = ("--temperature", "28.4C", "--base", "20C", "--volume", "5000m3")
DENSITIES = "Temperature (C),Density\n10,0.7100\n20,0.7000\n30,0.6900\n40,0.6800"


def add_meter(cli, folder):
    with (folder / "lab.toml").open("a") as settings:
        settings.write('\n[instruments.meter]\nprotocol = "manual"\n')
    cli("qc", "water", "meter", "--value", "0.99821", "--temperature", "20.00")


def measure(cli, sample, product, g_ml, temperature_c="20.00"):
    run = cli("measure", sample, "--product", product, "--meter", "meter", "--json").json["run"]
    cli("step", run, "--value", g_ml, "--temperature", temperature_c)


@pytest.fixture
def lab(cli, folder, manual_lab):
    add_meter(cli, folder)


def test_a_product_is_measured_first_and_gets_its_factor_later(cli, lab):
    refusal = cli("sample", "add", "M-1", "--product", "methanol", expect=2).err
    assert "`pycnolab product add NAME`" in refusal
    cli("product", "add", "Methanol")
    measure(cli, "M-1", "METHANOL", "0.7910")
    assert cli("sample", "show", "M-1", "--json").json["product"] == "Methanol"
    refusal = cli("vcf", "--sample", "M-1", *TANK, expect=2).err
    follow_advice(cli, refusal, X="0.00094", TEXT="data sheet 7")
    result = cli("vcf", "--sample", "M-1", "--product", "methanol", *TANK, "--json").json
    assert result["weight_vacuo"] == pytest.approx(5_000_000 * (0.7910 - 8.4 * 0.00094))
    assert "data sheet 7" in result["standard"]


def test_a_replaced_factor_leaves_recorded_conversions_verifiable(cli, lab):
    cli("product", "add", "methanol", *FACTOR)
    cli("product", "add", "methanol", *FACTOR)  # a repeated request is not a conflict
    convert = ("vcf", "--product", "methanol", "--density", "0.7910", *TANK, "--json")
    before = cli(*convert, "--record", "B/L 1").json["weight_vacuo"]
    other = ("product", "add", "Methanol", "--correction-factor", "0.00092", "--source", "contract")
    assert "--replace" in cli(*other, expect=2).err
    assert cli(*other, "--replace", "new contract", "--json").json["name"] == "methanol"
    assert cli(*convert).json["weight_vacuo"] - before == pytest.approx(840)
    cli("product", "remove", "methanol", "--reason", "no longer stored")
    cli(*convert, expect=2)
    cli("verify")


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (("methanol", *FACTOR[:2]), "needs a source"),
        (("methanol", *FACTOR[2:]), "without a density correction factor"),
        (("methanol", "--correction-factor", "0.94", *FACTOR[2:]), "plausible range"),
        (("Toluene, TDI grade", *FACTOR), "standard product toluene"),
        (("Gas oil",), "standard product gasoil"),
        (("Other", *FACTOR), "cannot be the name"),
    ],
)
def test_a_wrong_definition_is_rejected(cli, manual_lab, arguments, problem):
    assert problem in cli("product", "add", *arguments, expect=2).err


def test_a_product_is_removed_only_after_its_samples_are_corrected(cli, lab):
    cli("product", "add", "metanol")
    cli("product", "add", "methanol")
    measure(cli, "M-1", "metanol", "0.7910")
    remove = ("product", "remove", "metanol", "--reason", "misspelt")
    follow_advice(cli, cli(*remove, expect=2).err, PRODUCT="methanol", TEXT="misspelt")
    cli(*remove)
    names = [product["name"] for product in cli("product", "list", "--json").json["products"]]
    assert ("metanol" in names, "methanol" in names) == (False, True)


def test_a_fitted_product_with_a_petroleum_name_keeps_its_own_curve(cli, lab, tmp_path):
    """Release 1.1.0 had no petroleum tables, so laboratories fitted such products."""
    (tmp_path / "densities.csv").write_text(DENSITIES)
    cli("product", "fit", "naphtha", tmp_path / "densities.csv")
    measure(cli, "N-1", "naphtha", "0.7000")
    for source in (("--product", "Naphtha", "--density", "0.7"), ("--sample", "N-1")):
        result = cli("vcf", *source, *TANK, "--record", "B/L 2", "--json").json
        assert result["vcf"] == pytest.approx((0.7 - 0.0084) / 0.7)
    cli("verify")


def test_a_sample_of_gasoil_is_a_refined_product_but_no_other_product(cli, lab):
    measure(cli, "G-1", "gas oil", "0.8393")
    cli("vcf", "--sample", "G-1", "--product", "refined-products", *TANK)
    for product in ("gasoline", "crude-oil", "toluene"):
        cli("vcf", "--sample", "G-1", "--product", product, *TANK, expect=2)


@pytest.mark.parametrize("medium", ["air", "vacuo"])
@pytest.mark.parametrize("base", ["15C", "60F"])
def test_the_volume_of_a_weight_has_that_weight(cli, medium, base):
    tank = ("vcf", "--product", "toluene", "--density", "0.8714", "--temperature", "30C", "--json")
    found = cli(*tank, "--base", base, "--weight", f"3000 t in {medium}").json
    assert (found["volume"], found["volume_unit"]) == (None, "m3")
    back = cli(*tank, "--base", base, "--volume", f"{found['volume_observed']}m3").json
    kg = back[f"weight_{medium}"] * (0.45359237 if base == "60F" else 1)
    assert kg == pytest.approx(3_000_000, rel=1e-9)


def test_a_weight_and_an_edition_are_recorded_and_recalculated(cli, manual_lab):
    tank = ("vcf", "--product", "gasoline", "--temperature", "22C", "--base", "15C")
    terms = ("--density", "0.7214", "--edition", "1980", "--weight", "1000 t in vacuo")
    result = cli(*tank, *terms, "--record", "B/L 3", "--json").json
    assert result["volume_observed"] == pytest.approx(1000 / 0.7214 / 0.9911)
    cli("verify")
    assert "not both" in cli(*tank, *terms, "--volume", "1m3", expect=2).err
    assert "in air or in vacuo" in cli(*tank, *terms[:2], "--weight", "9 t", expect=2).err
    toluene = (*tank[:2], "toluene", *tank[3:], "--weight", "9 t in air")
    assert "without the density" in cli(*toluene, expect=2).err


def test_a_relative_density_at_25c_refers_to_water_at_25c(cli, manual_lab):
    cli("product", "add", "methanol", *FACTOR)
    stated = ("--relative-density", "0.7890", "--density-at", "25C", "--temperature", "25C")
    result = cli("vcf", "--product", "methanol", *stated, *TANK[2:], "--json").json
    assert result["weight_vacuo"] == pytest.approx(5_000_000 * 0.7890 * 0.997047)


def test_a_report_applies_the_1980_tables_only_to_petroleum(cli, tmp_path):
    sheet = tmp_path / "tanks.csv"
    sheet.write_text("tank,product,density,temperature,volume\n1,gasoline,0.7214,22C,1000 m3\n")
    report = ("cargo", sheet, "--base", "15C", "--edition")
    assert cli(*report, "1980", "--json").json["tanks"][0]["vcf"] == 0.9911
    cli(*report, "1952", expect=2)
    sheet.write_text(sheet.read_text() + "2,toluene,0.8714,22C,900 m3\n")
    assert "only to petroleum" in cli(*report, "1980", expect=2).err
