"""Test the calculation, recording and verification of quantity reports."""

import io
import json
import re
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
from pypdf import PdfReader

from daq.methods.vcf import tank
from daq.methods.vcf.weight import BaseDensity
from daq.verification.attachment import read_attachment
from daq.verification.document import page_problems, value_problems

SHIP = """\
tank,product,temperature,base,volume,free_water,density
1P,toluene,12.8C,15C,1262 m3,12,0.8714
1S,PX,31.7C,15C,35129 L,,0.8646
"""
SHORE = (
    "tank,product,temperature,base,volume,density,"
    "shell,air_temperature,table_temperature,insulated,roof\n"
)
TRANSFER = """\
tank,gauging,certificate,temperature,volume
T-4,opening,C-000001,20C,10000 m3
T-4,closing,C-000001,25C,1000 m3
"""


@pytest.fixture
def cargo(cli, tmp_path):
    def run(content, *flags, expect=0):
        (tmp_path / "tanks.csv").write_text(content, "utf-8")
        return cli("cargo", tmp_path / "tanks.csv", *flags, "--json", expect=expect).json

    return run


@pytest.fixture
def recorded(cli, sheet_lab, cargo):
    cli("certificate", "issue", "TK-402")
    return cargo(TRANSFER, "--base", "15C", "--record", "B/L 7", "--ship", "7800 t in air")


def test_tanks_add_up_by_product_with_no_lab(cargo, folder):
    report = cargo(SHIP)
    # 1,091,785 kg is 1250 m³ × 1.00233 × 0.8714; the other is D1555M's own example.
    assert [gauging["tonnes_vacuo"] for gauging in report["tanks"]] == pytest.approx(
        [1091.785, 29.869], abs=1e-3
    )
    assert report["tanks"][1]["tonnes_air"] == pytest.approx(29.831754, abs=1e-6)
    assert [total_of_product["product"] for total_of_product in report["products"]] == [
        "toluene",
        "p-xylene",
    ]
    total = report["total"]
    assert (total["volume_unit"], total["barrels"]) == ("m3", None)
    assert total["volume_base"] == pytest.approx(1252.909 + 34.546, abs=1e-3)
    assert total["tonnes_vacuo"] == pytest.approx(1121.654, abs=1e-3)
    assert not folder.exists()


def test_a_note_states_that_the_sheets_own_base_is_used(cargo):
    assert cargo(SHIP, "--base", "15 °C")["notes"] == []
    report = cargo(SHIP, "--base", "60F")
    assert (report["base"], "60F" in report["notes"][0]) == ("15C", True)


def test_a_relative_density_at_60f_in_us_units(cli, cargo):
    flags = ("--product", "toluene", "--temperature", "77F", "--base", "60F", "--volume", "6500gal")
    single_result = cli("vcf", *flags, "--relative-density", "0.871", "--json").json
    assert single_result["weight_vacuo"] == pytest.approx(46_728.6, abs=0.05)
    total = cargo("product,temperature,base,volume,relative_density\ntoluene,77,60F,6500gal,0.871")[
        "total"
    ]
    assert total["short_tons_vacuo"] == pytest.approx(46_728.6 / 2000, abs=3e-5)
    assert total["long_tons_vacuo"] == pytest.approx(46_728.6 / 2240, abs=3e-5)
    assert total["tonnes_vacuo"] == pytest.approx(21.1957, abs=1e-4)
    assert (
        total["barrels"] * 42
        == pytest.approx(total["gallons"])
        == pytest.approx(single_result["volume_base"])
    )


def test_a_density_in_air_is_recorded_and_verifies(cli, manual_lab):
    flags = ("--product", "toluene", "--temperature", "25C", "--base", "15C", "--volume", "1000m3")
    answer = cli("vcf", *flags, "--density-in-air", "0.8705", "--record", "B/L", "--json").json
    assert answer["weight_air"] == pytest.approx(861_279.84, abs=0.01)
    assert cli("verify", "--json").json["ok"]


def test_the_published_shell_correction_and_parcels_are_reproduced(cargo, reference):
    cases = json.loads((reference / "published-cases.json").read_text("utf-8"))["cases"]
    shell, ship = (
        next(case for case in cases if case["id"] == case_id)
        for case_id in ("shell-correction", "ship-two-parcels")
    )
    row = "T,toluene,{liquid_F}F,60F,1000bbl,0.871,mild-steel,{air_F}F,{table_reference_F}F,no,"
    (found,) = cargo(SHORE + row.format(**shell["inputs"]))["tanks"]
    assert found["shell_factor"] == shell["published"]["CTSh"]
    assert f"shell is {shell['published']['shell_F']} °F" in found["notes"][0]
    parcels = zip(
        *(map(Decimal, map(str, values)) for values in ship["inputs"].values()), strict=True
    )
    tonnes = sum(
        BaseDensity.of(density, "C")
        .in_tonnes_per_m3()
        .weights(tank.gross_observed_volume(total, water, 1, 0) * vcf, "m3")[0]
        for total, water, vcf, density in parcels
    )
    assert float(tonnes) == pytest.approx(ship["published"]["tonnes_vacuo"], abs=ship["tolerance"])


def test_an_insulated_shell_and_a_roof_adjust_the_gross_volume(cargo):
    (found,) = cargo(SHORE + "T,toluene,35C,15C,1000m3,0.8714,Mild steel,,15C,yes,-2000 L")["tanks"]
    assert found["shell_factor"] == 1.00045  # (1 + 20 × 0.00001116)²
    assert found["volume_gross"] == pytest.approx(1000.45 - 2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SHIP.replace(",12,", ",1300,"), "tank 1P: The free water volume is greater"),
        (
            SHIP.replace("31.7C,15C", "31.7C,20C"),
            "tank 1S: The base temperature of this tank is 20 °C",
        ),
        (SHIP.replace("1S", "1p"), "tank 1p: The same tank is also listed in row 2"),
        (SHIP.replace("0.8646", ""), "tank 1S: The weight cannot be calculated without a density"),
        (SHIP.replace("12.8C", "warm"), "tank 1P: The value is not a number"),
        (
            SHIP.replace("volume", "GOV"),
            "may already include the correction in the column 'free_water'",
        ),
        (
            "tank,gauging,product,temperature,base,volume,density\nT,opening,PX,20,15C,5L,0.865",
            "tank T: The tank has 1 opening and 0 closing",
        ),
        (
            SHORE + "T,toluene,30C,15C,9m3,0.8714,mild-steel,22C,,,",
            "tank T: The shell reference temperature is missing",
        ),
        (
            SHORE + "T,toluene,30C,15C,9m3,0.8714,mild-steel,,15C,,",
            "tank T: The air temperature is missing",
        ),
        (
            SHORE + "T,toluene,30C,15C,9m3,0.8714,mild-steel,72,15C,,",
            "tank T: The air temperature 72 °C is not plausible",
        ),
        (
            SHORE + "T,toluene,30C,15C,9m3,0.8714,brass,22C,15C,,",
            "tank T: The shell material must be mild-steel",
        ),
    ],
    ids=range(11),
)
def test_bad_input_names_its_tank_and_gives_no_total(cargo, content, cause):
    assert cause in cargo(content, expect=2)["error"]["message"]


def test_a_tank_that_starts_empty_needs_no_temperature(cargo):
    content = "tank,gauging,product,temperature,base,volume,density\nT,opening,,,15C,0 m3,\n"
    total = cargo(content + "T,closing,toluene,12.8,15C,1250 m3,0.8714")["total"]
    assert total["tonnes_vacuo"] == pytest.approx(1091.785, abs=1e-3)


def test_a_figure_is_compared_on_its_own_basis(cargo):
    content = SHIP.rsplit("1S", 1)[0]
    (ship,) = cargo(content, "--ship", "1090000 kg in vacuo")["comparisons"]
    assert (ship["difference_tonnes"], ship["difference_pct"]) == pytest.approx(
        (-1.785, -0.1635), abs=1e-3
    )
    assert "in air or in vacuo" in cargo(content, "--ship", "1090", expect=2)["error"]["message"]


def test_density_errors_are_correlated_and_gauging_errors_are_independent(cargo):
    content = "tank,product,temperature,base,volume,density"
    content += "".join(f"\n{name},toluene,15,15C,860.7 m3,0.8714" for name in "ABCD")  # 3000 t
    stated = ("--density-uncertainty", "0.0002", "--temperature-uncertainty", "0.9F")
    found = cargo(content, *stated, "--volume-uncertainty", "0.1%")["uncertainty"]
    parts = [3000 * 0.0002 / 0.8714, 3000 * 0.001 / 2, 3000 * 0.5 * 0.00106 / 2]
    assert [found[key] for key in ("density", "gauging", "temperature")] == pytest.approx(
        parts, rel=0.005
    )
    assert found["tonnes"] == pytest.approx(sum(part**2 for part in parts) ** 0.5, rel=0.005)
    assert cargo(content)["uncertainty"]["tonnes"] is None


def test_a_delivery_is_negative_and_can_be_checked_by_hand_from_the_pdf(cli, recorded, pages):
    # At 20 °C the certified 0.8668 holds as it is; D1555M's table has 0.99469 for 25 °C.
    by_hand = 1000 * 0.99469 * 0.8668 - 10_000 * 0.8668
    assert recorded["total"]["tonnes_vacuo"] == pytest.approx(by_hand, abs=0.05)
    u_g_ml = float(cli("certificate", "show", "C-1", "--json").json["expanded_uncertainty_g_ml"])
    assert recorded["uncertainty"]["density"] == pytest.approx(-by_hand * u_g_ml / 0.8668, rel=0.01)
    page = " ".join(pages(recorded["path"]))
    assert "Quantity delivered" in page
    assert "−" not in page.partition("t in vacuo")[0]

    def opening(label):
        number = re.search(rf"{re.escape(label)} (\d[\d ]*\.\d+)", page)[1]
        return float(number.replace(" ", ""))

    vcf, vacuo, air = map(opening, ("factor, VCF", "vacuo (t/m³)", "air (t/m³)"))
    tonnes = [opening(f"Weight in {medium} (t)") for medium in ("vacuo", "air")]
    assert [10_000 * vcf * vacuo, 10_000 * vcf * air] == pytest.approx(tonnes, abs=0.0006)
    book = openpyxl.load_workbook(
        Path(recorded["path"]).with_suffix(".xlsx"), data_only=True
    ).active
    assert recorded["total"]["tonnes_air"] in [cell for row in book.values for cell in row]


def test_a_report_is_verified_and_traced_with_no_lab(cli, recorded, cargo, tmp_path):
    elsewhere = ("--lab", tmp_path / "none")
    verified = cli("verify", recorded["path"], *elsewhere, "--json").json["report"]
    assert (verified["number"], verified["total"]) == ("Q-000001", recorded["total"])
    assert "37.0516" in cli("trace", recorded["path"], *elsewhere).out
    assert "Certificate C-000001" in cli("trace", "Q-000001").out
    assert cli("verify", "--json").json["ok"]
    again = cargo(TRANSFER, "--base", "15C", "--record", "B/L 7", "--ship", "7800 t in air")
    assert again["number"] == "Q-000001"
    changed = tmp_path / "changed.pdf"
    changed.write_bytes(Path(recorded["path"]).read_bytes().replace(b"/Pages", b"/Pagez", 1))
    assert not cli("verify", changed, *elsewhere, "--json", expect=1).json["ok"]


def test_figures_that_do_not_follow_from_the_gaugings_are_found(recorded):
    pdf = Path(recorded["path"]).read_bytes()
    attachment = read_attachment(pdf)
    assert (value_problems(attachment), page_problems(attachment, pdf)) == ([], [])
    attachment.evidence["content"]["total"]["tonnes_air"] += 0.001
    (wrong_value,), (wrong_page,) = value_problems(attachment), page_problems(attachment, pdf)
    assert "total.tonnes_air" in wrong_value
    assert "Page 1 says" in wrong_page


def test_withdrawing_a_certificate_affects_the_report(cli, recorded):
    assert "Q-000001" not in cli("status").out
    cli("certificate", "withdraw", "C-000001", "--reason", "wrong tank")
    assert cli("reports", "--json").json["reports"][0]["state"] == "questioned"
    for output in (cli("trace", "Q-1"), cli("verify", recorded["path"]), cli("reports", "Q-1")):
        assert "wrong tank" in output.out
    assert "Q-000001" in cli("status").out
    cli("reports", "Q-1", "--withdraw", "its certificate is")
    assert "Q-000001" not in cli("status").out


def test_a_custom_product_and_special_characters_are_printed_in_the_report(
    cli, manual_lab, cargo, tmp_path
):
    (tmp_path / "blend.csv").write_text("component,volume (%)\no-xylene,40\nm-xylene,60\n")
    cli("product", "blend", "Cut 7", tmp_path / "blend.csv")
    name = "#panic() *Δ* =1+1"
    content = f"tank,product,temperature,base,volume,density\n{name},cut 7,20,15C,100 m3,0.874\n"
    cargo(content, "--record", name, "--output", tmp_path / "out.pdf")
    assert cli("verify", tmp_path / "out.pdf", "--lab", tmp_path / "none", "--json").json["ok"]
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2"].value == name


def test_a_draft_is_marked_and_never_verifies(cli, cargo, tmp_path):
    cargo(SHIP, "--output", tmp_path / "draft.pdf")
    text = PdfReader(io.BytesIO((tmp_path / "draft.pdf").read_bytes())).pages[0].extract_text()
    assert "This is a draft" in text
    cli("verify", tmp_path / "draft.pdf", expect=1)
