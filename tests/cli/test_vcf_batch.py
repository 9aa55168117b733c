"""Test `vcf --batch`."""

import csv
import io

import openpyxl
import pytest

TANKS = """\
tank,product,temperature,base,volume,density
T-1,p-xylene,31.7C,15C,35129L,0.8646
T-2,benzene,2C,15C,1000L,0.8843
T-3,asphalt,135C,15C,5000m3,1015kg/m3
"""


@pytest.fixture
def tanks(tmp_path):
    path = tmp_path / "tanks.csv"
    path.write_text(TANKS, encoding="utf-8")
    return path


def test_a_bad_row_keeps_its_place_and_sets_the_exit_code(cli, tanks, folder):
    outcome = cli("vcf", "--batch", tanks, expect=2)
    first, frozen, asphalt = csv.DictReader(io.StringIO(outcome.out))
    assert (first["tank"], first["vcf"], first["error"]) == ("T-1", "0.983411909349613", "")
    assert (frozen["tank"], frozen["vcf"], frozen["weight_air"]) == ("T-2", "", "")
    assert "freezing point" in frozen["error"]
    assert (float(asphalt["volume_base"]), asphalt["volume_unit"]) == (4633, "m3")
    assert "1 of 3 rows" in outcome.err
    assert "row 3" in outcome.err
    assert not folder.exists()


def test_json_is_one_object_with_numbers(cli, tanks):
    answer = cli("vcf", "--batch", tanks, "--json", expect=2).json
    assert (answer["converted"], answer["failed"]) == (2, 1)
    assert [row["vcf"] for row in answer["rows"]] == [0.983411909349613, None, 0.9266]


def test_output_to_a_workbook_has_numbers_and_no_formulas(cli, tanks, tmp_path):
    tanks.write_text(TANKS.replace("T-1", "=1+1").replace(",2C", ",20C"), encoding="utf-8")
    assert "3 of 3" in cli("vcf", "--batch", tanks, "--output", tmp_path / "out.xlsx").out
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("=1+1", "s")
    assert sheet["G2"].value == 0.983411909349613
    assert "\n'=1+1," in cli("vcf", "--batch", tanks).out


def test_output_never_replaces_its_own_input(cli, tanks, tmp_path):
    (tmp_path / "other").mkdir()
    by_another_path = tmp_path / "other" / ".." / tanks.name
    assert "being read" in cli("vcf", "--batch", tanks, "--output", by_another_path, expect=2).err
    assert tanks.read_text(encoding="utf-8") == TANKS


def test_a_file_that_breaks_half_way_leaves_the_old_output(cli, tanks, tmp_path):
    tanks.write_text(TANKS + "T-4,toluene,20,15C,,\n" * 2500 + '"T-5,toluene\n', encoding="utf-8")
    output = tmp_path / "weights.csv"
    output.write_text("yesterday's", encoding="utf-8")
    assert "quotation mark" in cli("vcf", "--batch", tanks, "--output", output, expect=2).err
    assert output.read_text(encoding="utf-8") == "yesterday's"
    assert sorted(tmp_path.iterdir()) == [tanks, output]


def test_the_edition_and_the_decimal_mark_apply_to_every_row(cli, tanks):
    tanks.write_text('product,temperature,base,volume\nPX,88.7,60F,"9,280 gal"\n', encoding="utf-8")
    given = ("--edition", "2009", "--decimal-mark", "point", "--json")
    (row,) = cli("vcf", "--batch", tanks, *given).json["rows"]
    assert (row["volume_base"], round(row["weight_air"])) == (9132.8, 65813)


def test_a_flag_for_a_single_conversion_is_rejected(cli, tanks):
    assert "not to --batch" in cli("vcf", "--batch", tanks, "--density", "0.87", expect=2).err
