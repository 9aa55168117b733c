"""Test quantity reports from dips and ullages: the printed cases, bad input and the findings."""

import json
import re
import shutil
import subprocess
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from daq.cargo.reports.job import JobDetails
from daq.cargo.reports.workbook import report_workbook
from daq.lab.folder import Lab
from daq.methods.vcf.convention import table_56_factor
from tests.remedies import clears
from tests.verification.test_vectors import load
from tests.web.serving import client_of

DATA = Path(__file__).parents[1] / "data"
TOLUENE = {"product": "toluene", "density": "0.8714", "temperature": "15C"}
LINEAR = "Innage (mm),Volume (m3)\n0,2\n10000,1002\n"
ROOF = "--roof-weight", "8703kg", "--critical-zone", "1200mm..1500mm"
US_TABLE = "Innage (ft),Volume (bbl)\n0,0\n48,48000\n"


@pytest.fixture(scope="module")
def cases(reference):
    listed = json.loads((reference / "cargo-and-quality-cases.json").read_text("utf-8"))["cases"]
    return {case["id"]: case for case in listed}


class Terminal:
    def __init__(self, cli, folder):
        self.cli, self.folder = cli, folder

    def file(self, name, text):
        (self.folder / name).write_text(text, "utf-8")
        return self.folder / name

    def add(self, table, *flags, name="T"):
        self.cli("tank", "add", name, "--table", self.file("table.csv", table), *flags)

    def sheet(self, text, *flags, expect=0):
        path = self.file("gaugings.csv", text)
        return self.cli("cargo", path, "--base", "15C", *flags, "--json", expect=expect).json

    def report(self, *flags, expect=0, **cells):
        row = {"tank": "T", **(TOLUENE if "product" not in cells else {}), **cells}
        text = f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"
        return self.sheet(text, *flags, expect=expect)

    def tank(self, *flags, **cells):
        return self.report(*flags, **cells)["tanks"][0]


@pytest.fixture
def terminal(cli, manual_lab, tmp_path):
    return Terminal(cli, tmp_path)


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def crude(api60, t_f):
    relative = f"{141.5 / (131.5 + api60):.7f}"
    return {"product": "crude-oil", "relative_density": relative, "temperature": f"{t_f}F"} | {
        "base": "60F"
    }


def assert_figures(found, expected, tolerance):
    for key, value in expected.items():
        limit = tolerance[key] if isinstance(tolerance, dict) else tolerance
        assert found[key] == pytest.approx(value, abs=limit), key


def test_a_sounding_gives_the_published_tonnes(terminal, cases):
    case = cases["sounding-to-tonnes"]
    given = case["inputs"]
    terminal.add(table("Innage (m),Volume (m3)", given["table_m_m3"]))
    tank = terminal.tank(
        *("--edition", "1980", "--vcf-decimals", "4", "--air", "minus-0.0011"),
        dip=f"{given['sounding_m']} m",
        product="refined-products",
        density=given["rho15_kg_L"],
        temperature=given["t_C"],
    )
    found = {"volume_m3": float(tank["volume"]), "vcf": tank["vcf"], "t_in_air": tank["tonnes_air"]}
    assert_figures(found, case["published"], case["tolerance"])


def test_a_fraction_of_an_inch_is_read_from_a_cell(terminal, cases):
    case = cases["inch-fraction"]
    terminal.add(table("Innage (in),Volume (gal)", case["inputs"]["table_in_gal"]))
    assert float(terminal.tank(dip=case["inputs"]["level"])["volume"]) == case["published"]["gal"]


def test_a_roof_outside_the_table_displaces_its_weight_in_air(terminal, cases):
    case = cases["roof-whole-weight"]
    given = case["inputs"]
    terminal.add(US_TABLE, "--roof-weight", f"{given['roof_lb']}lb", "--critical-zone", "4ft..5ft")
    tank = terminal.tank("--vcf-decimals", "4", dip="30 ft", **crude(given["api60"], given["t_F"]))
    assert tank["vcf"] == case["published"]["vcf"]
    in_air = case["recomputed"]["roof_bbl_with_density_in_air"]
    assert -tank["roof"] == pytest.approx(in_air, abs=0.02)


def test_a_roof_in_the_table_is_adjusted_for_the_observed_gravity(terminal, cases):
    given, zone = cases["roof-adjustment"]["inputs"], ("--critical-zone", "4ft..5ft")
    reference = "--roof-api", given["table_api"], *zone
    terminal.add(US_TABLE, *reference, "--roof-volume-per-api", f"{given['bbl_per_api']}bbl")
    weight = f"{cases['roof-deducted-in-table']['inputs']['roof_lb']}lb"
    terminal.add(US_TABLE, *reference, "--roof-weight", weight, name="W")
    for case in (cases["roof-adjustment"], cases["roof-observed-gravity"]):
        cells = {"dip": "30 ft", **crude(case["inputs"]["api60"], case["inputs"]["t_F"])}
        expected = case["recomputed"]["adjustment_bbl"]
        assert terminal.tank(**cells)["roof"] == pytest.approx(expected)
        # The gravity is rounded to 0.1 degree API, which is 2.5 bbl, only in the first method.
        assert terminal.tank(tank="W", **cells)["roof"] == pytest.approx(expected, abs=1.3)


def test_the_chain_of_a_shore_tank_reaches_the_net_volume(terminal, cases):
    case = cases["shore-tank-chain"]
    given = case["inputs"]
    rows = (0, 0), (1, given["free_water_bbl"]), (46, given["tov_bbl"])
    shell = "--shell", "mild-steel", "--table-temperature", "60F"
    terminal.add(table("Innage (ft),Volume (bbl)", rows), *shell)
    tank = terminal.tank(
        *("--vcf-decimals", "4"),  # the 2004 edition agrees here with the case's table 6A
        **crude(given["api60"], given["t_F"]),
        dip="46 ft",
        water_dip="1 ft",
        air_temperature=given["air_F"],
        roof=given["roof_bbl"],
        sediment_and_water=given["sw_percent"],
    )
    keys = "shell_factor", "volume_gross", "vcf", "volume_base", "volume_net"
    found = dict(zip(("ctsh", "gov", "ctl", "gsv", "nsv"), map(tank.get, keys), strict=True))
    assert_figures(found, case["recalled"], case["tolerance"])


def test_a_trim_correction_is_added_to_the_ullage(terminal, cases):
    case = cases["ship-trim-on-ullage"]
    given = case["inputs"]
    corrections = ((ullage, *cells) for ullage, cells in given["corrections_mm"].items())
    trims = terminal.file(
        "trim.csv", table(table("", [["Ullage (mm)", *given["trims"]]]), corrections)
    )
    flags = "--vessel", "V", "--trim-table", trims, "--trim-positive", "head"
    terminal.add(table("Ullage (mm),Volume (m3)", given["table_mm_m3"]), *flags)
    ullage = f"{given['ullage_mm']} mm"
    for trim in (("--trim", "0.25m stern"), ("--draft-forward", "7m", "--draft-aft", "7.25m")):
        tank = terminal.tank("--vessel", "V", *trim, ullage=ullage)
        found = {"corrected_mm": tank["level"]["corrected_mm"], "tov_m3": float(tank["volume"])}
        assert_figures(found, case["published"], case["tolerance"])
    for flags, cause in (
        ((), "the trim is missing"),
        (("--trim", "-0.25m"), "must have a unit and a direction"),
        (("--trim", "0.25m head", "--draft-forward", "7m", "--draft-aft", "7.25m"), "drafts give"),
    ):
        error = terminal.report("--vessel", "V", *flags, ullage=ullage, expect=2)["error"]
        assert cause in error["message"]


def test_a_vessels_steel_factor_and_its_report_row(terminal, cases):
    steel, row = cases["ship-steel-factor"], cases["ship-report-row"]
    shell = {"shell": "vessel-steel", "table_temperature": f"{steel['inputs']['table_C']}C"}
    for t_c, factor in zip(steel["inputs"]["t_C"], steel["published"]["factor"], strict=True):
        oil = {"product": "refined-products", "density": "0.9", "temperature": t_c}
        assert terminal.tank(volume="1 m3", **oil, **shell)["shell_factor"] == factor
    given = row["inputs"]
    tank = terminal.tank(
        *("--edition", "1980", "--air", "minus-0.0011"),
        volume=f"{given['tov_m3']} m3",
        product="refined-products",
        density=given["rho15_kg_L"],
        temperature=given["t_C"],
        **shell,
    )
    assert tank["volume_gross"] == pytest.approx(row["published"]["gov"], abs=0.0005)
    # The vessel used more decimals of the VCF than it printed.
    assert tank["volume_base"] == pytest.approx(row["recomputed"]["gsv_from_shown_vcf"], abs=0.0005)


def test_the_three_weights_in_air_and_every_band_of_table_56(terminal, cases):
    given, weights = (cases["three-weights-in-air"][key] for key in ("inputs", "recomputed"))
    oil = {"product": "refined-products", "temperature": "15C", "volume": f"{given['gsv_m3']} m3"}
    rules = {"formula": "mpms_11_5_t", "minus-0.0011": "less_0_0011_t", "table-56": "table_56_t"}
    for rule, key in rules.items():
        tank = terminal.tank("--air", rule, density=given["rho15_kg_L"], **oil)
        assert tank["tonnes_air"] == pytest.approx(weights[key], abs=0.0001)
    steps = cases["table-56-steps"]
    for band, factor in zip(
        steps["inputs"]["bands_kg_L"], steps["published"]["factor"], strict=True
    ):
        assert {float(table_56_factor(Decimal(str(end)))) for end in band} == {factor}


def test_the_vef_divides_the_vessels_figure_in_both_reports(terminal, cases):
    case = cases["vef-ten-voyages"]
    figure, vef = case["inputs"]["ship_figure"], ("--vef", case["recomputed"]["vef"])
    adjusted = pytest.approx(case["recomputed"]["adjusted"], abs=1e-5)
    oil = {"product": "refined-products", "density": "1.0000", "temperature": "15C"}
    shore_t = "10000 t in vacuo"
    ship = terminal.report(*vef, "--shore", shore_t, tank="1P", volume=f"{figure} m3", **oil)
    assert (ship["kind"], ship["total"]["tonnes_vacuo"]) == ("ullage", figure)
    assert ship["vef"]["tonnes_vacuo"] == adjusted
    assert 10000 - ship["comparisons"][0]["with_vef"]["difference_tonnes"] == adjusted
    shore = terminal.report(*vef, "--ship", f"{figure} t in vacuo", volume="10000 m3", **oil)
    assert 10000 + shore["comparisons"][0]["with_vef"]["difference_tonnes"] == adjusted


def test_readings_at_a_tank_with_a_floating_roof(terminal):
    terminal.add(LINEAR, *ROOF)
    depths = {"temperature_top": "15.3", "temperature_middle": "15.0", "temperature_bottom": "14.7"}
    cells = {"product": "toluene", "density": "0.8714", **depths}
    flags = "--convention", "trade"
    tank = terminal.tank(*flags, dip="5 m", water_dip="3 cm", line_contents="4000 L", **cells)
    # 502 m³, less 5 m³ of water and 8703 kg / 0.8703 kg/L, plus 4 m³ in the line.
    assert (tank["temperature"], tank["volume_gross"]) == ("15.0 °C", 491)
    on_legs = terminal.tank(*flags, dip="1 m", water_dip="0")
    assert (on_legs["roof"], on_legs["free_water"], on_legs["volume_gross"]) == (0, 0, 102)


def test_a_level_takes_the_decimal_mark_of_its_spreadsheet(terminal):
    terminal.add(LINEAR)
    text = "tank;product;density;temperature;Dip (mm)\nT;toluene;0,8714;15,0;5.238\n"
    assert terminal.sheet(text)["tanks"][0]["volume"] == "525.8"


def test_a_sheet_of_volumes_is_read_whatever_its_levels_are(terminal):
    header = "tank,product,density,temperature,volume,Ullage (m),Ullage (ft)"
    report = terminal.sheet(f"{header}\n1P,toluene,0.8714,15C,100 m3,#N/A,?\n")
    assert (report["total"]["volume_base"], report["findings"]) == (
        pytest.approx(100, abs=1e-3),
        [],
    )


def test_a_hidden_row_and_an_unused_correction_beside_levels_are_reported(cli, terminal):
    terminal.add(LINEAR)
    book = openpyxl.Workbook()
    book.active.append(["Tank", *TOLUENE, "Dip (m)", "Wedge correction (m3)"])
    for name in ("T", "T2"):
        book.active.append([name, *TOLUENE.values(), 5.238, 1.5])
    book.active.row_dimensions[3].hidden = True
    book.save(path := terminal.folder / "gaugings.xlsx")
    report = cli("cargo", path, "--base", "15C", "--json").json
    messages = " ".join(finding["message"] for finding in report["findings"])
    assert [tank["volume"] for tank in report["tanks"]] == ["525.8"]
    assert "has a level, but was not used" in messages
    assert "'Wedge correction (m3)', was not used" in messages


def test_a_discharge_states_what_remains_and_a_wedge_is_rejected(cli, terminal):
    trim = "--trim-table", DATA / "ship-trim.csv", "--trim-positive", "stern"
    cli("tank", "add", "1P", "--vessel", "V", "--table", DATA / "ship-tank.csv", *trim)
    text = (
        "tank,gauging,product,density,temperature,ullage,volume,trim\n"
        "1P,before,toluene,0.8714,15C,2000 mm,,even keel\n1P,after,toluene,0.8714,15C,"
    )
    error = terminal.sheet(f"{text}11985 mm,,2m stern", "--vessel", "V", expect=2)["error"]
    assert "wedge formula" in error["message"]
    report = terminal.sheet(f"{text},2 m3,", "--vessel", "V", "--convention", "trade")
    volumes = [report[key]["volume_base"] for key in ("opening", "closing", "total")]
    assert volumes == [1482, 2, -1480]
    printed = cli("cargo", terminal.folder / "gaugings.csv", "--base", "15C", "--vessel", "V").out
    assert "Remaining on board (ROB)" in printed
    assert "Quantity discharged: 1 288.0" in printed


def test_a_water_dip_beside_a_volume_is_used_or_reported(terminal):
    report = terminal.report(volume="100 m3", water_dip="30 mm")
    assert [finding["code"] for finding in report["findings"]] == ["unused-data"]
    terminal.add(LINEAR)
    report = terminal.report(volume="100 m3", water_dip="30 mm")
    assert (report["tanks"][0]["free_water"], report["findings"]) == (5, [])


def test_bad_levels_and_terms_are_rejected_with_their_cause(terminal):
    terminal.add(LINEAR, *ROOF)
    for flags, cells, cause in (
        ((), {"dip": "10001 mm"}, "tank T: The innage 10001 mm is outside the capacity table"),
        ((), {"dip": "5238"}, "tank T: The dip, '5238', has no unit"),
        ((), {"dip": "1300 mm"}, "tank T: The innage 1300 mm is in the critical zone"),
        ((), {"ullage": "3 m"}, "has no reference height"),
        ((), {"dip": "5 m", "ullage": "3 m"}, "both a dip and an ullage"),
        ((), {"dip": "5 m", "water_dip": "6 m"}, "The free water volume is greater"),
        ((), {"dip": "5 m", "tank": "U"}, "Tank U is not registered"),
        ((), {"dip": "5 m", "line_contents": "-1"}, "The line contents are negative"),
        (("--vef", "1.0011"), {"dip": "5 m"}, "Enter the vessel's figure"),
        (("--vef", "10.011"), {"dip": "5 m"}, "between 0.98 and 1.02"),
        (("--convention", "x"), {"dip": "5 m"}, "Select one of these conventions: trade"),
        (("--vcf-decimals", "1"), {"dip": "5 m"}, "Decimals of the VCF"),
        (("--air", "table-56"), {"dip": "5 m", "density": "0.8703 in air"}, "density in vacuo"),
    ):
        assert cause in terminal.report(*flags, **cells, expect=2)["error"]["message"]


def test_a_gauging_in_the_critical_zone_is_repeated(terminal):
    terminal.add(LINEAR, *ROOF)
    cells = {"dip": "1300 mm", "roof": "-3 m3"}
    with clears("critical-zone", lambda: terminal.report(**cells), advice="outside the critical"):
        cells = {"dip": "1600 mm"}


def test_only_a_gauging_at_a_mistyped_row_gets_a_warning(terminal):
    volumes = {mm: mm // 10 for mm in range(0, 3001, 100)}
    terminal.add(table("Innage (mm),Volume (m3)", (volumes | {1500: 153}).items()))
    for mm in (0, 1100, 1350, 1400, 1600, 1650, 1900, 3000):
        assert terminal.report(dip=f"{mm} mm")["findings"] == []
    assert "153 m³ at 1500 mm" in str(terminal.report(dip="1450 mm")["findings"])
    with clears(
        "unusual-table-row", lambda: terminal.report(dip="1550 mm"), advice="correct table"
    ):
        terminal.add(table("Innage (mm),Volume (m3)", volumes.items()))


def test_metres_that_were_entered_as_millimetres_are_rejected(terminal):
    terminal.add(LINEAR)
    assert "enter 9234 mm" in str(terminal.report(dip="9.234 mm", expect=2))
    for dip, volume in (("9.234 m", 925.4), ("9.5 mm", 2.95), ("1/16 in", 2.15875)):
        assert terminal.tank(dip=dip)["volume_gross"] == pytest.approx(volume)


def test_a_draft_is_printed_with_a_decimal_point():
    printed = JobDetails(draft_forward="5.20 m", draft_aft="6,40 m").printed_details()
    assert (printed["draft_forward"], printed["draft_aft"]) == ("5.20 m", "6.40 m")


def test_an_expired_table_is_replaced(terminal):
    terminal.add(LINEAR, "--date", "2010-01-01", "--due", "2020-01-01")
    assert terminal.report("--date", "2020-01-01", dip="5 m")["findings"] == []
    with clears("table-expired", lambda: terminal.report(dip="5 m"), advice="current capacity"):
        terminal.add(LINEAR, "--date", "2020-01-02")


def test_a_corrected_table_questions_a_report_but_a_recalibration_does_not(cli, terminal):
    def in_force():
        return cli("reports", "--json").json["reports"][0]

    terminal.add(LINEAR, "--date", "2010-01-01")
    job = "--date", "2015-06-01", "--record", "Job 1"
    terminal.report(*job, dip="5 m")
    terminal.add(LINEAR.replace("1002", "1003"), "--date", "2020-01-01")
    terminal.add(LINEAR, "--date", "2010-01-01", "--issuer", "Simulated Calibrations")
    assert in_force()["state"] == "valid"
    terminal.add(LINEAR.replace("1002", "1020"), "--date", "2010-01-01")
    assert in_force()["state"] == "questioned"
    with clears("table-replaced", in_force, advice="revise the report"):
        cli("reports", "Q-1", "--gaugings", path := terminal.folder / "revision.csv")
        revision = "--replaces", "Q-1", "--reason", "a corrected table"
        assert (
            terminal.sheet(path.read_text("utf-8"), *job, *revision)["tanks"][0]["volume"] == "511"
        )


def test_a_convention_is_saved_used_and_removed(cli, terminal, manual_lab):
    cli("convention", "add", "Terminal A", "--vcf-decimals", "4", "--air", "minus-0.0011")
    cli("convention", "add", "terminal a", expect=2)
    cli("convention", "add", "Trade", "--replace", expect=2)
    terminal.add(LINEAR)
    tank = {"tank": "T", **TOLUENE, "temperature": "25C", "dip": "4980 mm"}
    with Lab.open(manual_lab, "analyst") as lab, client_of(lab) as client:
        body = {"base": "15C", "convention": "terminal a", "port": "Sohar", "tanks": [tank]}
        report = client.post("/api/cargo", json=body).json()
        # D1555M's table has 0.98941 for toluene at 25 °C.
        assert report["total"]["tonnes_air"] == pytest.approx(500 * 0.9894 * 0.8703, abs=1e-9)
        assert (report["convention"]["name"], report["job"]) == ("Terminal A", {"port": "Sohar"})
        assert client.post("/api/conventions/remove", json={"name": "Terminal A"}).is_success
        listed = client.get("/api/conventions").json()["conventions"]
    assert [convention["name"] for convention in listed] == ["trade", "unrounded"]


def test_the_printed_volume_times_the_certified_density_is_the_printed_weight(
    cli, sheet_lab, pages, tmp_path
):
    derived = cli("certificate", "issue", "TK-402", "--json").json["derived"]
    cli("tank", "add", "TK-402", "--table", DATA / "shore-tank.csv", *ROOF)
    flags = "--base", "15C", "--convention", "trade", "--client", "Example", "--record", "Job 1"
    path = cli("cargo", DATA / "dips.csv", *flags, "--json").json["path"]
    text = re.sub(r"(?<=\d) (?=\d{3}\.)", "", " ".join(pages(path)))
    headline = r"Quantity delivered (\S+) t in air (\S+) t in vacuo Gross standard volume: (\S+)"
    air_t, vacuo_t, volume = map(Decimal, re.search(headline, text).groups())
    for tonnes, key in ((air_t, "air_15c_g_ml"), (vacuo_t, "vacuo_15c_g_ml")):
        assert tonnes == round(volume * Decimal(derived[key]), 3) > 0
    for printed in ("Shore tank report", "12000 mm: 3772.411 m³", "Terminal representative"):
        assert printed in text
    assert cli("verify", path, "--lab", tmp_path / "none", "--json").json["ok"]


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_recalculates_the_workbooks_figures(tmp_path):
    names = "shore-dips", "ullages", "roofs", "trim-volumes", "transfer"
    for name in names:
        (tmp_path / name).write_bytes(report_workbook(load(f"documents/{name}")["content"], name))
        with (tmp_path / name).open("rb") as file:  # openpyxl drops the stored results
            openpyxl.load_workbook(file).save(tmp_path / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out"]
    subprocess.run([*command, *(f"{name}.xlsx" for name in names)], cwd=tmp_path, check=True)
    for name in names:
        content = load(f"documents/{name}")["content"]
        book = openpyxl.load_workbook(tmp_path / "out" / f"{name}.xlsx", data_only=True)
        header, *rows = book.active.values
        stated = [*content["tanks"], *content["transfers"], *content["products"], content["total"]]
        for figures, row in zip(stated, rows, strict=False):
            for key in ("volume_base", "tonnes_vacuo", "tonnes_air"):
                assert row[header.index(key)] == pytest.approx(figures[key], abs=1e-6)
