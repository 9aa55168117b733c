"""Two statements of one volume or density must agree, in a report and in a batch conversion."""

import io
import re

import pytest

from daq.cargo.reports.job import ReportTerms
from daq.cargo.reports.requests import GaugingRequest
from daq.cargo.reports.tanks import calculate_gauging
from daq.lab.errors import Refused
from daq.spreadsheets.writer import write_csv
from tests.spreadsheets.tanks import NO_LAB, batch, omissions, read, tanks, tonnes_air

THERMAL = (
    "Tank,Cargo,TOV (m3),Therm Corr.,GOV (m3),Temp (C),Density 15C\n"
    "3P,Bitumen,1500.000,1.004290,1506.435,150,1.0250\n"
)
GRAVITY = (
    "Tank,Product,Temp (F),Volume (gal),Relative density,Density temp\n"
    "A-1,asphalt,310,250000,1.024,77F\n"
)
ONE_M3_T = 0.8714 * 1.000149926 - 0.00119940779543  # in air


def toluene(headers, values):
    """Return 1000 m³ of toluene at the base temperature, with further columns."""
    return f"Product,Temp,Density,Volume (m3),{headers}\ntoluene,15,0.8714,1000,{values}\n"


def assert_both_give(content, gross_m3, **options):
    expected = pytest.approx(gross_m3 * ONE_M3_T, rel=1e-5)
    assert tonnes_air(content, **options) == expected
    assert float(batch(content, **options)[1][0]["weight_air"]) / 1000 == expected


def assert_both_reject(content, cause, **options):
    with pytest.raises(Refused, match=cause):
        tanks(content, **options)
    (row,) = batch(content, **options)[1]
    assert (row["weight_air"], cause in row["error"]) == (None, True)


def test_a_gov_that_a_stated_factor_explains_is_used():
    assert (tonnes_air(THERMAL), omissions(THERMAL)) == (pytest.approx(1415.571, abs=0.001), [])
    assert "factor of 1.004290" in tanks(THERMAL)[0].notes[0]


def test_an_unexplained_gov_is_rejected_and_the_advice_uses_the_gov(cli, tmp_path):
    (tmp_path / "t.csv").write_text(THERMAL.replace("Therm Corr.", "K"))
    command = ("cargo", tmp_path / "t.csv", "--base", "15C", "--json")
    message = cli(*command, expect=2).json["error"]["message"]
    report = cli(*command, *re.search("--column volume=", message)[0].split()).json
    assert report["total"]["tonnes_air"] == pytest.approx(1415.571, abs=0.001)


@pytest.mark.parametrize(
    ("headers", "values", "gross_m3"),
    [
        ("GOV (m3)", "1000.000", 1000),
        ("Free water,GOV", "12.34,987.7", 987.66),
        ("Free water,Roof,GOV (bbl)", "10,-5,6195.5", 985),
        ("Free water,CTSh,GOV", "10,1.001,990.99", 990.99),
        ("Shell,Insulated,Table temp,CTSh,GOV", "mild steel,yes,60F,1.0000,1000", 999.99),
    ],
)
def test_a_gov_that_agrees_is_accepted(headers, values, gross_m3):
    assert tonnes_air(toluene(headers, values)) == pytest.approx(gross_m3 * ONE_M3_T, rel=1e-5)


def test_free_water_is_not_subtracted_from_a_row_with_only_a_gov():
    with pytest.raises(Refused, match="only a gross observed volume"):
        tanks(toluene("Free water,GOV (m3)", "10,990").replace("1000", ""))


@pytest.mark.parametrize(
    ("headers", "values", "gross_m3"),
    [
        ("Free water (m3)", "50", 950),
        ("Free water,Roof", "NIL,-", 1000),
        ("Free water,Roof", "50000 L,-2", 948),
        ("Roof to subtract (m3)", "9.7", 990.3),
        ("Shell,Table temp,Air temp", "mild steel,20C,15", 999.89),
    ],
)
def test_a_report_and_a_batch_apply_the_same_adjustments(headers, values, gross_m3):
    assert_both_give(toluene(headers, values), gross_m3)


@pytest.mark.parametrize(
    ("content", "gross_m3"),
    [
        (toluene("Free water", "50"), 950),
        (toluene("Free water", "50").replace("Volume", "GOV"), 1000),
        (toluene("Water (%),Air temp", "0.02,cold"), 1000),
    ],
)
def test_a_batch_adjusts_once_and_keeps_its_headers(content, gross_m3):
    for _ in range(2):
        sheet, (row,) = batch(content, into="csv")
        assert float(row["volume_base"]) == pytest.approx(gross_m3, rel=1e-5)
        assert not any("unused" in header for header in sheet.header)
        write_csv(output := io.StringIO(), sheet.header, [list(row.values())])
        content = output.getvalue()


@pytest.mark.parametrize("header", ["Roof deduction (m³)", "Roof displacement", "Floating roof"])
def test_the_advice_for_a_roof_column_subtracts_the_volume(header):
    (note,) = read(toluene(header, "9.7"))[1].notes
    (advised,) = re.findall('"(.*?)"', note)
    assert_both_give(toluene(advised, "9.7"), 990.3)


@pytest.mark.parametrize(
    "content", [THERMAL, toluene("Roof to subtract", "9.7"), toluene("Free water,GOV", "10,990")]
)
def test_a_calculated_gauging_gives_the_same_weight_as_a_request(content):
    (tank,) = tanks(content)
    entered = {name: text for name, text in vars(tank.gauging).items() if text and name != "row"}
    again = calculate_gauging(GaugingRequest(**entered).as_gauging(1), NO_LAB, ReportTerms())
    assert again.result.tonnes(in_air=True) == tank.result.tonnes(in_air=True)


def test_a_roof_deduction_is_never_added():
    selected = {"columns": {"roof": "E"}}
    assert_both_reject(
        toluene("Roof deduction (m³)", "9.7"), "seems to hold volumes to subtract", **selected
    )
    assert_both_give(toluene("Roof deduction (m³)", "-9.7"), 990.3, **selected)
    assert_both_reject(
        ",,,,Deductions\n" + toluene("Roof", "9.7"), "seems to hold volumes to subtract"
    )
    assert_both_reject(toluene("Roof to subtract", "-9.7"), "is negative")


def test_a_relative_density_is_relative_to_water_at_its_own_temperature(cli, manual_lab, tmp_path):
    expected = pytest.approx(888.806, abs=0.001)
    flags = "--product asphalt --temperature 310 --base 60F --volume 250000gal --density-at 77F"
    single = cli("vcf", *flags.split(), "--relative-density", "1.024", "--record", "A", "--json")
    for pounds in (single.json["weight_air"], batch(GRAVITY, "60F")[1][0]["weight_air"]):
        assert float(pounds) * 0.00045359237 == expected
    assert "always at 60 °F" in cli("vcf", *flags.split(), "--api", "6", expect=2).err
    (tmp_path / "t.csv").write_text(GRAVITY)
    report = cli("cargo", tmp_path / "t.csv", "--base", "60F", "--record", "B", "--json").json
    assert report["total"]["tonnes_air"] == expected
    assert report["tanks"][0]["density"].startswith("relative density 1.024 at 77 °F")
    assert cli("verify", "--json").json["ok"]


@pytest.mark.parametrize("temperature", ["", "60F", "15.56C"])
def test_a_relative_density_is_at_60f_by_default(temperature):
    content = GRAVITY.replace("77F", temperature).replace("Relative density", "SG 60/60F")
    assert tonnes_air(content, "60F") == pytest.approx(885.303, abs=0.001)


def test_a_relative_density_with_two_temperatures_is_rejected():
    assert_both_reject(GRAVITY.replace("Relative density", "SG 60/60F"), "states 60 °F", base="60F")


def test_a_relative_density_beside_a_density_must_agree():
    for relative in ("0.8718", "0.872", "0.87"):  # 0.8709 g/mL at 60 °F, divided by 0.999016
        assert_both_give(toluene("Relative density", relative), 1000)
    for relative in ("0.8730", "0.8650", "1"):
        assert_both_reject(toluene("Relative density", relative), "contradict each other")


@pytest.mark.parametrize(
    ("header", "right", "wrong"),
    [("Relative density", "0.8718", "0.8680"), ("Density in air at 20C", "0.8657", "0.8700")],
)
def test_a_density_beside_a_certificate_must_agree(cli, sheet_lab, tmp_path, header, right, wrong):
    cli("certificate", "issue", "TK-402")  # toluene, 0.8668 g/mL at 20 °C
    rows = "".join(f"\nC-000001,20,1000 L,{value}" for value in (right, wrong))
    (tmp_path / "t.csv").write_text(f"Certificate,Temp,Volume,{header}{rows}")
    answer = cli("vcf", "--batch", tmp_path / "t.csv", "--base", "20C", "--json", expect=2).json
    assert [row["weight_vacuo"] for row in answer["rows"]] == [pytest.approx(866.8), None]
    assert "contradict each other" in answer["rows"][1]["error"]


@pytest.mark.parametrize(
    ("liquid", "reference", "factor"),
    [("24.5C", "15C", "1.00022"), ("76.1F", "15C", "1.00022"), ("24.4C", "15C", "1.00020")],
)
def test_half_a_degree_of_shell_temperature_is_rounded_up(liquid, reference, factor):
    content = toluene("Shell,Insulated,Table temp", f"mild steel,yes,{reference}")
    (tank,) = tanks(content.replace(",15,", f",{liquid},"))
    assert str(tank.result.shell.factor) == factor
