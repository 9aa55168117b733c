"""A Lipkin pycnometer measures any liquid. The weighings are simulated from the physics."""

from decimal import Decimal

import pytest
from pypdf import PdfReader

from daq.methods import bicapillary, calibration, density
from drivers.sim.physics import LipkinPycnometerModel, true_density_g_ml
from tests.operator_actions import TOLUENE, measure_sheet_row
from tests.remedies import draft_of
from tests.web.conftest import client as client
from tests.web.conftest import serve as serve

ISO_REPEATABILITY_G_ML = 0.0002
MODEL = LipkinPycnometerModel(28.5826, 9.7, 0.0102)


def filling(liquid, scale_sum, bath_c):
    mass_g = MODEL.balance_reading_g(liquid, scale_sum, bath_c) - MODEL.empty_g
    return calibration.Filling(Decimal(f"{mass_g:.4f}"), Decimal(scale_sum), Decimal(bath_c))


def simulated_result(liquid, bath_c):
    """Return the filling, its calibration line and the result that does not use ISO 5281."""
    water = [filling("water", scale_sum, 20) for scale_sum in (1, 6, 10, 15)]
    fitted = calibration.calibrate(water, calibration.Scale())
    line, filled = (fitted.intercept_ml, fitted.slope_ml_per_unit), filling(liquid, 8, bath_c)
    volume_ml = density.line_volume_ml(filled, *line)
    return filled, line, bicapillary.density(liquid, filled.mass_g, volume_ml, Decimal(bath_c))


@pytest.mark.parametrize("bath_c", [10, 15, 20, 25, 30])
def test_toluene_agrees_with_iso_5281_within_r(bath_c):
    filled, line, result = simulated_result("toluene", bath_c)
    by_iso_g_ml = density.by_pycnometer("toluene", filled, *line).density_20c_g_ml
    assert result.density_20c_g_ml == pytest.approx(by_iso_g_ml, abs=ISO_REPEATABILITY_G_ML)


@pytest.mark.parametrize("liquid", ["styrene", "cyclohexane", "other"])
@pytest.mark.parametrize("bath_c", [10, 25, 40])
def test_true_density_is_recovered(liquid, bath_c):
    result = simulated_result(liquid, bath_c)[2]
    assert result.density_g_ml == pytest.approx(true_density_g_ml(liquid, bath_c), abs=0.00003)


def measure(cli, liquid, product, bath_c, sample="S-1"):
    """Fill P-101 to the level of the sheet's toluene, which gives the volume of the filling."""
    toluene_g = float(TOLUENE["filled_g"]) - float(TOLUENE["empty_g"])
    sheet_c = float(TOLUENE["temperature_c"])
    ratio = (true_density_g_ml(liquid, bath_c) - 0.0012) / (
        true_density_g_ml("toluene", sheet_c) - 0.0012
    )
    filled_g = f"{float(TOLUENE['empty_g']) + toluene_g * ratio:.4f}"
    readings = {"product": product, "filled_g": filled_g, "temperature_c": f"{bath_c:.2f}"}
    return measure_sheet_row(cli, TOLUENE, sample, **readings)["result"]


@pytest.mark.usefixtures("sheet_lab")
def test_styrene_goes_from_the_bench_to_a_cargo_without_citing_iso_5281(cli):
    result = measure(cli, "styrene", "styrene", 25.03)
    assert (result["method"], result["temperature_c"]) == ("bicapillary", 25.03)
    assert result["density_g_ml"] == pytest.approx(true_density_g_ml("styrene", 25.03), abs=1e-4)
    sources = {line["source"] for line in cli("budget", "S-1", "--json").json["lines"]}
    assert {"Arm readings", "Thermal expansion of the glass"} <= sources
    assert not any("M2" in source for source in sources)
    path = cli("certificate", "issue", "S-1", "--json").json["path"]
    printed = " ".join(page.extract_text() for page in PdfReader(path).pages)
    assert "Bicapillary pycnometer" in printed
    assert "5281" not in printed
    cargo = "--temperature", "20C", "--base", "15C", "--volume", "1000m3", "--json"
    weight_kg = cli("vcf", "--certificate", "C-1", *cargo).json["weight_vacuo"]
    assert weight_kg == pytest.approx(905_700, abs=200)
    assert cli("verify", "--json").json["ok"]


@pytest.mark.usefixtures("sheet_lab")
def test_unsuitable_products_and_baths_are_reported(cli):
    start = "measure", "S-9", "--pycnometer", "P-101", "--product"
    assert "cannot be used to measure asphalt" in cli(*start, "asphalt", expect=2).err
    cli("product", "add", "Ester 9")
    assert measure(cli, "other", "ester 9", 45)["product"] == "Ester 9"
    assert "bath-far" in {finding["code"] for finding in draft_of(cli)()["findings"]}


@pytest.mark.usefixtures("sheet_lab")
def test_relative_density_at_25_25_is_compared_with_its_specification(cli):
    limits = "--as", "relative-density", "--min", "0.9440", "--max", "0.9460"
    added = cli("spec", "add", "RD", *limits, "--at", "25.0C", "--product", "other", "--json").json
    assert added["limits"] == "relative density 25/25 °C, 0.9440 to 0.9460"
    assert "is not a temperature" in cli("spec", "add", "X", *limits, "--at", "25", expect=2).err
    for sample, bath_c in (("S-1", 25.03), ("S-2", 25.2)):
        measure(cli, "other", "other", bath_c, sample)
        cli("sample", "add", sample, "--spec", "RD")
    conformity = draft_of(cli)()["certificate"]["conformity"]
    expected = true_density_g_ml("other", 25) / 0.997047  # Tanaka and others (2001)
    assert float(conformity["result"]) == pytest.approx(expected, abs=1e-4)
    assert conformity["verdict"] == "pass"
    assert "Relative density, 25.03/25.03 °C: 0.944" in cli("sample", "show", "S-1").out
    assert "spec-out-of-reach" in {one["code"] for one in draft_of(cli, "S-2")()["findings"]}

    cli("spec", "add", "T", *limits, "--at", "25C")
    cli("sample", "add", "TK-402", "--spec", "T")
    conformity = draft_of(cli, "TK-402")()["certificate"]["conformity"]
    expected = true_density_g_ml("toluene", 25) / 0.997047
    assert float(conformity["result"]) == pytest.approx(expected, abs=1e-4)


def correct_product(cli, product, **expected):
    command = "sample", "correct", "S-1", "--product", product, "--reason", "wrong label"
    return cli(*command, **expected)


def test_a_corrected_product_selects_the_method_again(cli, client, sheet_lab):
    with (sheet_lab / "lab.toml").open("a") as settings:
        settings.write("\n[methods.bicapillary]\nrepeatability_g_ml = 0.0003\n")
        settings.write("reproducibility_g_ml = 0.0005\n")
    by_iso = measure(cli, "toluene", "toluene", 25.03)
    run = by_iso["run"]
    cli("certificate", "issue", "S-1")
    cli("product", "add", "Solvent 7")
    assert "Solvent 7" in client.get(f"/runs/{run}").text
    assert "does not measure asphalt" in correct_product(cli, "asphalt", expect=2).err

    correct_product(cli, "Solvent 7")
    result = cli("show", run, "--json").json["result"]
    assert (result["method"], result["temperature_c"]) == ("bicapillary", 25.03)
    assert result["density_g_ml"] == pytest.approx(true_density_g_ml("toluene", 25.03), abs=1e-4)
    draft = draft_of(cli)()["certificate"]
    assert draft["replicates"]["repeatability_g_ml"] == "0.0003"
    assert "from ISO 5281 to bicapillary pycnometer" in " ".join(draft["corrections"])
    amended = cli("certificate", "amend", "C-1", "--reason", "wrong product", "--json").json
    assert cli("verify", amended["path"], "--json").json["ok"]
    for address in (f"/runs/{run}", "/trace?name=C-000001", "/trace?name=S-1", "/samples"):
        assert client.get(address).status_code == 200

    correct_product(cli, "toluene")
    restored = cli("show", run, "--json").json["result"]
    assert restored["method"] == "pycnometer"
    assert restored["density_20c_g_ml"] == by_iso["density_20c_g_ml"]
    assert cli("verify", "--json").json["ok"]


@pytest.mark.usefixtures("sheet_lab")
def test_styrene_that_was_started_as_toluene_gets_the_result_of_a_correct_start(cli):
    wrong = measure(cli, "styrene", "toluene", 20)
    correct_product(cli, "styrene")
    result = cli("show", wrong["run"], "--json").json["result"]
    assert result["density_g_ml"] == measure(cli, "styrene", "styrene", 20)["density_g_ml"]
    assert draft_of(cli)()["certificate"]["replicates"]["taken"] == "mean"
    assert cli("verify", "--json").json["ok"]


@pytest.mark.usefixtures("sheet_lab")
def test_the_product_of_an_open_run_is_corrected_in_the_web_interface(cli, client):
    start = "measure", "S-1", "--pycnometer", "P-101", "--product", "toluene", "--json"
    run = cli(*start).json["run"]
    cli("step", run, "--value", TOLUENE["empty_g"])
    correction = {"name": "S-1", "product": "styrene", "reason": "wrong label"}
    assert "correction was saved" in client.post("/sample/correct", data=correction).text
    cli("step", run, "--value", "37.4290")
    arms = "--left", TOLUENE["left"], "--right", TOLUENE["right"]
    result = cli("step", run, "--value", "25.00", *arms, "--json").json["result"]
    assert (result["method"], result["product"]) == ("bicapillary", "styrene")
    assert cli("verify", "--json").json["ok"]
