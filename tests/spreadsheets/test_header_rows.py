"""The header is found below a block of details, and may have two rows."""

import pytest

from daq.spreadsheets.reader import SheetError
from tests.spreadsheets.tanks import batch, read, tonnes_air

FREE_WATER = """\
Tanks,Cargo,Ullage (mm),,TOV (m3),Free water (m3),,Temp (C),Density 15C
,,Actual,Corrected,,Actual,Corrected,,
1P,Toluene,1100,1104,700.000,{},{},20.0,0.8714
"""
BLOCK = "Client,Example Shipping,Contact,A Person\nOrder,PO-31,Batch,B-4\n"
SAMPLES = "1,T9-TOP,Benzene,T9\n2,T9-BTM,Benzene,T9\n"


@pytest.mark.parametrize(("actual", "corrected"), [(0, 0), (5, 7)])
def test_the_corrected_free_water_is_subtracted(actual, corrected):
    content = FREE_WATER.format(actual, corrected)
    assert tonnes_air(content) == pytest.approx(606.005 * (1 - corrected / 700), abs=0.001)
    (gauging,), sheet = read(content)
    assert (gauging.tank, sheet.omissions) == ("1P", [])


def test_corrected_free_water_needs_a_unit_unless_it_is_zero():
    content = FREE_WATER.replace("water (m3)", "water")
    assert tonnes_air(content.format(0, 0)) == pytest.approx(606.005, abs=0.001)
    with pytest.raises(SheetError, match="could be a liquid level or a volume"):
        read(content.format(5, 7))


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (BLOCK + "No,Bottle code,Product,Tank\n" + SAMPLES, ["--column", "sample=B"]),
        (BLOCK + "\nNo,Bottle code,Product,Tank\n" + SAMPLES, ["--column", "sample=B"]),
        (BLOCK + "No,Bottle code,Product,Tank\n" + SAMPLES, ["--column", "sample=Bottle code"]),
        (BLOCK + "No,Sample,Product,Tank\n" + SAMPLES, []),
        (
            "Client,Example\nOrder,PO-31\nTank,Bottle code,Product\n"
            "T9,T9-TOP,Benzene\nT9,T9-BTM,Benzene\n",
            ["--column", "sample=B"],
        ),
    ],
)
def test_a_block_of_details_is_not_the_header(cli, manual_lab, tmp_path, content, flags):
    (tmp_path / "list.csv").write_text(content)
    added = cli("lims", "work-list", tmp_path / "list.csv", *flags, "--json").json["added"]
    assert added == ["T9-TOP", "T9-BTM"]
    sample = cli("sample", "show", "T9-TOP", "--json").json
    stored = [sample[key] for key in ("product", "tank", "customer", "contact", "lot")]
    assert stored == ["benzene", "T9", None, None, None]


def test_a_title_is_not_the_header_of_a_selected_column():
    content = "Cargo,Toluene\n\nTank,Reading,Volume (m3),Density\n1P,12.8,1250,0.8714\n"
    (row,) = batch(content, columns={"temperature": "B"})[1]
    assert float(row["weight_vacuo"]) == pytest.approx(1_091_785, abs=1)
