"""A batch conversion compares a stated gross observed volume (GOV) with the total volume."""

from decimal import Decimal

import pytest

# D4311 gives a VCF of 0.9177 for this bitumen at 150 °C. 1500 m³ × 1.00429 is 1506.435 m³.
SHEET = (
    "Cargo,{volume} (m3),Therm Corr.,GOV (m3),Temp (C),Density 15C\n"
    "Bitumen,1500.000,1.004290,{gov},150,1.0250\n"
)
VCF = Decimal("0.9177")


@pytest.fixture
def convert(cli, tmp_path):
    def run(volume, gov, *options, expect=0):
        (path := tmp_path / "tanks.csv").write_text(SHEET.format(volume=volume, gov=gov))
        output = cli("vcf", "--batch", path, "--base", "15C", *options, "--json", expect=expect)
        return output.json["rows"][0]

    return run


@pytest.mark.parametrize("volume", ["Volume", "TOV"])
def test_volumes_that_agree_give_the_standard_volume_of_the_gov(convert, volume):
    row = convert(volume, "1506.435")
    assert row["volume_base"] == float(Decimal("1506.435") * VCF)
    assert "Warning" not in row["vcf_notes"]


def test_a_gov_that_contradicts_the_volume_is_rejected_and_the_advice_works(convert):
    row = convert("Volume", "1560.435", expect=None)
    assert row["volume_base"] is None
    assert "give 1506.435 m3" in row["error"]
    option = row["error"].split("`")[1].split()
    assert convert("Volume", "1560.435", *option)["volume_base"] == float(Decimal("1560.435") * VCF)


def test_a_tov_that_contradicts_the_gov_gives_a_warning(convert):
    row = convert("TOV", "1560.435")
    assert row["volume_base"] == float(Decimal("1560.435") * VCF)
    assert "(GOV) differs from the total observed volume" in row["vcf_notes"]


def test_a_spreadsheet_without_rows_says_so(cli, tmp_path):
    (path := tmp_path / "tanks.csv").write_text("Product,Temperature,Base\n")
    assert "no rows below its header" in cli("vcf", "--batch", path).err
