"""Totals are recognised, and only a relevant column or row that was not used is an omission."""

import pytest

from daq.lab.errors import Refused
from daq.spreadsheets.reader import SheetError
from tests.spreadsheets.tanks import batch, omissions, read, tonnes_air
from tests.spreadsheets.workbooks import Shown, workbook

TITLE = "Cargo,Benzene\nDensity 15C,0.8842\n\n"
HEADER = "Tank,TOV (m3),Temp (C)\n"
PAIR = "2P,640.250,21.0\n2S,655.100,22.0\n"
TABLE = TITLE + HEADER + PAIR
TONNES = pytest.approx(1135.146, abs=0.001)


def with_product(rows):
    """Return a table with a column of products. Below a title, any text may be another product."""
    lines = (line + ",Benzene" * line.startswith("2") for line in rows.splitlines())
    return "Density 15C,0.8842\n\n\nTank,TOV (m3),Temp (C),Product\n" + "\n".join(lines)


@pytest.mark.parametrize(
    "total",
    [
        *(",1295.350,21.5", ",1295.350,", "-,1295.35,21.5", ",1295.4,21.5", "\n,1295.350,21.5"),
        *("Total,1295.350,21.5", "Total,1295.350,", ",1295.350,21.5\nGrand total,1295.350,"),
    ],
)
def test_a_matching_total_is_excluded_without_an_omission(total):
    assert (tonnes_air(TABLE + total), omissions(TABLE + total)) == (TONNES, [])


def test_an_unlabelled_total_is_listed_and_is_not_converted_in_a_batch(cli, tmp_path):
    (tmp_path / "t.csv").write_text(content := TABLE + ",1295.350,21.5\n")
    report = cli("cargo", tmp_path / "t.csv", "--base", "15C", "--json").json
    assert report["total"]["tonnes_air"] == TONNES
    assert report["reading"]["rows_left_out"] == [{"why": "a total", "rows": [7]}]
    assert [row["Tank"] for row in batch(content.replace("TOV", "GOV"))[1]] == ["2P", "2S"]


@pytest.mark.parametrize(
    ("rows", "count"),
    [
        (",1295.350,21.5\n" + PAIR, 2),
        (PAIR + ",1295.350,21\n3P,100.5,20\n3S,200.25,20\n,300.75,20\n,1596.100,21\n", 4),
        (PAIR + "3P,100.5,20\n3S,200.25,20\nTotal port,740.75,\nTotal starboard,855.35,\n", 4),
        ("2P,640.250,21.0\n,640.250,\n", 1),
        (PAIR + "2C,1295.350,21.5\n", 3),
        ("Fore,100,20\nMiddle,100,20\nAft,200,20\n", 3),
    ],
    ids=["above", "subtotals", "sides", "one tank", "a named tank", "round numbers"],
)
def test_totals_are_told_from_tanks(rows, count):
    gaugings, sheet = read(TITLE + HEADER + rows)
    assert (len(gaugings), sheet.omissions) == (count, [])


def test_the_difference_of_a_transfer_is_a_total():
    rows = "Tank,Gauging,TOV (m3),Temp\nT1,opening,1000.5,20\nT1,closing,200.25,20\n,,800.25,20\n"
    gaugings, sheet = read(TITLE + rows)
    assert (len(gaugings), sheet.omissions) == (2, [])


@pytest.mark.parametrize(
    "content",
    [
        TABLE + "All tanks,1295.350,21.5\n",
        TABLE + ",1195.350,\n",
        TITLE + HEADER + "2P,640.250,21.0\n,640.250,21.0\n",
        TITLE + "TOV (m3),Temp (C)\n640.250,21.0\n655.100,22.0\n1295.350,21.5\n",
    ],
    ids=["an unusual label", "a wrong sum", "one tank or two", "no names"],
)
def test_a_probable_total_is_rejected_without_advice_to_enter_a_temperature(content):
    with pytest.raises(SheetError, match="may be a total") as error:
        read(content)
    assert "temperature" not in str(error.value)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("Slop,,", "Row 7 ('Slop') of the spreadsheet names a tank, but has no volume"),
        ("\nSlop tank P,,", "Row 8 ('Slop tank P')"),
        ("Forepeak,,", "Row 7 ('Forepeak')"),
        ("Total,1395.350,", "total volume of 1395.350, which is not the sum"),
        (",1395.350,21.5", "Row 7 of the spreadsheet has no tank name and may be a total"),
    ],
)
def test_a_relevant_row_is_an_omission(row, expected):
    (omission,) = omissions(with_product(PAIR + row))
    assert expected in omission


@pytest.mark.parametrize(
    "rows",
    [
        "Port side,,\n" + PAIR,
        PAIR + "Slop,empty,\n",
        PAIR + "Slop,0,\n",
        PAIR + "Weather fine,,\n",
        PAIR + "Average,647.675,21.5\n",
        PAIR + "Surveyor:,A. Example,\nChief Officer,,\n",
        PAIR + "J. Smith,,\n\nAnna Kumar,,\n",
        PAIR + "All tanks were sealed after gauging.,,\n",
        PAIR + HEADER.replace("\n", ",Product"),
        "Benzene,,\n" + PAIR,
    ],
)
def test_a_harmless_row_is_no_omission(rows):
    assert omissions(with_product(rows)) == []


def test_a_tank_without_values_is_not_taken_for_a_second_table():
    with pytest.raises(Refused, match="volume is missing"):
        tonnes_air(TABLE + "Slop,,")


def test_hidden_and_struck_rows_are_omissions_unless_they_are_empty():
    top = [["Tank", "Product", "Temp", "Volume (m3)", "Density"], ["1P", "PX", 20, 100, 0.865]]
    struck = [Shown(cell, struck=True) for cell in ("2P", "PX", 20, 70, 0.865)]
    rows = [["1S", "PX", 20, 50, 0.865], struck, ["3P", None, None, 0], [" "]]
    assert omissions(workbook(*top, *rows, hidden=[3, 5, 6])) == [
        "Row 3 ('1S') of the spreadsheet is hidden, and was not used in the calculation.",
        "Row 4 ('2P') of the spreadsheet is struck through, and was not used in the calculation.",
    ]
    (omission,) = omissions(workbook(*top, hidden="D"))
    assert "'Volume (m3)', is hidden, but was used" in omission


def with_column(header, value):
    return f"{TITLE}Tank,TOV (m3),Temp (C),{header}\n2P,640.250,21.0,{value}\n"


@pytest.mark.parametrize(
    ("header", "value"),
    [
        *(("Trim correction (m³)", "-9.7"), ("Trim correction", "-9.7"), ("List corr.", "2")),
        *(("Roof deduction (m³)", "9.7"), ("Floating roof", "9.7"), ("Roof weight (kg)", "85000")),
        *(("Line (m3)", "12"), ("OBQ", "3.5"), ("Wedge volume", "1.2"), ("Heel", "4 m3")),
        *(("Water level (cm)", "4"), ("S&W (%)", "0.2"), ("Therm Corr.", "1.00429")),
        *(("Net volume (m3)", "600"), ("Line volume loaded (m3)", "4"), ("Second volume", "600")),
    ],
)
def test_a_relevant_column_is_an_omission_unless_it_is_empty(header, value):
    expected = f"Column D of the spreadsheet, {header!r}, was not used in the calculation."
    assert omissions(with_column(header, value)) == [expected]
    assert omissions(with_column(header, "0")) == omissions(with_column(header, "")) == []


@pytest.mark.parametrize(
    ("header", "value"),
    [
        *(("Remarks", "2 seals"), ("Seal no", "4711"), ("Ullage (m)", "1.25"), ("Dip", "5238")),
        *(("Corrected ullage", "1104"), ("Trim correction (mm)", "4"), ("Trim (m)", "0.5")),
        *(("VCF", "0.9928"), ("Volume correction factor", "0.9928"), ("GSV (m3)", "635.6")),
        *(("Volume at 15 °C (m3)", "635.6"), ("Weight in air (t)", "561.3"), ("MT", "561.3")),
        *(("Gross standard volume", "635.6"), ("Barrels", "3999.9"), ("Vol bbl approx", "4027.05")),
        *(("Capacity (m3)", "700"), ("% full", "91"), ("Temp top", "21.2"), ("CTSh", "1.00000")),
        *(("Water content (ppm)", "120"), ("Sea water temp", "12"), ("Time", "14.30")),
        *(("Density correction", "0.0011"), ("Temperature correction", "0.9928"), ("No", "1")),
        *(("Roof type", "floating"), ("Air temp", "18"), ("WCF", "0.8831")),
    ],
)
def test_a_harmless_column_is_no_omission(header, value):
    assert omissions(with_column(header, value)) == []


def test_a_corrected_volume_beside_its_factor_is_the_spreadsheets_own_result():
    assert omissions(with_column("VCF,Corrected volume (m3)", "0.9928,635.6")) == []


def test_a_complete_ullage_report_has_no_omission():
    content = TITLE + (
        "Tank,Observed ullage,Trim correction,Corrected ullage,TOV (m3),Water dip (cm),"
        "Free water (m3),GOV (m3),Temp (C),VCF,GSV (m3),Remarks\n"
        "2P,1.100,0.004,1.104,641.250,2,1.000,640.250,21.0,0.9928,635.640,\n"
        "2S,1.050,0.004,1.054,655.100,0,0,655.100,22.0,0.9916,649.597,sealed\n"
        ",,,,1296.350,,1.000,1295.350,21.5,,1285.237,\n"
    )
    assert (tonnes_air(content), omissions(content)) == (TONNES, [])
