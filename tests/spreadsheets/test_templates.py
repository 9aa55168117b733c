"""The blank spreadsheet templates."""

import pytest

from daq.cargo import custom_product_sheets, tank_columns
from daq.spreadsheets import bench
from daq.spreadsheets.reader import read_sheet


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("bench", bench.COLUMNS),
        ("tanks", tank_columns.TEMPLATE),
        ("densities", custom_product_sheets.DENSITY_COLUMNS),
        ("blend", custom_product_sheets.BLEND_COLUMNS),
    ],
)
def test_every_template_is_accepted_by_its_reader(cli, tmp_path, name, columns, suffix):
    path = tmp_path / (name + suffix)
    cli("template", name, "--output", path)
    sheet = read_sheet(path, columns)
    assert list(sheet.positions) == [column.name for column in columns]
    assert list(sheet.rows()) == []


def test_a_template_needs_no_lab_and_goes_to_standard_output(cli, folder):
    assert cli("template", "bench").out == (
        "date,pycnometer,sample,product,empty_g,filled_g,left,right,temperature_c,operator\n"
    )
    assert not folder.exists()


def test_a_template_never_replaces_a_file(cli, tmp_path):
    (tmp_path / "bench.csv").write_text("a year of weighings")
    assert "exists" in cli("template", "bench", "--output", tmp_path / "bench.csv", expect=2).err
    assert (tmp_path / "bench.csv").read_text() == "a year of weighings"
