"""A spreadsheet is read as its author sees it, or is rejected with the cause."""

import re
import subprocess
import sys
import zipfile
from datetime import date, time
from pathlib import Path

import openpyxl
import pytest

from daq.spreadsheets.reader import Column, Upload, read_sheet
from tests.spreadsheets.formatted_workbooks import BOOKS, HEADER, KINDS, OTHER, SAVED, TANK
from tests.spreadsheets.workbooks import workbook

SHEETS = Path(__file__).parents[1] / "data" / "awkward"
# 1250 m³ of toluene at 12.8 °C, or 55 °F, and 871.4 kg/m³: by D1555M, VCF 1.00233.
KG = pytest.approx(1_091_785, abs=1)
TOP = "Tank,Product,Temperature,Base,Volume (m3),Density (kg/m3)\n"
ROW, ROW_F = "1P,toluene,12.8,15C,1250,871.4\n", "1P,toluene,55,15C,1250,871.4\n"


@pytest.fixture
def convert(cli, tmp_path):
    def run(content, *flags, expect=0):
        path = content if isinstance(content, Path) else tmp_path / "tanks"
        if path is not content:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cli("vcf", "--batch", path, *flags, "--json", expect=expect)

    return run


def weights(outcome):
    return [row["weight_vacuo"] for row in outcome.json["rows"]]


@pytest.fixture(params=["script", *KINDS])
def book(request):
    """One of the awkward workbooks, as a script wrote it or as LibreOffice saved it."""
    if request.param == "script":
        return lambda name: BOOKS[name]()
    return lambda name: zipfile.Path(SAVED, f"{name}.{request.param}").read_bytes()


@pytest.mark.parametrize(
    "content",
    [
        TOP + "No.,,°F,,,vac\n" + ROW_F,
        TOP + "-,-,(deg F),-,-,-\n" + ROW_F,
        ",,°F,,,\n" + TOP + ROW_F,
        "All temperatures in °F\n\n" + TOP + ROW_F,
        "Air temperature: 72 °F,,,,,\n" + TOP + ROW,
        "Vessel:,Aurora,Date:,2026-03-17,Sea temp:,48 °F\n" + TOP + ROW,
        "Tank,Product,Temp,Unit,Base,Volume,Unit,Density\n1P,toluene,55,°F,15C,1250,m3,0.8714\n",
        "Base: 15 °C\nCargo:,Toluene\n\nTank,Temp,Volume (KL),Density (kg/Ltr)\n"
        "1P,12.8,1250,0.8714\n",
        "Product,Temp,Base,Volume,Density @ 15°C (vac)\ntoluene,12.8℃,15C,1250 cu.m,0.8714 t/m3\n",
        TOP
        + ROW
        + "TOTAL,,,,1250,\n\nSurveyor:,A. Example,Date:,17.03.2026,,\nChief Officer,,,,,\n",
        TOP + ROW + "Total toluene,toluene,12.8,15C,1250,871.4\n",
        TOP + "Port side,,,,,\n" + ROW + TOP.upper(),
        TOP.replace("Tank", "Customer") + ROW.replace("1P", "Total"),
        TOP.replace("\n", ",Remarks\n") + ROW.replace("\n", ',"sealed, cold,\nand calm"\n'),
        "Shell Chemicals (temperatures in °F)\n" + TOP + ROW_F,
        "Sea temp: 60 °F,,Cargo temps in °F\n" + TOP + ROW_F,
        "Temperature scale,F\n\n" + TOP + ROW_F,
        "Product,Temp,°F/°C,Base,Volume (m3),Density\ntoluene,55,°F,15C,1250,0.8714\n",
        "Vessel: MT Gal Star,,Terminal: Barrels Wharf\n" + TOP + ROW,
        "Cargo:,Toluene\nBase:,15 °C\nDensity:,871.4 kg/m³\nTemp,Volume (m³)\n12.8,1250\n",
        TOP
        + ROW
        + "Note: density in vacuo at 15 °C\nBase: 15 °C\n,,,,1250,\nB/L figure,,,,1249,\n",
        TOP + ROW + "Date:,17/03/2026,,Time:,14:30,\nJ. Smith,,,A. Kumar,,\n",
    ],
    ids=range(22),
)
def test_units_are_found_anywhere_and_non_data_rows_are_skipped(convert, content):
    assert weights(convert(content)) == [KG]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TOP.replace("ture", "ture (°C)") + ",,°F,,,\n" + ROW, "cell C2.*°F.*cell C1 states °C"),
        (",,,,bbl,\n" + TOP + ROW, "cell E1.*bbl.*cell E2 states m3"),
        (TOP + ",,°F,,,wet\n" + ROW, "cell F2.*'wet'"),
        (TOP + ",,Réaumur,,,\n" + ROW, "cell C2"),
        (TOP.replace(" (m3)", "") + ",,,,imp gal,\n" + ROW, "cell E2.*imperial gal"),
        (",,,,At 15 °C,\n" + TOP + ROW, "cell E1.*must be the observed value"),
        (",,,,,Observed\n" + TOP + ROW, "cell F1"),
        ("Volumes in barrels\n" + TOP + ROW, "cell A1.*bbl"),
        (
            TOP + ROW + "\n" + TOP.replace("ture", "ture (°F)") + ROW_F,
            "second table starts at cell C4",
        ),
        (TOP + ROW + TOP + ",,°F,,,\n" + ROW_F, "second table starts at cell C4"),
        (TOP + ROW + TOP.replace("Temperature,Base", "Base,Temperature"), "second table"),
        (TOP + ROW_F + "Note: temperatures are in °F\n", "Cell A3.*°F"),
        (TOP + ROW + "Densities are in air\n", "cell A3"),
        (TOP + ROW.replace("1250", "6167 bbl"), "cell states bbl, but cell E1 states m3"),
        (
            "Base: 20 °C\n" + TOP + ROW,
            "base in this row is 15C, but the title above the table states 20 °C",
        ),
        (TOP + ROW + '1S,",13.5,15C,980.5,871.4\n2P,",13.1,15C,700,871.4\n', "Cell B3.*ditto"),
        (TOP + ROW.replace("toluene", "〃"), "ditto"),
        (TOP + "3P,toluene,,15C,,\n", "temperature is missing"),
        ("Cargo: Toluene\nBase: 15C\nTank,Temp\n1P,40\nCargo: Benzene\n2P,40\n", "second table"),
        ("Cargo: Toluene\nBase: 15C\nTank,Temp\n1P,40\nStyrene\n2P,40\n", "second table"),
        (
            "Cargo: Toluene,,Cargo: Benzene\nBase: 15C\nTank,Temp\n1P,40\n",
            "differs from Toluene",
        ),
        (TOP + ROW.replace("1P", "Total Antwerp T4"), "may be a total"),
        ("Vessel: MT Gal Star\n" + TOP.replace(" (m3)", "") + ROW, "volume has no unit"),
        (SHEETS / "formulas-never-calculated.xlsx", "never been calculated"),
        (SHEETS / "error-cells.xls", "#N/A"),
        (SHEETS / "typed-ditto-quotes.csv", "Cell F3.*ditto"),
        (SHEETS / "html-as.xls", "HTML or XML"),
        (SHEETS / "transposed.xlsx", "transposed"),
    ],
    ids=range(28),
)
def test_conflicting_or_unknown_content_is_rejected_with_its_cell(convert, content, cause):
    outcome = convert(content, expect=2)
    assert re.search(cause, outcome.err + str(outcome.json))
    assert not any(row["weight_vacuo"] for row in outcome.json.get("rows", ()))


@pytest.mark.parametrize(
    "name", ["formats", "merged-heading", "two-row-header", "tall-rows", "hidden-column"]
)
def test_number_formats_and_merged_headings_are_applied(convert, book, name):
    assert weights(convert(book(name))) == [KG]


def test_merged_product_applies_to_each_row_but_merged_volume_is_an_error(convert, book):
    assert weights(convert(book("merged-product")))[1] == KG
    rows = convert(book("merged-volume"), expect=2).json["rows"]
    assert [(row["weight_vacuo"], "merged" in row["error"]) for row in rows] == [(None, True)] * 2


@pytest.mark.parametrize(("name", "why"), [("hidden", "hidden"), ("struck", "struck through")])
def test_hidden_and_struck_rows_are_excluded_and_reported(convert, book, name, why):
    outcome = convert(book(name))
    assert weights(outcome) == [KG]
    assert outcome.json["reading"]["rows_left_out"] == [{"why": why, "rows": [2]}]
    assert f"row 2 ({why})" in outcome.err


def test_unusable_cell_is_an_error_of_its_row_only(convert, book):
    assert weights(convert(book("errors"), expect=2)) == [None, None, KG]
    assert weights(convert(book("struck-cell"), expect=2)) == [None, KG]
    assert "bbl" in convert(book("format-against-header"), expect=2).err


@pytest.mark.parametrize("kind", KINDS)
def test_formulas_that_a_spreadsheet_has_calculated_are_read(convert, kind):
    assert weights(convert(zipfile.Path(SAVED, f"formulas.{kind}").read_bytes())) == [KG]


def test_names_are_read_as_displayed(book):
    sheet = read_sheet(Upload("names", book("names")), [Column("tank")])
    names = [record["tank"] for record in sheet.records()]
    assert names == ["00041", "26.10", "4-Mar", "TK-402", "26-041"]


def test_output_workbook_keeps_dates_and_leading_zeros(convert, book, tmp_path):
    convert(book("passed-through"), "--output", tmp_path / "out.xlsx")
    day, hour, tank, *_ = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert (day.value.date(), tank.value, tank.number_format) == (date(2026, 3, 17), 7, "000")
    assert str(hour.value) in (str(time(8, 30)), "8:30:00")
    assert convert(book("passed-through")).json["rows"][0]["Tank"] == "007"


@pytest.mark.parametrize(
    "density",
    [
        "Density in air (kg/L)\n{},0.8705",
        "Density @ 15°C in air\n{},0.8705",
        "Density\n,,,,in air\n{},0.8705",
        "Density\n{},870.5 kg/m3 in air",
        "Density,Basis\n{},0.8705,air",
        "Density,Unit,Air/Vac\n{},870.5,kg/m3,air",
    ],
)
def test_density_in_air_is_not_corrected_for_buoyancy_twice(convert, density):
    content = "Product,Temp,Base,Volume," + density.format("toluene,25,15C,1000 m3")
    assert convert(content).json["rows"][0]["weight_air"] == pytest.approx(861_279.84, abs=0.01)


@pytest.mark.parametrize("density", ["Density at 20C\n{}", "Density,Density temp\n{},20C"])
def test_density_is_converted_from_its_stated_temperature(convert, density):
    content = "Product,Temp,Base,Volume," + density.format("toluene,20,15C,1000 L,0.8669")
    assert weights(convert(content)) == [pytest.approx(866.9)]


def test_advice_for_an_unread_density_column_gives_the_correct_weight(convert):
    content = "Product,Temp,Base,Volume,{}\ntoluene,77,60F,6500 gal,0.871\n"
    (note,) = convert(content.format("SG")).json["notes"]
    advised = re.findall('"(.*?)"', note)[-1]
    assert weights(convert(content.format(advised))) == [pytest.approx(46_728.6, abs=0.05)]


def test_free_water_is_deducted_if_the_volume_and_the_gov_are_both_given(convert):
    outcome = convert(SHEETS / "volume-and-gov.xlsx")
    assert (weights(outcome), outcome.json["notes"]) == ([KG], [])


def test_note_names_the_column_used_and_the_other_can_be_selected(convert):
    content = (
        "Product,Base,Temp (°C),Volume (m³),Observed volume (m³),Density\n"
        "Toluene,15C,12.8,1262,1250,0.8714\n"
    )
    (note,) = convert(content).json["notes"]
    assert "'Volume (m³)' (column D), and not from 'Observed volume (m³)'" in note
    flags = re.search(r"--column \w+=\w", note)[0].split()
    assert weights(convert(content, *flags)) == [KG]


def test_similar_worksheet_is_reported_and_can_be_selected(convert):
    content = workbook(
        HEADER,
        OTHER,
        Discharge=[[*HEADER[:2], "Avg °F", *HEADER[3:]], [*TANK[:2], 55, *TANK[3:]]],
        Cover=[["Aurora"]],
    )
    answer = convert(content).json
    assert answer["reading"]["worksheet"] == "Tanks"
    assert "'Discharge' is similar, but has no column temperature" in answer["notes"][0]
    assert len(answer["notes"]) == 1
    flags = ("--worksheet", "Discharge", "--column", "temperature=C")
    assert weights(convert(content, *flags)) == [KG]


def test_reading_summary_is_shown_and_a_clean_file_has_no_notes(cli, convert, tmp_path):
    outcome = convert(TOP + ROW)
    assert (outcome.json["notes"], outcome.err) == ([], "")
    reading = outcome.json["reading"]
    assert {"meaning": "volume", "column": "E", "header": "Volume (m3)", "unit": "m3"} in reading[
        "columns"
    ]
    assert reading["columns_left_out"] == [{"column": "A", "header": "Tank"}]
    summary = cli("vcf", "--batch", tmp_path / "tanks").err
    assert "'Temperature' without a unit is assumed to be on the scale of the base" in summary
    assert "in vacuo" in summary
    assert weights(convert(TOP + ROW_F, "--unit", "temperature=°F")) == [KG]


def test_column_and_unit_options_keep_what_the_header_states(convert):
    content = "Product,Base,Volume (m3),Density,Temp (°F),,\n,,,,Top,Low,Mid\n"
    content += "toluene,15C,1250,0.8714,56,54,55\n"
    assert weights(convert(content, "--column", "temperature=G")) == [KG]
    content = "Product,Temp °F mid,Base,Volume,Density in air\ntoluene,77,15C,1000 m3,870.5\n"
    (row,) = convert(content, "--column", "temperature=B", "--unit", "density=kg/m3").json["rows"]
    assert row["weight_air"] == pytest.approx(861_279.84, abs=0.01)


def test_base_temperature_option_applies_to_rows_without_a_base(convert):
    assert "applies to all rows: `--base" in str(
        convert(SHEETS / "surveyor-no-base-column.xlsx", expect=2).json
    )
    assert weights(convert(SHEETS / "surveyor-no-base-column.xlsx", "--base", "15C")) == [KG]
    rows = convert(TOP + ROW + ROW.replace("15C", ""), "--base", "20C").json["rows"]
    assert [row["Base"] for row in rows] == ["15C", "20C"]


def test_a_certificate_in_every_row_needs_no_product(cli, sheet_lab, convert):
    cli("certificate", "issue", "TK-402")
    content = "certificate,temperature,volume\nC-000001,20C,1000 L\n"
    assert weights(convert(content, "--base", "20C")) == [pytest.approx(866.8)]


def test_product_names_from_bills_of_lading_are_recognised_or_rejected(convert):
    rows = convert(SHEETS / "bill-of-lading-names.csv").json["rows"]
    same = [rows[0:4], rows[4:7], rows[7:10], rows[11:13], rows[15:19]]
    assert [len({row["vcf"] for row in group}) for group in same] == [1] * 5
    others = ["Crude benzene", "Bitumen emulsion", "Toluene diisocyanate", "Benzene/toluene"]
    others += ["Paraxylene (OX)", "Benzene 60%", "Cutback bitumen MC-70", "Cyclohexanone"]
    content = "Product,Temp,Base,Density" + "".join(f"\n{name},25,15C," for name in others)
    assert all("no product named" in r["error"] for r in convert(content, expect=2).json["rows"])


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_output_keeps_its_units_when_converted_again(convert, tmp_path, suffix):
    output = tmp_path / f"out{suffix}"
    convert(
        TOP + ",,°F,,,\n" + ROW_F + ROW_F.replace("toluene", "tolune"), "--output", output, expect=2
    )
    assert weights(convert(output, expect=2)) == [KG, None]


def test_row_with_shifted_cells_remains_an_error_in_the_output(cli, convert, tmp_path):
    convert(
        "product,temperature,base,Volume (L)\nPX,31,15C,35,129\n",
        "--output",
        tmp_path / "o.csv",
        expect=2,
    )
    assert convert(tmp_path / "o.csv", expect=2).json["rows"][0]["vcf"] is None


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps a process's memory")
def test_stray_cells_on_many_worksheets_fit_in_memory():
    cap = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))"
    run = f"{cap}; from daq.cli.main import main; raise SystemExit(main())"
    command = [sys.executable, "-c", run, "vcf", "--batch", SHEETS / "stray-cells.xlsx"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout.count("toluene,12.8,15C,1.002327")) == (0, 1)


class TestBenchSheets:
    @pytest.fixture
    def read(self, cli, manual_lab, clock):
        return lambda name, *flags, expect=0: cli(
            "import", SHEETS / name, "--dry-run", *flags, "--json", expect=expect
        )

    @pytest.mark.parametrize(
        "name",
        ["units-row-dash.csv", "units-row-div.xlsx", "two-row-header.csv", "product-names.xlsx"],
    )
    def test_common_layouts_are_accepted(self, read, name):
        toluene = read(name).json["determinations"][1]
        assert toluene["density_20c_g_ml"] == pytest.approx(0.8668215, abs=2e-7)

    def test_ambiguous_year_position_requires_the_date_order(self, read):
        assert "2017-03-26 or 2026-03-17" in str(read("yy-mm-dd.csv", expect=2).json)
        answer = read("yy-mm-dd.csv", "--date-order", "year-first").json
        assert answer["determinations"][0]["date"] == "2026-03-17"

    @pytest.mark.parametrize(
        ("header", "cell"), [("Date (yy/mm/dd)", "26/03/17"), ("Date", "17/03/26")]
    )
    def test_header_or_recent_year_determines_the_date_order(self, read, tmp_path, header, cell):
        content = (SHEETS / "yy-mm-dd.csv").read_text("utf-8").replace("Date", header)
        (tmp_path / "b.csv").write_text(re.sub(r"26/03/1\d", cell, content), "utf-8")
        assert read(tmp_path / "b.csv").json["determinations"][0]["date"] == "2026-03-17"

    def test_garbled_name_requires_the_encoding_but_western_name_does_not(self, read, tmp_path):
        assert "'Проба-1' in cp1251" in read("cp1251.csv", expect=2).json["error"]["message"]
        stored = read("cp1251.csv", "--encoding", "cp1251").json["determinations"]
        assert {result["sample"] for result in stored} == {"Проба-1", "TK-402"}
        content = (SHEETS / "cp1251.csv").read_text("cp1251").replace("Проба", "Größe Müller")
        (tmp_path / "b.csv").write_text(content, "cp1252")
        assert read(tmp_path / "b.csv").json["determinations"][0]["sample"] == "Größe Müller-1"

    def test_ditto_mark_is_rejected_as_a_sample_id(self, read):
        assert "ditto" in str(read("ditto-mark-sample.xlsx", expect=2).json)

    def test_calibrations_on_another_worksheet_can_be_imported_first(self, cli, read):
        name = SHEETS / "calibration-and-samples.xlsx"
        advice = re.search(r"--worksheet \w+", read(name, expect=2).json["error"]["message"])
        cli("import", name, *advice[0].split())
        assert len(read(name).json["determinations"]) == 2
